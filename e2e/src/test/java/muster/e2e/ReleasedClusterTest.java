package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.Stream;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Release;
import muster.e2e.lab.Run;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A cluster that the release formed, in the hands of today's programs. */
class ReleasedClusterTest {
    private static final String PLAN = Lab.PLAN
                    .replace("worker: {}", "worker: {leave_on: stop}")
                    .replace("$MUSTER_REASON\" >>ran", "$MUSTER_REASON $S\" >>ran\n    env: {S: '${secret.s}'}")
            + """
            secrets: {s: {file: secret}}
            vars: {version: 1}
            setup:
              - {run: 'echo "setup $MUSTER_NODE" >>ran; echo "id-$MUSTER_NODE"', output: id, public: true}
              - {file: "got-${node.name}", source: sent}
            ready: [{run: 'echo "ready $MUSTER_NODE" >>ran'}]
            configure:
              - name: apply
                run: echo "configure $MUSTER_NODE $V" | tee -a ran
                env: {V: "${var.version}", S: "${secret.s}", ALL: "${role.manager.addresses}"}
              - {file: "conf-${node.name}", source: sent}
              - {fetch: "conf-${node.name}", to: "back/${node.name}"}
            finish: [{run: echo finish >>ran, triggers: [{path: sent}]}]
            """;

    @RegisterExtension
    final Lab lab = new Lab();

    @BeforeEach
    void startWithTheRelease() {
        lab.useMusterOf(Release.FIRST.checkout());
        lab.useAgentOf(Release.FIRST.checkout());
        lab.write("secret", "hook-password");
        lab.write("sent", "content");
    }

    @ParameterizedTest(name = "agents upgraded: {0}")
    @ValueSource(booleans = {false, true})
    void itIsTakenOverWithNoStepRunAgain(boolean upgraded) {
        lab.cluster(PLAN, "m1", "m2", "w1", "w2");
        lab.up().ok();
        lab.muster("revoke", "--token", "leaked").ok();
        String events = lab.muster("events", "--json").ok().out();
        String outputs = lab.muster("output", "--json", "--show-secrets").ok().out();
        lab.delete("ran");

        lab.useMusterOf(Lab.PROGRAMS);
        assertNothingRuns();
        if (upgraded) {
            lab.useAgentOf(Lab.PROGRAMS);
            Stream.of("m1", "m2", "w1", "w2").forEach(lab::restart);
            assertNothingRuns();
        }
        assertThat(lab.muster("events", "--json").ok().out()).startsWith(events);
        lab.delete(".muster");
        assertNothingRuns();
        assertThat(lab.muster("output", "--json", "--show-secrets").ok().out()).isEqualTo(outputs);

        lab.agent("w2").terminate();
        assertThat(lab.ran()).containsExactly("leave w2 shutdown hook-password");
        lab.list("m1", "m2", "w1");
        lab.up("--prune").ok();
        lab.muster("remove", "m2").ok();
        assertThat(lab.ran()).endsWith("evict w2", "leave m2 remove hook-password", "evict m2");

        lab.delete("ran");
        lab.list("m1", "w1");
        lab.plan(PLAN.replace("version: 1", "version: 2"));
        Run following = lab.start("logs", "w1", "-f").awaitOutput("configure w1 1");
        lab.up().ok();
        following.awaitOutput("configure w1 2").kill();
        assertThat(lab.ran()).containsExactlyInAnyOrder("configure m1 2", "ready m1", "configure w1 2", "ready w1");

        lab.list("m1", "w1", "w3");
        lab.write(
                "w3.json",
                lab.muster(("user-data --role worker --token-name leaked --format agent-config --listen "
                                        + lab.address("w3"))
                                .split(" "))
                        .ok()
                        .out());
        lab.boot("w3");
        assertThat(lab.up().exits(4).out()).contains("'leaked' was revoked");
    }

    @Test
    void anInitThatTheReleaseBeganIsFinishedAndNotRepeated() {
        lab.cluster(Lab.GATED_INIT, "m1", "w1");
        Run up = lab.start("up");
        lab.awaitFile("begun");
        up.kill();
        lab.write("go", "");

        lab.useMusterOf(Lab.PROGRAMS);
        assertThat(lab.up().ok().err()).contains("m1 runs an agent of the first release");

        assertThat(lab.ran()).containsExactly("init m1", "admit w1", "join w1");
    }

    /** An upgrade of the agents can be rolled back, and a server may be older than its agents. */
    @Test
    void theReleaseOpensWhatTodaysProgramsWrote() {
        lab.useMusterOf(Lab.PROGRAMS);
        lab.useAgentOf(Lab.PROGRAMS);
        lab.cluster(PLAN, "m1", "w1");
        lab.up().ok();
        lab.delete("ran");

        lab.useMusterOf(Release.FIRST.checkout());
        assertNothingRuns();
        lab.useAgentOf(Release.FIRST.checkout());
        Stream.of("m1", "w1").forEach(lab::restart);
        assertNothingRuns();
    }

    private void assertNothingRuns() {
        assertThat(lab.up("--dry-run").ok().out()).contains("Nothing would run");
        lab.up().ok();
        assertThat(lab.ran()).isEmpty();
    }
}
