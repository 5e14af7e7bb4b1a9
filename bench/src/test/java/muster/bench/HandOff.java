package muster.bench;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.time.Instant;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import muster.coordinator.api.StatusReport;
import muster.coordinator.model.NodeState;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Needs;
import muster.e2e.lab.Run;

/** One token to N followers, by Muster and by its peers in turn. Every round starts fresh agent processes. */
record HandOff(Lab lab, Nodes nodes) {
    static final String MAKE = "od -An -N16 -tx1 /dev/urandom | tr -d ' ' | tee token";

    static void measure(int count, int roundTripMillis, int runs, Table table) throws IOException {
        try (Lab lab = Bench.openLab()) {
            lab.plan(Bench.PLAN);
            Nodes nodes = new Nodes(lab, count, roundTripMillis);
            HandOff work = new HandOff(lab, nodes);
            Contest contest =
                    new Contest("N = " + count + ", " + roundTripMillis + " ms away", work::clear, work::check);
            Map<String, Runnable> peers = work.peers();
            for (int run = 0; run < runs; run++) {
                peers.forEach(contest::time);
                nodes.withAgents(() -> {
                    contest.timeUp(nodes);
                    lab.muster("down", "--yes").ok();
                    contest.note("`serve`, from init to the last follower", work::warm);
                });
            }
            contest.report(table, nodes.all.size());
        }
    }

    /** With its guards, a second run has nothing to do. */
    static String playbook(boolean guarded) {
        return """
            - hosts: m1
              tasks: [{shell: "cd; %s", register: made%s}]
            - hosts: workers
              tasks: [{shell: "cd; echo {{ hostvars.m1.made.stdout }} >out/{{ inventory_hostname }}"%s}]
            """.formatted(
                        MAKE,
                        guarded ? ", args: {creates: ~/token}" : "",
                        guarded ? ", args: {creates: \"~/out/{{ inventory_hostname }}\"}" : "");
    }

    void clear() {
        lab.delete("out");
        lab.delete("token");
        lab.write("out/.keep", "");
    }

    void check() {
        assertThat(lab.read("token")).hasSize(33);
        assertThat(nodes.workers)
                .allSatisfy(node -> assertThat(lab.read("out/" + node)).as(node).isEqualTo(lab.read("token")));
    }

    private Map<String, Runnable> peers() {
        Peers peers = new Peers(nodes);
        Map<String, Runnable> tools = new LinkedHashMap<>();
        String ssh = "token=$(ssh -F ssh_config " + nodes.address("m1") + " \"cd; " + MAKE + "\"); "
                + peers.forEach(nodes.workers, "ssh -n -F ssh_config $address \"cd; echo $token >out/$node\"");
        tools.put("parallel `ssh`", () -> nodes.shell(ssh));
        tools.put("Ansible", peers.ansible(playbook(false)));
        if (Needs.has("terraform")) {
            // A provisioner returns nothing, so the followers read the token from the shared folder, which flatters it.
            tools.put(
                    "Terraform `remote-exec`",
                    peers.terraform(
                            "terraform",
                            peers.resource("leader", List.of("m1"), "", List.of(List.of("cd; " + MAKE)))
                                    + peers.resource(
                                            "follower",
                                            nodes.workers,
                                            "terraform_data.leader",
                                            List.of(List.of("cd; cat token >out/${each.key}")))));
        }
        return tools;
    }

    /** The leader role counts on two until all are connected, and the plan that lowers that lets init start. */
    private double warm() {
        lab.plan(Bench.PLAN.replace("count: 1", "count: 2"));
        try (Run serve = lab.serve("a")) {
            nodes.all.forEach(node -> serve.awaitOutput(node + ": enrolled"));
            lab.plan(Bench.PLAN);
            Usage.awaitIdle(Stream.concat(Stream.of(serve), nodes.all.stream().map(lab::agent))
                    .toList());
            lab.up("--server", lab.address("a")).ok();
            List<StatusReport.Span> spans = lab.status("--server", lab.address("a")).nodes().stream()
                    .flatMap(node -> node.history().stream())
                    .toList();
            return (times(spans, NodeState.READY).max().orElseThrow()
                            - times(spans, NodeState.INITIALIZING).max().orElseThrow())
                    / 1e3;
        }
    }

    private static LongStream times(List<StatusReport.Span> spans, NodeState state) {
        return spans.stream()
                .filter(span -> span.state() == state)
                .mapToLong(span -> Instant.parse(span.at()).toEpochMilli());
    }
}
