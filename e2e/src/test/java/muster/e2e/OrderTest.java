package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.List;
import muster.coordinator.api.StatusReport;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Relay;
import muster.e2e.lab.Run;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class OrderTest {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void initRunsOnceWhateverTheBootOrderAndPartitions() throws IOException {
        lab.plan(Lab.PLAN);
        Relay relay = lab.own(Relay.to(lab.address("m1"), 7423));
        relay.drop();
        lab.list("m1", "m2", "m3", "w1");
        lab.write("nodes.yaml", lab.read("nodes.yaml").replaceFirst("}", ", connect: '" + relay.address() + "'}"));
        Run up = lab.start("up");
        lab.boot("w1", "m3");
        lab.boot("m2", "m1");
        assertThat(lab.awaitNode("m2", node -> node.waitsFor().equals(List.of("m1")))
                        .reason())
                .contains("once every manager is in reach: m1");
        assertThat(lab.ran()).isEmpty();
        relay.heal();
        up.ok();
        assertThat(lab.ran())
                .startsWith("init m1")
                .containsExactlyInAnyOrder(
                        "init m1", "admit m2", "join m2", "admit m3", "join m3", "admit w1", "join w1");
    }

    @Test
    void aJoinThatFailsButTakesEffectIsNotRepeated() {
        lab.cluster("""
                cluster: lab
                roles: {manager: {}}
                join:
                  - run: echo join >>ran; touch member; exit 1
                    unless: test -e member
                    retry: 1m
                """, "m1", "m2");
        assertThat(lab.up().ok().err()).contains("retrying join/1");
        assertThat(lab.ran()).containsExactly("join");
    }

    @Test
    void aFailingFirstLineFailsInitAndHoldsJoiners() {
        lab.cluster(Lab.PLAN.replace("run: echo \"init", "run: ls missing-thing >/dev/null; echo \"init"), "m1", "w1");
        assertThat(lab.up("--plan", "muster.yaml", "--var", "tls=true", "--var", "motd=it's up")
                        .exits(1)
                        .out())
                .contains(
                        "m1 failed: init/1 failed: exit status 2",
                        "| ls: cannot access 'missing-thing'",
                        "w1 waiting: waiting for init on m1",
                        "Next: muster up --plan muster.yaml --var tls=true --var 'motd=it'\\''s up' (it resumes");
        assertThat(lab.ran()).isEmpty();

        lab.write("missing-thing", "");
        lab.up().ok();
        assertThat(lab.ran()).containsExactly("init m1", "admit w1", "join w1");
    }

    @Test
    void anAbsentNodeIsNeverSuccess() {
        lab.cluster(Lab.PLAN, "m1", "w1");
        lab.up().ok();
        lab.agent("w1").kill();
        assertThat(lab.up("--timeout", "3s").exits(3).out())
                .contains("timed out after 3s", "w1 absent: ", "Next: muster up");
        assertThat(lab.status().state()).isEqualTo(StatusReport.State.DEGRADED);
        assertThat(lab.node("w1").reason()).contains("connection refused", "ready when last seen");
    }

    @Test
    void aSecondUpOnABusyStoreNamesTheHolder() {
        lab.plan(Lab.PLAN);
        lab.list("m1");
        Run first = lab.start("up").awaitOutput("connection refused");
        assertThat(lab.up("--lock-timeout", "0").exits(4).err())
                .contains("is held by muster up", "process " + first.handle().pid());
        Run second = lab.start("up", "--lock-timeout", "4m").awaitOutput("for the store");
        first.kill();
        lab.boot("m1");
        second.ok();
    }
}
