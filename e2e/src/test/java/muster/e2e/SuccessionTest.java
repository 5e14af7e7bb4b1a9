package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import muster.e2e.lab.Lab;
import muster.e2e.lab.Run;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Through the command line alone: machines that take others' places, and edits of the list. */
class SuccessionTest {
    private static final String PLAN = """
            cluster: lab
            leader: manager
            roles: {manager: {parallel: 1}, worker: {}}
            init: [{run: 'echo "init $MUSTER_ADDRESS" >>ran; echo c-1', output: id, public: true}]
            join: [{run: 'echo "join $MUSTER_ADDRESS" >>ran'}]
            drain: [{run: 'touch draining; until [ -e go ]; do sleep 0.05; done; echo "drain $MUSTER_PEER_ADDRESS" >>ran'}]
            leave: [{run: 'echo "leave $MUSTER_ADDRESS" >>ran'}]
            evict: [{run: 'echo "evict $MUSTER_PEER_ADDRESS" >>ran'}]
            """;

    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void aLoneVoterMovesThoughTheRunIsKilledAndTheStoreLost() {
        lab.cluster(PLAN, "m1");
        lab.up("--state-id", "a").ok();
        String old = lab.address("m1");
        String next = lab.address("next");
        lab.write("earlier.yaml", lab.read("nodes.yaml"));
        lab.write("nodes.yaml", "m1: {role: manager, address: " + next + ", id: second}");
        lab.configure("next", "manager", "m1");
        lab.boot("next");
        lab.delete(".muster");
        String[] up = {"up", "--prune", "--state-id", "a", "--earlier-nodes", "earlier.yaml"};

        Run killed = lab.start(up);
        lab.awaitFile("draining");
        killed.kill();
        assertThat(lab.muster("exec", "--node", "m1@" + old, "--", "echo at $MUSTER_ADDRESS")
                        .ok()
                        .out())
                .contains("at " + old);
        lab.write("go", "");
        lab.delete(".muster");
        lab.muster(up).ok();
        assertThat(lab.ran())
                .containsExactly("init " + old, "join " + next, "drain " + old, "leave " + old, "evict " + old);

        lab.delete(".muster");
        lab.agent("next").kill();
        assertThat(lab.feed("{\"command\": \"output\"}", "external").exits(1).err())
                .contains("m1 is out of reach");
    }

    @Test
    void theFixForAChangedRoleRunsTheNodesHooksAndWorks() {
        lab.cluster(PLAN, "m1", "w1");
        lab.write("go", "");
        lab.up().ok();
        String address = lab.address("w1");
        lab.write("nodes.yaml", lab.read("nodes.yaml").replace("worker", "manager"));
        assertThat(lab.up().exits(4).out().replaceAll("\\s+", " "))
                .contains("muster remove w1", "muster user-data --role manager --node w1 --format agent-config");
        assertThat(lab.muster("remove", "w1", "--dry-run").ok().out())
                .containsSubsequence("drain/1 for w1", "leave", "evict/1 for w1");
        lab.muster("remove", "w1").ok();
        lab.configure("w1", "manager", "w1");
        lab.restart("w1");
        lab.up().ok();
        assertThat(lab.ran())
                .endsWith(
                        "join " + address,
                        "drain " + address,
                        "leave " + address,
                        "evict " + address,
                        "join " + address);
        assertThat(lab.node("w1").role()).isEqualTo("manager");
    }

    @Test
    void aVarIsTheNodesElseTheRolesElseTheCommandLinesAndLaterCommandsKeepIt() {
        lab.cluster("""
                cluster: lab
                leader: manager
                vars: {a: plan, b: plan, c: plan, d: plan}
                roles: {manager: {}, worker: {vars: {a: role, b: role}}}
                join: [{run: 'echo "$V" >>ran', env: &all {V: "${var.a} ${var.b} ${var.c} ${var.d} ${var.extra}"}}]
                evict: [{run: 'echo "$V" >>ran', env: *all}]
                """, "m1", "w1");
        lab.write(
                "nodes.yaml",
                "m1: {role: manager, address: %s}\nw1: {role: worker, address: %s, vars: {a: node}}"
                        .formatted(lab.address("m1"), lab.address("w1")));
        assertThat(lab.up().exits(2).err()).contains("there is no var 'extra'", "--var");
        assertThat(lab.muster(
                                "--var",
                                "c=given",
                                "up",
                                "--var",
                                "a=given",
                                "--var",
                                "b=given",
                                "--var",
                                "extra=$(x)=${var.a}",
                                "--var",
                                "zone=1")
                        .ok()
                        .err())
                .contains("no step uses the var 'zone'");
        lab.muster("remove", "w1").ok();
        assertThat(lab.ran())
                .containsExactly("node role given plan $(x)=${var.a}", "node role given plan $(x)=${var.a}");
    }
}
