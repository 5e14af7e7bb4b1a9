package muster.bench;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class BenchTest {
    /** Keeps the benchmarks working. It checks their results, and none of their times. */
    @Test
    void everyPartRunsAtATinySize() throws Exception {
        List<String> rows = new ArrayList<>();
        Bench.run(Bench.PARTS, new Bench.Sizes(List.of(2), 1, 1, 50, 4, List.of(20)), new Table(rows::add));
        assertThat(String.join("\n", rows))
                .contains(
                        "N = 2: Ansible",
                        "N = 2: `muster up`, cold",
                        "2 ready nodes, with a `check`",
                        "agent, after 50 steps",
                        "a file of 4 MiB",
                        "20 agents, SQLite: all enrolled",
                        "20 agents, Consul: all connected after a restart");
    }
}
