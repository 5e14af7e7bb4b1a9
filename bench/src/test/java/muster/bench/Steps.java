package muster.bench;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Needs;

/** As many short steps, in order, as there are nodes, on each of those nodes. Every round starts fresh agent processes. */
record Steps(Nodes nodes, int count) {
    static void measure(int count, int roundTripMillis, int runs, Table table) throws IOException {
        try (Lab lab = Bench.openLab()) {
            Nodes nodes = new Nodes(lab, count - 1, roundTripMillis);
            Steps steps = new Steps(nodes, count);
            lab.plan("cluster: lab\nleader: manager\nroles: {manager: {}, worker: {}}\nsetup:\n"
                    + steps.text(step -> "  - run: echo " + step + " >>out/$MUSTER_NODE\n"));
            Contest contest = new Contest(
                    count + " steps on " + count + " nodes, " + roundTripMillis + " ms away",
                    () -> nodes.shell("rm -rf out; mkdir out"),
                    () -> assertThat(nodes.all)
                            .allSatisfy(node ->
                                    assertThat(lab.read("out/" + node)).isEqualTo(steps.text(step -> step + "\n"))));
            Map<String, Runnable> peers = steps.peers();
            for (int run = 0; run < runs; run++) {
                peers.forEach(contest::time);
                nodes.withAgents(() -> contest.timeUp(nodes));
            }
            contest.report(table, count);
        }
    }

    private Map<String, Runnable> peers() {
        Peers peers = new Peers(nodes);
        Map<String, Runnable> tools = new LinkedHashMap<>();
        String ssh =
                peers.forEach(nodes.all, text(step -> Peers.sharedSsh() + " \"cd; echo " + step + " >>out/$node\"; "));
        tools.put("`ssh`, sharing its connections", () -> nodes.shell(ssh));
        tools.put(
                "Ansible",
                peers.ansible("- hosts: all\n  strategy: free\n  tasks:\n"
                        + text(step -> "  - shell: cd; echo " + step + " >>out/{{ inventory_hostname }}\n")));
        if (Needs.has("terraform")) {
            List<String> commands = each(step -> "cd; echo " + step + " >>out/${each.key}");
            tools.put(
                    "Terraform, a `remote-exec` for each step",
                    peers.terraform(
                            "each",
                            peers.resource(
                                    "node",
                                    nodes.all,
                                    "",
                                    commands.stream().map(List::of).toList())));
            tools.put(
                    "Terraform, all steps as one script",
                    peers.terraform("one", peers.resource("node", nodes.all, "", List.of(commands))));
        }
        return tools;
    }

    private List<String> each(IntFunction<String> step) {
        return IntStream.rangeClosed(1, count).mapToObj(step).toList();
    }

    private String text(IntFunction<String> step) {
        return String.join("", each(step));
    }
}
