package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import muster.coordinator.model.Cause;
import muster.e2e.lab.Disk;
import muster.e2e.lab.Etcd;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Needs;
import muster.e2e.lab.Release;
import muster.e2e.lab.Run;
import muster.e2e.lab.Wait;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Promise 10: nothing expires, fills up or stops by itself; and what does stop is not called ready. */
class LeftAloneTest {
    private static final String PLAN = """
            cluster: lab
            roles: {manager: {}}
            vars: {life: 3650d}
            setup: [{certificate: tls, authority: app, lifetime: "${var.life}"}]
            """;

    @RegisterExtension
    final Lab lab = new Lab();

    /** Go programs ignore faketime, so it is Muster that lives in the past. The soak's `five-years` shifts the daemons. */
    @Test
    void anEtcdThatWasFormedFiveYearsAgoServesAndRefusesANodeThatWasRemoved() {
        Etcd etcd = new Etcd(lab);
        shiftClock("-5y");
        lab.cluster(etcd.plan().replace("tls: false, ", ""), "e1", "e2");
        lab.up().ok();
        lab.muster("certificate", "etcd", "--name", "admin", "--to", "admin").ok();
        lab.shell("cp -RL etcd/e2/tls stolen").ok();
        put("stolen").ok();
        lab.muster("remove", "e2").ok();
        lab.wrap();

        put("admin").ok();
        put("stolen").exits(1);
        assertThat(lab.bytesUnder("etcd/e2")).doesNotContain("PRIVATE KEY");
        assertThat(lab.read("etcd/e1/etcd.yaml")).contains("auto-compaction-retention");
    }

    @Test
    void aNodeWhoseHookRefusesToLeaveKeepsTheKeyOfItsDaemon() {
        lab.cluster(PLAN + "leave: [{run: 'echo the quorum cannot spare it; false'}]\n", "m1");
        lab.up().ok();

        assertThat(lab.onNode("m1", "leave").all()).contains("leave/1 failed");

        assertThat(lab.read("tls/key.pem")).contains("PRIVATE KEY");
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    @LongRun
    void aReleasedEtcdKeepsItsTlsAndGetsLongLivedCertificates(boolean tls) {
        Etcd etcd = new Etcd(lab);
        lab.useMusterOf(Release.SECOND.checkout());
        lab.useAgentOf(Release.SECOND.checkout());
        lab.cluster(etcd.plan().replace("tls: false, ", tls ? "tls: true, " : ""), "e1");
        lab.up().ok();
        String pid = lab.read("etcd/e1/pid");
        lab.upgrade("e1");

        lab.up().ok();
        lab.delete(".muster");
        lab.up().ok();

        assertThat(lab.read("etcd/e1/pid").equals(pid))
                .as("only one with TLS has new settings")
                .isEqualTo(!tls);
        if (tls) {
            put("etcd/e1/tls").ok();
            lab.shell("openssl x509 -noout -checkend 300000000 -in etcd/e1/tls/cert.pem")
                    .ok();
            assertThat(lab.read("etcd/e1/etcd.yaml")).containsOnlyOnce("PeerTLSInfo: {CRLFile");
        } else {
            assertThat(etcd.voters("e1")).containsExactly("e1");
            lab.muster("down", "--yes").ok();
            lab.up().ok();
            put("etcd/e1/tls").ok();
        }
    }

    @Test
    @LongRun
    void aMemberWhoseCertificateHasExpiredIsNotReady() {
        lab.cluster(PLAN.replace("3650d", "1h"), "m1");
        lab.up().ok();

        shiftClock("+2h");

        lab.muster("status", "--wait", "--timeout", "1s").exits(3);
        assertThat(lab.node("m1").cause()).isEqualTo(Cause.EXPIRED);
    }

    @Test
    @LongRun
    void aCertificateFromACoordinatorWhoseClockIsAheadIsNotInstalled() {
        lab.cluster(PLAN, "m1");
        lab.up().ok();
        String before = lab.read("tls/cert.pem");

        shiftClock("+3h");
        assertThat(lab.up("--var", "life=90d").exits(1).out()).contains("this node's clock says");
        assertThat(lab.read("tls/cert.pem")).isEqualTo(before);

        lab.wrap();
        lab.up().ok();
        assertThat(lab.read("tls/cert.pem")).isNotEqualTo(before);
    }

    /** The agent is killed at the first sign of a new key. */
    @Test
    void aKeyAndItsCertificateChangeTogether() {
        lab.cluster(PLAN, "m1");
        lab.up().ok();
        for (int round = 1; round <= 2; round++) {
            String before = lab.read("tls/key.pem");
            Run up = lab.start("up", "--var", "life=" + round + "d");
            while (up.isAlive() && lab.read("tls/key.pem").equals(before)) {
                Thread.onSpinWait();
            }
            lab.agent("m1").kill();
            up.kill();

            assertThat(lab.read("tls/key.pem")).isNotEqualTo(before);
            assertThat(lab.shell("openssl pkey -pubout -in tls/key.pem").ok().out())
                    .isEqualTo(lab.shell("openssl x509 -noout -pubkey -in tls/cert.pem")
                            .ok()
                            .out());
            lab.boot("m1");
        }
    }

    @Test
    void aFullEtcdIsNamedWithItsCureAndIsNoLostQuorum() {
        Etcd etcd = new Etcd(lab);
        Path small = lab.write(
                "bin/etcd",
                "#!/bin/sh\n[ \"$1\" != --config-file ] || echo 'quota-backend-bytes: 1000000' >>\"$2\"\nexec etcd \"$@\"\n");
        assertThat(small.toFile().setExecutable(true)).isTrue();
        lab.cluster(etcd.plan().replace("vars: {", "vars: {etcd: \"" + small + "\", "), "e1");
        lab.up().ok();
        String fill =
                "head -c 100000 /dev/zero | tr '\\0' x | etcdctl --endpoints " + lab.address("e1") + ":2379 put big";
        Wait.value("the quota", () -> lab.shell(fill), put -> put.err().contains("space exceeded"));

        assertThat(lab.muster("status", "--check").exits(1).out())
                .contains("NOSPACE")
                .doesNotContain("muster recover");
        lab.muster("recover", "e1", "--yes").exits(4);
        lab.shell(lab.node("e1").reason().replaceFirst(".*To drop its history: ", ""))
                .ok();

        lab.muster("status", "--check").ok();
        lab.shell(fill).ok();
    }

    @Test
    void leaveHooksRunOnAFullDisk() {
        Disk disk = Disk.mount(lab, "state-w1");
        lab.cluster(Lab.PLAN.replace("worker: {}", "worker: {leave_on: stop}"), "m1", "w1");
        lab.up().ok();
        disk.fill();

        lab.agent("w1").terminate();

        assertThat(lab.ran()).endsWith("leave w1 shutdown");
    }

    private void shiftClock(String offset) {
        Needs.programs("faketime");
        // Without this, every timed wait in the JVM ends at once.
        lab.env("FAKETIME_FORCE_MONOTONIC_FIX", "0");
        lab.wrap("faketime", "-m", "--exclude-monotonic", "-f", offset);
    }

    private Run put(String folder) {
        return lab.shell(
                "etcdctl --command-timeout %3$s --cacert %1$s/ca.pem --cert %1$s/cert.pem --key %1$s/key.pem --endpoints https://%2$s:2379 put key 1 || exit 1"
                        .formatted(folder, lab.address("e1"), folder.equals("stolen") ? "8s" : "60s"));
    }
}
