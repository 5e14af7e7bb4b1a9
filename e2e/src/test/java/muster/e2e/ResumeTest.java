package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.List;
import muster.coordinator.api.StatusReport;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Relay;
import muster.e2e.lab.Run;
import muster.e2e.lab.Wait;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ResumeTest {

    private static final List<String> ONCE_EACH =
            List.of("init m1", "admit m2", "join m2", "admit m3", "join m3", "admit w1", "join w1");

    @RegisterExtension
    final Lab lab = new Lab();

    /** Each run is killed as soon as any step has left its mark, so the kills fall all along the way. */
    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void killingUpAtAnyPointLosesNothing(boolean loseStore) {
        lab.cluster(Lab.PLAN.replace(">>ran", ">>ran; sleep 0.1"), "m1", "m2", "m3", "w1");
        lab.start("up").kill();
        int kills = 0;
        for (; kills < 10 && lab.ran().size() < ONCE_EACH.size(); kills++) {
            int before = lab.ran().size();
            Run up = lab.start("up");
            Wait.until("a step", () -> lab.ran().size() > before || !up.isAlive());
            up.kill();
            if (loseStore) {
                lab.delete(".muster");
            }
        }
        lab.up().ok();
        assertThat(kills).isPositive();
        assertThat(lab.ran()).containsExactlyInAnyOrderElementsOf(ONCE_EACH);
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void initThatEndsUnheardIsRecovered(boolean loseStore) {
        lab.cluster(Lab.GATED_INIT, "m1", "w1");
        Run up = lab.start("up");
        lab.awaitFile("begun");
        up.kill();
        lab.write("go", "");
        lab.agent("m1").awaitOutput("init/1: done");
        if (loseStore) {
            lab.delete(".muster");
        }
        lab.up().ok();
        assertThat(lab.ran()).containsExactly("init m1", "admit w1", "join w1");
        assertThat(lab.muster("output", "init.token", "--show-secrets").ok().out())
                .isEqualTo(lab.read("token"));
    }

    @Test
    @LongRun
    void aStepOutlastsSilentPacketLoss() throws IOException {
        lab.cluster(Lab.GATED_INIT, "m1");
        Relay relay = lab.own(Relay.to(lab.address("m1"), 7423));
        lab.write("nodes.yaml", lab.read("nodes.yaml").replace("}", ", connect: '" + relay.address() + "'}"));
        Run up = lab.start("up");
        lab.awaitFile("begun");
        relay.drop();
        up.awaitOutput("nothing heard for 15s");
        StatusReport.NodeView node = lab.node("m1");
        assertThat(node.connected()).isFalse();
        assertThat(node.reason()).startsWith("contact was lost during init/1");
        lab.write("go", "");
        lab.agent("m1").awaitOutput("init/1: done");
        relay.heal();
        up.ok();
        assertThat(lab.ran()).containsExactly("init m1");
    }

    @Test
    void aStepCutOffMidwayWaitsForAnOperator() {
        lab.cluster(Lab.GATED_INIT, "m1", "w1");
        Run up = lab.start("up");
        lab.awaitFile("begun");
        lab.agent("m1").close();
        lab.write("go", "");
        lab.boot("m1");
        assertThat(up.exits(1).out()).contains("outcome unknown for init/1", "Next: muster retry m1");
        lab.up().exits(1);
        assertThat(lab.ran()).isEmpty();

        assertThat(lab.muster("retry", "m1").ok().err()).contains("init/1 on m1 will run again");
        lab.up().ok();
        assertThat(lab.ran()).containsExactly("init m1", "admit w1", "join w1");
    }

    @Test
    void anOperatorCanCountAStepAsDone() {
        lab.cluster(
                "cluster: lab\nroles: {manager: {}}\ninit: [{run: echo init >>ran; sleep 600, timeout: 2s}, {run: echo next >>ran}]\n",
                "m1");
        assertThat(lab.up().exits(1).out()).contains("outcome unknown", "timed out after 2s");
        lab.muster("retry", "m1", "--skip").ok();
        lab.up().ok();
        assertThat(lab.ran()).containsExactly("init", "next");
    }

    @Test
    void aStepGoesOnThroughAnAgentRestart() {
        lab.cluster(
                "cluster: lab\nroles: {manager: {}}\ninit: [{run: 'touch begun; until [ -e go ]; do sleep 0.05; done; echo noise; echo init >>ran'}]\n",
                "m1");
        Run up = lab.start("up");
        lab.awaitFile("begun");
        lab.agent("m1").terminate();
        lab.startAgent("m1").awaitOutput("picking up init/1");
        lab.write("go", "");
        up.ok();
        assertThat(lab.ran()).containsExactly("init");
    }
}
