package muster.bench;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import muster.e2e.lab.Lab;

/** A second run over followers that have their token, and what a {@code check} adds to it. */
final class NothingToDo {
    private NothingToDo() {}

    static void measure(int count, int runs, Table table) throws IOException {
        try (Lab lab = Bench.openLab()) {
            lab.plan(Bench.PLAN);
            Nodes nodes = new Nodes(lab, count, 0);
            HandOff work = new HandOff(lab, nodes);
            Runnable ansible = new Peers(nodes).ansible(HandOff.playbook(true));
            nodes.withAgents(() -> {
                work.clear();
                nodes.up();
                String token = lab.read("token");
                Contest contest = new Contest(
                        "nothing to do, N = " + count,
                        () -> Usage.awaitIdle(nodes.all.stream().map(lab::agent).toList()),
                        () -> {
                            work.check();
                            assertThat(lab.read("token")).isEqualTo(token);
                            assertThat(lab.read("ansible.log"))
                                    .contains("changed=0")
                                    .doesNotContain("changed=1");
                        });
                for (int run = 0; run < runs; run++) {
                    contest.time("Ansible", ansible);
                    lab.plan(Bench.PLAN);
                    contest.timeUp(nodes);
                    lab.plan(Bench.PLAN + "check: [{run: 'true'}]\n");
                    contest.time("`muster up`, with a `check`", nodes::up);
                }
                contest.report(table, nodes.all.size());
            });
        }
    }
}
