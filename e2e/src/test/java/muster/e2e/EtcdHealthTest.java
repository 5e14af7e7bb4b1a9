package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import muster.e2e.lab.Etcd;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Recipes;
import muster.e2e.lab.Release;
import muster.e2e.lab.Run;
import muster.e2e.lab.Wait;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What Muster says of a real etcd that is not well, and that its advice works. */
class EtcdHealthTest {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    @LongRun
    void aClusterThatTheReleaseFormedIsCheckedAndRecovered() {
        Etcd etcd = new Etcd(lab);
        lab.useMusterOf(Release.FIRST.checkout());
        lab.useAgentOf(Release.FIRST.checkout());
        lab.cluster(etcd.plan(), "e1", "e2");
        lab.up().ok();
        etcd.ctl("e1", "put", "kept", "yes");
        String daemons = lab.read("etcd/e1/pid") + lab.read("etcd/e2/pid");

        lab.upgrade("e1", "e2");
        assertThat(lab.up().ok().err()).doesNotContain("running");
        assertThat(lab.read("etcd/e1/pid") + lab.read("etcd/e2/pid")).isEqualTo(daemons);
        assertThat(lab.muster("recover", "e1", "--yes").exits(4).err()).contains("still has a quorum");

        // A blank etcd panics at a word from a leader of its old cluster. So e2, though it led last, must have
        // given up, and must not be elected again by the blank one.
        etcd.moveLead("e2", "e1");
        etcd.killDaemon("e1");
        lab.delete("etcd/e1/data");
        etcd.awaitNoLeader("e2");
        etcd.signalDaemon("e2", "STOP");
        Run blank = lab.exec(
                "",
                "sh",
                "-c",
                "echo $$ >etcd/e1/pid; exec etcd --config-file \"$0\"",
                lab.path("etcd/e1/etcd.yaml").toString());
        etcd.awaitQuorum("e1");
        etcd.signalDaemon("e2", "CONT");
        assertThat(lab.muster("status", "--check", "--json").exits(1).out()).contains("made an empty cluster");

        blank.kill();
        lab.muster("recover", "e2").exits(2);
        lab.muster("recover", "e2", "--yes").ok();
        assertThat(etcd.voters("e2")).containsExactly("e2");
        assertThat(etcd.ctl("e2", "get", "kept", "--print-value-only")).isEqualTo("yes\n");
        assertThat(lab.read("etcd/e2/etcd.yaml")).doesNotContain("force-new-cluster");
    }

    /** etcd does not sync which writes are final, so after a crash its database can be ahead of its log. */
    @Test
    void membersAgreeAfterARecoveryFromAPowerCut() {
        Etcd etcd = new Etcd(lab);
        lab.cluster(etcd.plan(), "e1", "e2");
        lab.up().ok();
        etcd.moveLead("e1", "e2");
        String cluster = etcd.status("e1", "ClusterID");
        // Writes pile up in e1's log until it gives up the lead, and then become final together.
        etcd.signalDaemon("e2", "STOP");
        Run writes = lab.exec(
                "",
                "sh",
                "-c",
                "for n in $(seq 30); do etcdctl --command-timeout 1m --endpoints $0:2379 put last-$n yes & done; wait",
                lab.address("e1"));
        etcd.awaitNoLeader("e1");
        etcd.signalDaemon("e2", "CONT");
        writes.ok();
        List<String> written =
                etcd.ctl("e1", "get", "", "--prefix", "--keys-only").lines().toList();
        Wait.until(
                "the writes in the database",
                () -> written.stream().allMatch(lab.bytesUnder("etcd/e1/data/member/snap")::contains));
        etcd.crash("e2");
        etcd.killDaemon("e1");

        lab.muster("recover", "e1", "--yes").ok();
        etcd.ctl("e1", "put", "after", "yes");
        lab.list("e1", "e3");
        lab.boot("e3");
        lab.up().ok();

        assertThat(etcd.ctl("e3", "get", "", "--prefix"))
                .contains("after")
                .contains(written)
                .isEqualTo(etcd.ctl("e1", "get", "", "--prefix"));
        assertThat(etcd.status("e3", "Revision")).isEqualTo(etcd.status("e1", "Revision"));
        assertThat(etcd.status("e3", "ClusterID")).isEqualTo(cluster);
    }

    @Test
    void writesThatTimeOutAreAnAlarmOnlyWhileThereIsAQuorum() {
        String script = "DIR=own\n" + Recipes.functions("etcd") + """
            patiently() { shift; "$@"; }
            ctl() { echo 'Error: context deadline exceeded' >&2; false; }
            has_quorum() { $0; }
            require_no_alarm
            """;

        assertThat(lab.exec("", "sh", "-ec", script, "true").exits(1).all()).contains("alarm: etcd answers reads");
        lab.exec("", "sh", "-ec", script, "false").ok();
    }

    @Test
    void anAlarmThatIsListedOnlyAtTheSecondTryIsReported() {
        String script = "DIR=own\n" + Recipes.functions("etcd") + """
            ctl() {
              [ -e asked ] || { : >asked; echo 'Error: context deadline exceeded' >&2; return 1; }
              echo 'memberID:1 alarm:CORRUPT'
            }
            require_no_alarm
            """;

        assertThat(lab.exec("", "sh", "-ec", script).exits(1).all()).contains("alarm: CORRUPT");
    }

    @Test
    void aDeadDaemonIsUnhealthyUntilItIsStartedAsPrinted() {
        Etcd etcd = new Etcd(lab, "it's \"$HOME\" `id` 100%");
        lab.cluster(etcd.plan(), "e1");
        lab.up().ok();
        etcd.killDaemon("e1");

        assertThat(lab.muster("status", "--check", "--json").exits(1).out()).contains("\"cause\": \"unhealthy\"");
        String command = lab.node("e1").reason().replaceFirst(".*To start it: muster (.*)", "$1");
        lab.exec(
                        "",
                        "sh",
                        "-c",
                        "\"$0\" " + command,
                        Lab.PROGRAMS.resolve("bin/muster").toString())
                .ok();
        lab.muster("status", "--check").ok();

        etcd.killDaemon("e1");
        lab.delete(etcd.folder() + "/e1/data");

        assertThat(lab.exec("", "etcd", "--config-file", etcd.folder() + "/e1/etcd.yaml")
                        .code())
                .as("a start without data")
                .isNotZero();
        assertThat(lab.up().exits(1).out()).contains("etcd has lost its data").doesNotContain("To start it");
    }

    @Test
    void aDaemonThatWillNotStartGivesItsOwnError() {
        Etcd etcd = new Etcd(lab);
        Path broken = lab.write(
                "bin/etcd",
                "#!/bin/sh\n[ ! -e \"$LAB/break-$MUSTER_NODE\" ] || { echo 'disk on fire' >&2; exit 1; }\nexec etcd \"$@\"\n");
        assertThat(broken.toFile().setExecutable(true)).isTrue();
        lab.cluster(etcd.plan().replace("vars: {", "vars: {etcd: \"" + broken + "\", "), "e1", "e2");
        for (String node : List.of("e1", "e2")) {
            lab.write("break-" + node, "");
            assertThat(lab.up().exits(1).out()).containsSubsequence(node + " failed", "disk on fire");
            lab.delete("break-" + node);
        }
        lab.up().ok();
        assertThat(etcd.voters("e2")).containsExactly("e1", "e2");
    }
}
