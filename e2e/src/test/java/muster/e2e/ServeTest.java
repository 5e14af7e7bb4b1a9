package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.Collections;
import muster.coordinator.api.StatusReport;
import muster.coordinator.api.TokensReport;
import muster.coordinator.pki.MasterKey;
import muster.e2e.lab.Consul;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Run;
import muster.e2e.lab.Wait;
import muster.protocol.util.Json;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class ServeTest {
    private static final String PLAN = Lab.PLAN
            .replace("{parallel: 1}", "{parallel: 1, count: 1}")
            .replace("worker: {}", "worker: {leave_on: stop, max: 1}");

    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void aNodeWithAGroupTokenJoinsLateAndIsEvictedWhenItStops() {
        lab.env("MUSTER_STORE", new Consul(lab).store());
        lab.plan(PLAN.replace("count: 1", "count: 1, configure: [{run: 'true', env: {K: '${secret.root}'}}]")
                + "secrets: {root: {command: echo for-managers-only}}\n");
        lab.configure("m1", "manager", "m1", lab.address("a"));
        lab.boot("m1");
        Run serve = lab.serve("a").awaitOutput("m1: ready");

        lab.configure("greedy", "worker", null, lab.address("a"));
        lab.write("greedy.json", lab.read("greedy.json").replace("worker", "manager"));
        lab.startAgent("greedy").awaitOutput("wrong token").kill();

        lab.configure("late", "worker", null, lab.address("a"));
        String name = lab.startAgent("late").awaitAfter(") as ");
        serve.awaitOutput(name + ": ready");
        assertThat(lab.bytesUnder("state-late") + lab.bytesUnder("state-greedy"))
                .doesNotContain("for-managers-only");
        lab.configure("w2", "worker", "w2", lab.address("a"));
        lab.startAgent("w2").awaitOutput("is at its max of 1").kill();

        lab.agent("late").terminate();
        serve.awaitOutput(name + ": evicted");
        assertThat(lab.ran())
                .containsExactly(
                        "init m1", "admit " + name, "join " + name, "leave " + name + " shutdown", "evict " + name);

        assertThat(lab.muster("revoke", "--token", "defualt", "--server", lab.address("a"))
                        .ok()
                        .err())
                .contains("no node that enrolled with it", "Did you mean 'default'?");
        assertThat(lab.muster("revoke", "--token", "default", "--server", lab.address("a"))
                        .ok()
                        .err())
                .doesNotContain("warning");
        lab.startAgent("w2").awaitOutput("token 'default' was revoked");
        lab.write(
                "old.json",
                lab.muster(
                                "user-data",
                                "--role",
                                "worker",
                                "--token-name",
                                "old",
                                "--expires",
                                "2020-01-01",
                                "--coordinator",
                                lab.address("a"),
                                "--format",
                                "agent-config")
                        .ok()
                        .out());
        lab.startAgent("old").awaitOutput("expired at 2020-01-01");
    }

    @Test
    void everyCommandWorksThroughTheServer() {
        lab.cluster(Lab.PLAN, "m1", "w1");
        Run serve = lab.serve("a").awaitOutput("w1: ready");
        assertThat(lab.up("--lock-timeout", "0").exits(4).err()).contains("held by muster serve", "--server");
        lab.env("MUSTER_SERVER", lab.address("standby") + "," + lab.address("a") + ":7424");
        lab.plan(Lab.PLAN.replace("worker: {}", "worker: {after: []}")
                + "configure: [{run: 'echo trying; test -e fixed'}]\n");
        assertThat(lab.up("--dry-run").ok().out()).contains("configure/1");
        assertThat(lab.up().exits(1).err()).contains("[w1] | trying");
        lab.write("more.yaml", lab.read("nodes.yaml") + "w9: {role: worker}\n");
        lab.write("fixed", "");
        lab.muster("retry", "m1").ok();
        lab.muster("retry", "w1").ok();
        lab.muster("status", "--wait").ok();
        Run overtaken = lab.start("up", "--nodes", "more.yaml").awaitOutput("has not dialled in");
        lab.up().ok();
        assertThat(overtaken.exits(4).out()).contains("a later request");
        assertThat(lab.muster("output", "init.token", "--show-secrets").ok().out())
                .isEqualTo(lab.read("token"));
        assertThat(lab.muster("exec", "--node", "w1", "--", "echo", "hello")
                        .ok()
                        .out())
                .isEqualTo("[w1] hello\n");

        lab.plan(Lab.PLAN);
        serve.terminate();
        assertThat(lab.muster("status").exits(5).err()).contains("no server is active", "connection refused");
        lab.serve("a").awaitOutput("using the stored plan");
        lab.muster("remove", "w1").ok();
        lab.muster("down", "--yes").ok();
        assertThat(lab.ran()).endsWith("leave w1 remove", "evict w1", "leave m1 down");
    }

    @Test
    void aViewerInspectsWithoutTheKeyAndMetricsHoldNoSecret() throws IOException {
        lab.cluster(Lab.PLAN.replace("run: test", "run: echo \"using $TOKEN\"; test"), "m1", "w1");
        Run serve = lab.serve("a", "--metrics", "127.0.0.1:0").awaitOutput("w1: ready");
        lab.write("viewer.json", lab.muster("viewer", "oncall").ok().out());
        String key = lab.read("muster.key");
        lab.write("muster.key", MasterKey.generate());
        lab.env("MUSTER_SERVER", lab.address("a"));
        assertThat(lab.muster("status").exits(4).err()).contains("wrong key or cluster");
        lab.delete("muster.key");
        lab.delete("muster.yaml");
        lab.env("MUSTER_CREDENTIAL", "viewer.json");
        assertThat(lab.status().state()).isEqualTo(StatusReport.State.READY);
        assertThat(lab.muster("logs", "w1").ok().out()).isEqualTo("join/1 | using ***\n");
        assertThat(lab.muster("output", "--show-secrets").exits(4).err()).contains("a viewer can only inspect");
        lab.muster("down", "--yes").exits(4);

        String metrics = serve.awaitAfter("metrics at ");
        assertThat(lab.fetch(metrics))
                .contains(
                        "muster_active 1",
                        "muster_nodes{role=\"worker\",state=\"ready\"} 1",
                        "muster_cluster_state{state=\"ready\"} 1")
                .doesNotContain(lab.read("token").strip());
        assertThat(lab.fetch(metrics.replace("/metrics", "/healthz"))).isEqualTo("active\n");

        Run following = lab.start("logs", "w1", "-f").awaitOutput("using ***");
        lab.plan(Lab.PLAN);
        lab.write("muster.key", key);
        lab.env("MUSTER_CREDENTIAL", "");
        lab.muster("revoke", "--viewer", "oncall").ok();
        assertThat(following.exits(4).err()).contains("'oncall' was revoked");

        lab.muster("viewer", "unused").ok();
        TokensReport tokens = Json.read(lab.muster("tokens", "--json").ok().out(), TokensReport.class);
        assertThat(tokens.tokens())
                .extracting(token -> token.name() + token.nodes())
                .containsExactly("default[m1, w1]");
        assertThat(tokens.viewers())
                .extracting(viewer -> viewer.name() + " " + viewer.state())
                .containsExactly("oncall REVOKED", "unused VALID");
        assertThat(tokens.revocations())
                .extracting(TokensReport.Revocation::name)
                .containsExactly("oncall");
    }

    @Test
    void aSilentNodeIsEvictedAndARefreshedSecretRolls() {
        lab.write("secret", "first-value");
        lab.cluster(
                Lab.PLAN.replace("worker: {}", "worker: {evict_after: 2s}")
                        + "secrets: {s: {file: secret}}\nfinish: [{run: 'echo $S >applied', env: {S: '${secret.s}'}}]\n",
                "m1",
                "w1");
        Run serve = lab.serve("a", "--secret-refresh", "1s").awaitOutput("ran finish/1");
        lab.write("secret", "second-value");
        Wait.until("the new secret", () -> lab.read("applied").contains("second-value"));
        lab.agent("w1").kill();
        serve.awaitOutput("w1: evicted silent");
        assertThat(lab.ran()).endsWith("evict w1");
    }

    @Test
    void aListedNodeThatLeavesByItselfComesBackOnlyIfItAsks() {
        lab.cluster(Lab.PLAN, "m1", "w1", "w2");
        Run serve = lab.serve("a").awaitOutput("w1: ready").awaitOutput("w2: ready");

        lab.onNode("w2", "leave").ok();
        serve.awaitOutput("w2: evicted");
        lab.onNode("w1", "leave", "--rejoin").ok();

        Wait.until("w1 to join again", () -> Collections.frequency(lab.ran(), "join w1") == 2);
        assertThat(lab.ran())
                .containsSubsequence("leave w1 remove", "evict w1", "admit w1")
                .containsOnlyOnce("join w2");
        assertThat(lab.node("w2", "--server", lab.address("a")).expected()).isFalse();
    }
}
