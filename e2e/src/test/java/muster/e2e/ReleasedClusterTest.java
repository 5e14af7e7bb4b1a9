package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import muster.e2e.lab.Lab;
import muster.e2e.lab.Release;
import muster.e2e.lab.Run;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;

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
    void writeFiles() {
        lab.write("secret", "hook-password");
        lab.write("sent", "content");
    }

    @ParameterizedTest
    @MethodSource("muster.e2e.lab.Release#tried")
    void itIsTakenOverWithNoStepRunAgain(Release release) {
        startWith(release);
        lab.cluster(PLAN, "m1", "m2", "w1", "w2");
        lab.up().ok();
        lab.muster("revoke", "--token", "leaked").ok();
        String events = lab.muster("events", "--json").ok().out();
        String outputs = lab.muster("output", "--json", "--show-secrets").ok().out();
        lab.delete("ran");

        lab.useMusterOf(Lab.PROGRAMS);
        assertThat(lab.up("--dry-run").ok().out())
                .contains("upgrade", "its agent is " + release.version())
                .doesNotContain("configure");
        lab.upgrade("m1", "m2", "w1", "w2");
        assertNothingRuns();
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
        startWith(Release.FIRST);
        lab.cluster(
                Lab.PLAN.replace(
                        "init:\n",
                        "init:\n  - run: touch begun; until [ -e go ]; do sleep 0.05; done; echo once >>ran\n"),
                "m1",
                "w1");
        Run up = lab.start("up");
        lab.awaitFile("begun");
        up.kill();

        lab.upgrade("m1", "w1");
        lab.write("go", "");
        lab.up().ok();
        assertThat(lab.ran()).containsExactly("once", "init m1", "admit w1", "join w1");
    }

    @Test
    void anAgentOutsideSystemdWaitsForTheCommandThatReplacesIt() {
        startWith(Release.SECOND);
        lab.cluster(PLAN, "m1", "w1");
        lab.up("--var", "version=2").ok();
        lab.delete("ran");
        lab.upgrade("m1");

        lab.plan(PLAN.replace("configure $MUSTER_NODE", "changed $MUSTER_NODE"));
        lab.up().exits(4);
        assertThat(lab.ran()).containsExactly("changed m1 2", "ready m1");

        String command = lab.up("--json").exits(4).out().replaceFirst("(?s).*run there: (cd [^\"]*)\".*", "$1");
        lab.exec(
                        "",
                        "sh",
                        "-c",
                        "PATH=$0:$PATH; " + command,
                        Lab.PROGRAMS.resolve("bin").toString())
                .awaitOutput("listening on");
        lab.up().ok();
        assertThat(lab.ran()).containsExactly("changed m1 2", "ready m1", "changed w1 2", "ready w1");
    }

    /** An agent on trial may be rolled back. */
    @ParameterizedTest
    @EnumSource(Release.class)
    void aReleasedAgentOpensTodaysJournal(Release release) {
        lab.cluster(PLAN, "m1", "w1");
        lab.up().ok();
        lab.delete("ran");

        lab.useAgentOf(release.checkout());
        lab.restart("w1");
        lab.agent("w1").terminate();
        assertThat(lab.ran()).containsExactly("leave w1 shutdown hook-password");
    }

    private void startWith(Release release) {
        lab.useMusterOf(release.checkout());
        lab.useAgentOf(release.checkout());
    }

    private void assertNothingRuns() {
        assertThat(lab.up("--dry-run").ok().out())
                .doesNotContain(" setup/", " configure/", " finish/", " ready/", " upgrade ");
        lab.up().ok();
        assertThat(lab.ran()).isEmpty();
        assertThat(lab.up("--dry-run").ok().out()).contains("Nothing would run");
    }
}
