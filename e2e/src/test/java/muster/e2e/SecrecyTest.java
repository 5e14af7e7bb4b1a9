package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.List;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Release;
import muster.e2e.lab.Run;
import muster.e2e.lab.Wait;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Secrets stay masked on every way out, whichever side has restarted. */
class SecrecyTest {
    private static final String SECRET = "planted-4f1c9a7e";
    private static final String HEAD = "cluster: lab\nleader: manager\nroles: {manager: {}, worker: {}}\n";
    private static final String STORES_IT = HEAD + """
            secrets: {s: {command: cat source}}
            setup: [{file: kept, content: "${secret.s}"}]
            """;
    private static final String PRINTS_IT = "configure: [{run: 'echo \"it is $(cat kept)\"; exit 1'}]\n";

    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void anAgentThatRestartedStillMasksWhatItWasGiven() {
        lab.write("source", SECRET);
        lab.cluster(STORES_IT, "m1");
        lab.up().ok();
        lab.restart("m1");
        lab.plan(STORES_IT + PRINTS_IT);

        assertThat(List.of(
                        lab.up().exits(1).all(), printed("status m1"), printed("logs m1"), lab.bytesUnder("state-m1")))
                .allSatisfy(text -> assertThat(text).contains("it is ***").doesNotContain(SECRET));
    }

    /** Released agents forget at a restart, which leaves it to the coordinator. */
    @Test
    void aCoordinatorMasksWhatAnEarlierOneReadThoughTheStoreIsLost() {
        lab.write("source", SECRET);
        lab.cluster(STORES_IT, "m1");
        lab.up().ok();
        lab.delete("state-m1/masks");
        lab.restart("m1");
        lab.plan(STORES_IT + PRINTS_IT);

        for (int run = 0; run < 2; run++) {
            assertThat(List.of(lab.up().exits(1).all(), printed("status m1"), printed("logs m1")))
                    .allSatisfy(text -> assertThat(text).contains("it is ***").doesNotContain(SECRET));
            lab.delete(".muster");
        }
    }

    /** The step ends with no coordinator about, so its result comes in the next hello. */
    @Test
    void aResultInAHelloIsMasked() {
        lab.cluster(
                Lab.PLAN.replace(
                        "worker: {}",
                        "worker: {join: [{run: 'touch begun; until [ -e go ]; do sleep 0.05; done; cat token; exit 1'}]}"),
                "m1",
                "w1");
        Run up = lab.start("up");
        lab.awaitFile("begun");
        up.kill();
        lab.write("go", "");
        lab.agent("w1").awaitOutput("join/1: failed");

        assertThat(lab.node("w1").logTail()).containsExactly("***");
    }

    @Test
    void aPublicOutputThatHoldsASecretFailsItsStepWhichNeedNotRunAgain() {
        lab.write("source", SECRET);
        String plan = HEAD + """
                secrets: {s: {file: source}}
                init: [{name: url, run: 'echo init >>ran; echo "https://me:$(cat source)@db"', output: url, public: true}]
                """;
        lab.cluster(plan, "m1");
        for (int run = 0; run < 2; run++) {
            assertThat(lab.up().exits(1).all())
                    .contains("public output 'url' holds the secret 's'")
                    .doesNotContain(SECRET);
        }
        assertThat(terraformsView()).doesNotContain(SECRET);

        lab.plan(plan.replace(", public: true", ""));
        lab.up().ok();
        assertThat(lab.ran()).containsExactly("init");
        assertThat(printed("output init.url --show-secrets")).contains(SECRET);
    }

    @Test
    void aSecretOutputIsNotMadePublicByAnotherStep() {
        lab.cluster(
                Lab.PLAN
                        + "finish: [{run: echo \"join with $T\", env: {T: '${init.token}'}, output: hint, public: true}]\n",
                "m1");
        assertThat(lab.up().exits(1).out()).contains("public output 'hint' holds", "init.token");
        assertThat(terraformsView()).doesNotContain(lab.read("token").strip());
    }

