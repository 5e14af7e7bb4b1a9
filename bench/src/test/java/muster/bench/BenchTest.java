package muster.bench;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;

class BenchTest {
    /** Keeps the benchmarks working. It checks their results, and none of their times. */
    @Test
    @EnabledIfSystemProperty(named = "muster.long", matches = "true")
    void everyPartRunsAtATinySize() throws Exception {
        List<String> rows = new ArrayList<>();
        System.setProperty("javaOptions", "-Dmuster.warmUpRounds=0");
        Bench.run(
                Bench.PARTS,
                new Bench.Sizes(List.of(2), List.of(10), 1, 1, 50, 4, 3, List.of(20)),
                new Table(rows::add));
        assertThat(String.join("\n", rows))
                .contains(
                        "N = 2, 10 ms away: Ansible",
                        "N = 2, 10 ms away: `muster up`",
                        "2 steps on 2 nodes, 10 ms away: `ssh`",
                        "nothing to do, N = 2: `muster up`, with a `check`",
                        "3 small files, to a node: `scp`",
                        "agent, after 50 steps",
                        "a file of 4 MiB",
                        "20 agents, SQLite: all enrolled",
                        "20 agents, Consul: all connected after a restart");
    }
}
