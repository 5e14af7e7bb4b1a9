package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import muster.coordinator.model.Cause;
import muster.coordinator.pki.MasterKey;
import muster.e2e.lab.Daemons;
import muster.e2e.lab.Etcd;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Run;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Promise 9: no habit, crash or loss leads to an empty cluster in the place of a full one. */
class EmptyClusterTest {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void downAsksForTheNameOrNeedsYes() {
        lab.cluster(Lab.PLAN, "m1");
        lab.up().ok();

        assertThat(lab.muster("down").exits(2).err()).contains("--yes");
        assertThat(downOnATerminal("prod").exits(4).out()).contains("m1  manager", "not the cluster's name");
        assertThat(lab.ran()).containsExactly("init m1");

        downOnATerminal("lab").ok();
        assertThat(lab.ran()).containsExactly("init m1", "leave m1 down");
    }

    @Test
    void onlyDownFinishesADownThatWasCutOff() {
        lab.cluster(
                Lab.PLAN.replace(
                        "run: echo \"leave", "run: touch begun; until [ -e go ]; do sleep 0.05; done; echo \"leave"),
                "m1",
                "w1");
        lab.up().ok();
        Run down = downOnATerminal("lab");
        lab.awaitFile("begun");
        down.handle().descendants().toList().forEach(process -> Daemons.kill(process.pid()));
        lab.write("go", "");

        String key = lab.read("muster.key");
        assertThat(lab.muster("rotate-key").exits(4).all()).contains("muster up --cancel-down");
        assertThat(lab.read("muster.key")).isEqualTo(key);
        for (String store : List.of(".muster", "another")) {
            assertThat(lab.up("--store", store).exits(4).all())
                    .contains("muster down --yes", "muster up --cancel-down");
        }
        lab.up("--cancel-down").ok();

        assertThat(lab.ran())
                .containsOnlyOnce("init m1")
                .doesNotContain("leave m1 down")
                .endsWith("join w1");
    }

    @Test
    @LongRun
    void anEtcdWhoseDownIsCalledOffTooLateIsRecoveredAndNotFormedAfresh() {
        Etcd etcd = new Etcd(lab);
        lab.cluster(etcd.plan(), "e1", "e2");
        lab.up().ok();
        etcd.ctl("e1", "put", "kept", "yes");
        lab.muster("down", "--yes", "--store", "another").ok();

        assertThat(lab.up("--cancel-down", "--store", "empty").exits(4).all()).contains("none to keep");
        assertThat(lab.up("--cancel-down").exits(4).all()).contains("muster recover NODE --yes");
        lab.muster("recover", "e1", "--yes").ok();
        lab.up().ok();

        assertThat(etcd.voters("e2")).containsExactly("e1", "e2");
        assertThat(etcd.ctl("e2", "get", "kept", "--print-value-only")).isEqualTo("yes\n");
    }

    @Test
    void dataOnADiskThatOutlastsAllElseIsNamedAndGoneOnFrom() {
        Etcd etcd = new Etcd(lab);
        lab.cluster(etcd.plan(), "e1");
        lab.up().ok();
        etcd.ctl("e1", "put", "kept", "yes");
        etcd.killDaemon("e1");
        lab.rebuild("e1");
        lab.delete(".muster");

        assertThat(lab.up().exits(4).out()).contains("an earlier cluster's data");
        lab.shell(lab.node("e1").reason().replaceFirst(".*this one with: (muster .*)\\. Only if.*", "$1"))
                .ok();
        lab.up().ok();

        assertThat(etcd.ctl("e1", "get", "kept", "--print-value-only")).isEqualTo("yes\n");
    }

    @Test
    @LongRun
    void blankAgentsBesideTheirOwnEtcdAreNeitherMisledNorLockedOut() {
        Etcd etcd = new Etcd(lab);
        lab.cluster(etcd.plan().replace("tls: false, ", ""), "e1");
        String folder = "data_dir=" + lab.path("elsewhere");
        lab.up("--var", folder).ok();
        lab.rebuild("e1");
        lab.delete(".muster");

        assertThat(lab.up().exits(4).out()).contains("Set the var data_dir to");
        lab.up("--var", folder).ok();

        new Etcd(lab, "elsewhere").killDaemon("e1");
        lab.rebuild("e1");
        assertThat(lab.up().exits(4).out()).contains("muster recover");
        lab.muster("recover", "e1", "--yes").ok();
        lab.up().ok();
    }

    @Test
    void downWithAnotherKeyDoesNotClaimToHaveEndedTheCluster() {
        lab.cluster(Lab.PLAN, "m1");
        lab.up().ok();
        lab.shell("mkdir stale; cp -a .muster muster.key muster.yaml nodes.yaml stale")
                .ok();
        lab.muster("rotate-key").ok();
        lab.write("muster.key", MasterKey.generate());

        assertThat(lab.muster("down", "--yes", "--store", "empty").exits(4).all())
                .contains("nothing was taken down");
        assertThat(lab.shell("cd stale; muster down --yes").exits(4).all()).contains("If the key was rotated");
    }

    @Test
    void aHandMadeEtcdThatIsStoppedOrOnOtherPortsGetsNoTwinUnasked() {
        Etcd etcd = new Etcd(lab);
        Run byHand = etcd.byHand("e1", "e1");
        lab.cluster(etcd.plan(), "e1");
        etcd.awaitQuorum("e1");
        etcd.ctl("e1", "put", "kept", "yes");
        String[] otherPorts = {"--var", "client_port=12379", "--var", "peer_port=12380"};

        assertThat(lab.up(otherPorts).exits(4).out()).contains("another etcd has data in", "hand/e1");
        byHand.terminate();
        assertThat(lab.up("--unset-var", "client_port", "--unset-var", "peer_port")
                        .exits(4)
                        .out())
                .contains("another etcd has data in", "alongside");
        assertThat(lab.node("e1").cause()).isEqualTo(Cause.CONFLICT);

        lab.up("--var", "alongside=true").ok();
        assertThat(etcd.voters("e1")).containsExactly("e1");
    }

    @Test
    void aNewStateFormsNothingBesideTheStoresCluster() {
        lab.cluster(Lab.PLAN, "m1");
        lab.up("--prune", "--state-id", "lost").ok();
        lab.cluster(Lab.PLAN, "m2");

        assertThat(lab.up("--prune", "--state-id", "new").exits(4).all()).doesNotContain("reinit");
        lab.agent("m1").kill();
        assertThat(lab.up("--prune", "--state-id", "new").exits(4).all()).doesNotContain("reinit");
        assertThat(lab.ran()).containsExactly("init m1");
    }

    @Test
    void anOldStoreLearnsOfTheMachinesThatCameSince() {
        lab.cluster(Lab.PLAN, "m1");
        lab.up().ok();
        lab.shell("cp -a .muster old").ok();
        lab.cluster(Lab.PLAN, "m2");
        lab.up(
                        "--prune",
                        "--earlier-nodes",
                        lab.write("earlier.yaml", "m1: {role: manager, address: " + lab.address("m1") + "}")
                                .toString())
                .ok();
        lab.agent("m1").kill();

        assertThat(lab.up("--prune", "--store", "old").ok().all()).doesNotContain("reinit");
        assertThat(lab.ran()).containsOnlyOnce("init m1", "join m2").doesNotContain("init m2");
    }

    private Run downOnATerminal(String typed) {
        lab.env("MUSTER", Lab.PROGRAMS.resolve("bin/muster").toString());
        return lab.exec(typed + "\n", "script", "-qec", "\"$MUSTER\" down", "/dev/null");
    }
}
