package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import muster.agent.journal.Journal;
import muster.coordinator.pki.MasterKey;
import muster.coordinator.pki.Sealer;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Release;
import muster.e2e.lab.Run;
import muster.e2e.lab.Wait;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** {@code muster rotate-key} on real agents. The simulation cuts it off at every point, and the soak runs it under real systems. */
class RotationTest {
    private static final String PLAN = Lab.PLAN + """
            configure:
              - {name: before, run: 'echo "before $MUSTER_NODE" >>ran', triggers: always}
              - {name: web, certificate: "web/${node.name}", authority: web}
              - {name: after, run: 'echo "after $MUSTER_NODE" >>ran'}
            """;

    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    @LongRun
    void theOldKeyOpensNothingAndUserDataInUseStays() throws Exception {
        lab.cluster(PLAN, "m1", "w1");
        lab.up().ok();
        lab.write("old.key", lab.read("muster.key"));
        lab.write("old-ca.pem", lab.read("web/m1/ca.pem"));
        String userData = userData("w1");
        lab.configure("w2", "worker", "w2");
        lab.delete("ran");

        lab.muster("rotate-key", "--keep-user-data", "--until", "trust").ok();
        assertThat(lab.muster("tokens").ok().err()).contains("run it with `--until reissue` first");
        assertThat(lab.muster("rotate-key", "--key-file", "old.key").exits(4).err())
                .contains("begun with another copy of this key file");
        lab.agent("w1").kill();
        assertThat(lab.muster("rotate-key", "--until", "reissue").exits(3).out())
                .contains(
                        "w1 is out of reach",
                        "w1 absent: connection refused",
                        "muster rotate-key --until reissue --give-up w1",
                        "Next: muster rotate-key --until reissue (it resumes");
        assertThat(lab.muster("rotate-key").exits(3).out()).contains("muster rotate-key --give-up w1");
        // What m1 has now is good for a peer that has yet to hear of the new key.
        lab.exec(
                        "",
                        "openssl",
                        "verify",
                        "-CAfile",
                        "web/w1/ca.pem",
                        "-untrusted",
                        "web/m1/cert.pem",
                        "web/m1/cert.pem")
                .ok();
        lab.write("halfway.key", lab.read("muster.key"));
        lab.boot("w1");
        // The rotation follows the stored plan, which the file need not match.
        String plan = lab.read("muster.yaml");
        lab.write("muster.yaml", plan.replaceAll(".*certificate:.*\n", ""));
        assertThat(lab.muster("rotate-key").ok().out()).contains("holds the new key", "`muster certificate`");
        lab.write("muster.yaml", plan);

        assertThat(lab.ran()).containsOnly("after m1", "after w1");
        assertThat(lab.read("muster.key"))
                .hasLineCount(1)
                .doesNotContain(lab.read("old.key").strip());
        lab.exec("", "openssl", "verify", "-CAfile", "web/w1/ca.pem", "web/m1/cert.pem")
                .ok();
        lab.exec("", "openssl", "verify", "-CAfile", "old-ca.pem", "-untrusted", "web/m1/cert.pem", "web/m1/cert.pem")
                .exits(2);
        assertThat(lab.muster("status", "--key-file", "old.key").exits(4).err()).contains("wrong key");
        lab.restart("m1");
        for (String key : List.of("old.key", "halfway.key")) {
            assertThat(lab.up("--key-file", key, "--store", "store-" + key)
                            .exits(4)
                            .out())
                    .contains("rotate-key");
        }
        Sealer old = new Sealer(MasterKey.parse(lab.read("old.key"), "key"), "lab");
        Journal journal = lab.journalOf("m1");
        assertThat(old.isCurrent("roster", journal.roster().orElseThrow().sealed()))
                .isFalse();
        assertThat(old.isCurrent(
                        "progress/" + lab.credentialOf("m1").fingerprint(),
                        journal.membership().orElseThrow().sealed()))
                .isFalse();

        // A successor boots with the same user data, and a new name with new. What the old key makes besides enrols
        // nobody.
        assertThat(userData("w1")).isEqualTo(userData);
        lab.delete(".muster");
        lab.rebuild("w1");
        lab.list("m1", "w1", "w2", "w3");
        lab.boot("w2", "w3");
        assertThat(lab.up().exits(4).out())
                .contains("w2 absent: its enrolment token was made with a key that `muster rotate-key` has retired");
        assertThat(lab.ran()).contains("join w1", "join w3").doesNotContain("join w2", "init m1");
        assertThat(lab.journalOf("w1").born().orElseThrow().trust().pins())
                .containsExactly(lab.keys().authority().pin());
    }

    @Test
    void anAgentOfAnEarlierReleaseIsNamedAndNothingIsChanged() {
        lab.useMusterOf(Release.FIRST.checkout());
        lab.useAgentOf(Release.FIRST.checkout());
        lab.cluster(Lab.PLAN, "m1");
        lab.up().ok();
        lab.useMusterOf(Lab.PROGRAMS);
        String key = lab.read("muster.key");
        assertThat(lab.muster("rotate-key").exits(4).err())
                .contains("m1 has an agent that is of an earlier release", "muster up");
        assertThat(lab.read("muster.key")).isEqualTo(key);

        lab.upgrade("m1");
        lab.muster("rotate-key").ok();
    }

    @Test
    void aGroupThatDialsInGetsNewUserDataAndItsMembersStillComeBack() {
        String server = lab.address("server") + ":7424";
        lab.plan(Lab.PLAN);
        lab.list("m1");
        lab.configure("w1", "worker", null, server);
        lab.write("stranger.json", lab.read("w1.json"));
        lab.boot("m1", "w1");
        Run first = lab.serve("server").awaitOutput("m1: ready");
        Wait.until(
                "the worker, too, to be ready",
                () -> first.err().lines().anyMatch(line -> line.endsWith(": ready") && !line.endsWith("m1: ready")));
        assertThat(lab.muster("rotate-key").exits(4).err()).contains("Stop every server");
        first.terminate();

        assertThat(lab.muster("rotate-key", "--keep-user-data", "--listen", server)
                        .ok()
                        .err())
                .contains("dials in with a group's user data");

        Run second = lab.serve("server").awaitOutput("active");
        lab.onNode("w1", "leave", "--rejoin").ok();
        second.awaitOutput(": joined");
        lab.agent("w1").kill();
        lab.muster(
                        "remove",
                        "--server",
                        server,
                        lab.status("--server", server).nodes().get(1).name())
                .ok();
        lab.boot("stranger");
        second.awaitOutput("made with a key that `muster rotate-key` has retired");
    }

    private String userData(String node) {
        return lab.muster("user-data", "--role", "worker", "--node", node).ok().out();
    }
}