    @Test
    void aPublicOutputThatIsLaterDeclaredSecretIsWithheld() {
        lab.write("source", SECRET);
        String plan = HEAD + "init: [{run: cat source, output: text, public: true}]\n";
        lab.cluster(plan, "m1");
        lab.up().ok();
        lab.plan(plan + "secrets: {s: {file: source}}\n");
        assertThat(terraformsView() + printed("output")).doesNotContain(SECRET).contains("(secret)");
    }

    @Test
    void aSecretThatTheReleaseMadePublicIsWithheldAfterTheFirstRun() {
        lab.write("source", SECRET);
        lab.useMusterOf(Release.FIRST.checkout());
        lab.useAgentOf(Release.FIRST.checkout());
        lab.cluster(STORES_IT + "init: [{run: cat kept, output: text, public: true}]\n", "m1");
        lab.up().ok();
        lab.upgrade("m1");
        lab.up().ok();

        assertThat(terraformsView()).doesNotContain(SECRET);
    }

    @Test
    void aWordInsideAnotherIsNoSecretAndNorIsOneThatIsNoLongerDeclared() {
        lab.write("source", "postgres");
        String plan = STORES_IT + "init: [{run: echo /etc/postgresql, output: path, public: true}]\n";
        String finish = "finish: [{run: echo postgres://db, output: url, public: true}]\n";
        lab.cluster(plan + finish, "m1");
        assertThat(lab.up().exits(1).out()).contains("'url' holds the secret 's'");

        lab.plan(plan.replace(STORES_IT, HEAD) + finish);
        lab.up().ok();
        assertThat(printed("output")).contains("/etc/postgresql", "postgres://db");
    }

    @Test
    void aSlowCallerOfExecLosesNothing() {
        lab.cluster(HEAD, "m1");
        String pipeline =
                "\"$0\" exec -- 'seq 300000; touch printed' | { timeout 5 sh -c 'until [ -e printed ]; do sleep 0.1; done'; wc -l; }";
        assertThat(lab.exec(
                                "",
                                "sh",
                                "-c",
                                pipeline,
                                Lab.PROGRAMS.resolve("bin/muster").toString())
                        .ok()
                        .out())
                .isEqualTo("300000\n");
    }

    @Test
    void whatExecPrintsIsItsCallersAlone() {
        String plan = HEAD + "setup: [{run: echo a step}]\n";
        lab.cluster(plan, "m1");
        lab.serve("a").awaitOutput("m1: ready");
        lab.write("viewer.json", printed("viewer oncall"));
        lab.env("MUSTER_SERVER", lab.address("a"));
        Run following =
                lab.start("logs", "m1", "-f", "--credential", "viewer.json").awaitOutput("a step");

        assertThat(printed("exec -- echo " + SECRET)).contains(SECRET);
        lab.plan(plan + "configure: [{run: echo a later step}]\n");
        lab.up().ok();

        assertThat(List.of(
                        following.awaitOutput("a later step").all(),
                        printed("logs m1 --credential viewer.json"),
                        printed("events")))
                .noneMatch(text -> text.contains(SECRET));
        assertThat(lab.bytesUnder("state-m1")).doesNotContain(SECRET);
    }

    @Test
    void aLeaderThatRestartedHasStillForgottenAnAdmissionsToken() throws IOException {
        lab.cluster(HEAD + "admit: [{name: token, run: cat source, output: token}]\n", "m1", "w1");
        lab.write("source", SECRET);
        lab.serve("a").awaitOutput("w1: ready");
        String id = "for/" + lab.credentialOf("w1").fingerprint().substring(0, 16) + "/admit:token";
        Wait.until(
                "the journal to forget it", () -> lab.journalOf("m1").step(id).isEmpty());
    }

    private String terraformsView() {
        return lab.feed("{\"command\": \"output\"}", "external").ok().all();
    }

    private String printed(String command) {
        return lab.muster(command.split(" ")).ok().out();
    }
}
