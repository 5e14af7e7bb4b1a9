package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import muster.e2e.lab.Consul;
import muster.e2e.lab.Daemons;
import muster.e2e.lab.Etcd;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Release;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Members that a release set up, and that are in trouble when today's recipe first reaches them. */
class MovingOverTest {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void aMemberWhoseDiskIsAwayIsMovedOverOnceItIsBack() {
        Etcd etcd = new Etcd(lab);
        formWith(Release.FIRST, etcd.plan(), "e1");
        etcd.ctl("e1", "put", "kept", "yes");
        String pid = lab.read("etcd/e1/pid");
        etcd.signalDaemon("e1", "STOP");
        lab.shell("mv etcd away").ok();
        assertThat(lab.up().exits(1).out()).contains("If its disk is away");

        lab.shell("rm -rf etcd; mv away etcd").ok();
        etcd.signalDaemon("e1", "CONT");
        lab.delete(".muster");
        lab.up().ok();

        assertThat(lab.read("etcd/e1/etcd.yaml")).contains("state: \"existing\"");
        assertThat(lab.read("etcd/e1/pid")).isEqualTo(pid);
        assertThat(etcd.ctl("e1", "get", "kept")).contains("yes");
    }

    @Test
    @LongRun
    void aLoneConsulThatHasLostItsDataIsNotStartedEmpty() {
        formWith(Release.FIRST, Consul.recipe(lab).replace("raft_multiplier: 2, ", ""), "s1");
        Daemons.kill(Long.parseLong(lab.read("consul/s1/pid").strip()));
        lab.delete("consul/s1/data");
        lab.write("consul/s1/service/enabled", "");

        assertThat(lab.up().exits(1).out()).contains("has lost its data");

        assertThat(lab.path("consul/s1/data")).doesNotExist();
        assertThat(lab.read("consul/s1/consul.json")).doesNotContain("bootstrap_expect");
    }

    @Test
    @LongRun
    void aSurvivorIsRecoveredBeforeItsFirstChange() {
        Etcd etcd = new Etcd(lab);
        formWith(Release.SECOND, etcd.plan(), "e1", "e2");
        etcd.ctl("e1", "put", "kept", "yes");
        etcd.crash("e2");

        lab.muster("recover", "e1", "--yes").ok();

        assertThat(etcd.voters("e1")).containsExactly("e1");
        assertThat(etcd.ctl("e1", "get", "kept")).contains("yes");
    }

    private void formWith(Release release, String plan, String... nodes) {
        lab.useMusterOf(release.checkout());
        lab.useAgentOf(release.checkout());
        lab.cluster(plan.replace("tls: false, ", ""), nodes);
        lab.up().ok();
        lab.upgrade(nodes);
    }
}
