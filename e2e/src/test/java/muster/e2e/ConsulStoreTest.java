package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import muster.coordinator.api.StatusReport;
import muster.e2e.lab.Consul;
import muster.e2e.lab.Etcd;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Run;
import muster.e2e.lab.Wait;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class ConsulStoreTest {
    @RegisterExtension
    final Lab lab = new Lab();

    private Consul consul;

    @BeforeEach
    void startConsul() {
        consul = new Consul(lab);
        lab.env("MUSTER_STORE", consul.store());
    }

    @Test
    @LongRun
    void etcdFormsAndConsulHoldsNoReadableToken() {
        Etcd etcd = new Etcd(lab);
        lab.cluster(
                etcd.plan() + "init: [{run: od -An -N16 -tx1 /dev/urandom | tr -d ' ' | tee token, output: token}]\n",
                "e1",
                "e2",
                "e3");
        lab.up().ok();
        assertThat(etcd.voters("e2")).containsExactly("e1", "e2", "e3");
        assertThat(consul.dump())
                .contains("muster/demo/data/node/e3")
                .doesNotContain(lab.read("token").strip(), ":2380");
        assertThat(lab.muster("output", "init.token", "--show-secrets").ok().out())
                .isEqualTo(lab.read("token"));
        assertThat(lab.path(".muster")).doesNotExist();
    }

    @LongRun
    @Test
    void upOutlastsOutagesAndGivesUpWithNothingLost() {
        lab.cluster(
                Lab.PLAN.replace(
                        "run: test",
                        "run: touch $MUSTER_NODE.in; until [ -e $MUSTER_NODE.go ]; do sleep 0.05; done; test"),
                "m1",
                "m2",
                "m3");
        consul.kill();
        Run up = lab.start("up").awaitOutput("retrying for up to 2m");
        consul.start();
        Wait.until(
                "a join",
                () -> lab.ran().size() == 2
                        && Files.exists(lab.path(lab.ran().get(1).substring("admit ".length()) + ".in")));
        consul.kill();
        assertThat(lab.status().problems())
                .anyMatch(problem ->
                        problem.contains("is unreachable") && problem.contains("what the nodes themselves say"));
        lab.write("m2.go", "");
        lab.write("m3.go", "");
        Wait.until(
                "a second notice",
                () -> up.err().substring(up.err().indexOf("running init")).contains("retrying for up to"));
        consul.start();
        up.ok();

        lab.list("m1", "m2", "m3", "w1");
        lab.boot("w1");
        Run patient = lab.start("up", "--store-timeout", "2s");
        lab.awaitFile("w1.in");
        consul.kill();
        lab.write("w1.go", "");
        assertThat(patient.exits(5).err()).contains("is unreachable", "Nothing is lost");
        consul.start();
        lab.up("--lock-timeout", "2m").ok();
        assertThat(lab.ran())
                .containsExactlyInAnyOrder(
                        "init m1", "admit m2", "join m2", "admit m3", "join m3", "admit w1", "join w1");
    }

    @Test
    void aClusterMovesFromTheEmbeddedStore() {
        lab.cluster(Lab.PLAN, "m1", "w1");
        lab.up("--store", ".muster").ok();
        assertThat(lab.muster("move-store", "--store", ".muster", consul.store())
                        .ok()
                        .out())
                .contains("use --store " + consul.store());
        assertThat(lab.up("--store", ".muster").exits(4).err()).contains("was moved", consul.store());
        assertThat(lab.up().ok().err()).doesNotContain("running", "adopted");
        assertThat(lab.muster("events").ok().out()).contains("initialized");
        lab.muster("move-store", ".muster").ok();
        assertThat(lab.status("--store", ".muster").state()).isEqualTo(StatusReport.State.READY);
    }
}
