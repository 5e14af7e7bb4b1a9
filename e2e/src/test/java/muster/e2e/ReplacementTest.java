package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import muster.e2e.lab.Etcd;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Run;
import muster.e2e.lab.Subnet;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class ReplacementTest {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void aDuplicateOfALiveNodeIsRefusedAndAnEvictedOneStaysOut() {
        lab.cluster(Lab.PLAN, "m1", "w1");
        Run serve = lab.serve("a").awaitOutput("w1: ready");
        lab.configure("twin", "worker", "w1", lab.address("a"));
        lab.startAgent("twin")
                .awaitOutput("another machine is a member under the name 'w1'")
                .kill();
        serve.terminate();

        lab.agent("w1").kill();
        assertThat(lab.muster("remove", "w1").ok().out()).contains("w1 evicted", "it could not be reached");
        lab.boot("w1");
        lab.delete(".muster");
        lab.list("m1");
        lab.up().ok();
        lab.list("m1", "w1");
        assertThat(lab.up().exits(4).out())
                .contains("its certificate is refused: it was evicted", "muster-agent leave --rejoin");
        lab.onNode("w1", "leave", "--rejoin").ok();
        lab.up().ok();
        assertThat(lab.ran())
                .containsExactly(
                        "init m1", "admit w1", "join w1", "evict w1", "leave w1 remove", "admit w1", "join w1");
    }

    @Test
    void anAmbiguousAddressFailsBeforeInitAndListsTheCandidates() {
        Subnet subnet = new Subnet(lab);
        subnet.add("m1");
        Run.of("ip", "-n", subnet.namespace("m1"), "addr", "add", "192.0.2.7/24", "dev", "eth0")
                .ok();
        String plan = "cluster: lab\nroles: {manager: {address: eth0}}\ninit: [{run: echo $MUSTER_ADDRESS >>ran}]\n";
        subnet.enter("m1");
        lab.cluster(plan, "m1");
        subnet.enter("hub");
        assertThat(lab.up().exits(1).out())
                .contains("matches several of its addresses", "192.0.2.7 (eth0)", lab.address("m1") + " (eth0)");
        lab.plan(plan.replace("eth0", "192.0.2.0/24"));
        lab.up().ok();
        assertThat(lab.ran()).containsExactly("192.0.2.7");
    }

    @LongRun
    @Test
    void eachEtcdVoterInTurnIsKilledAndReplaced() {
        Etcd etcd = new Etcd(lab);
        lab.cluster(etcd.plan(), "e1", "e2", "e3");
        lab.up().ok();
        etcd.ctl("e1", "put", "kept", "yes");
        for (String node : List.of("e1", "e2", "e3")) {
            etcd.crash(node);
            lab.delete("etcd/" + node);
            lab.rebuild(node);
            assertThat(lab.up().ok().err())
                    .containsSubsequence("evict/remove for " + node, "admit/add learner for " + node);
            assertThat(etcd.voters(node)).containsExactly("e1", "e2", "e3");
        }
        lab.muster("remove", "e2").ok();
        assertThat(etcd.voters("e1")).containsExactly("e1", "e3");
        assertThat(etcd.ctl("e3", "get", "kept", "--print-value-only")).isEqualTo("yes\n");
        assertThat(lab.path("etcd/e2/data/member")).isNotEmptyDirectory();
    }
}
