package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import muster.coordinator.model.NodeState;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Release;
import muster.e2e.lab.Run;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What was cut off is not repeated blindly, and what did not run is not recorded as done. */
class OutcomesTest {
    private static final String HEAD =
            "cluster: lab\nleader: manager\nroles: {manager: {}, worker: {leave_on: stop}}\n";
    private static final String BLOCKS = "{run: 'echo hook >>ran; touch begun; until [ -e go ]; do sleep 0.05; done'}";

    @RegisterExtension
    final Lab lab = new Lab();

    @ParameterizedTest(name = "released agent: {0}")
    @ValueSource(booleans = {false, true})
    void aStepKilledByASignalHasAnUnknownOutcome(boolean released) {
        lab.useAgentOf(released ? Release.FIRST.checkout() : Lab.PROGRAMS);
        lab.cluster(HEAD + "init: [{run: 'echo init >>ran; [ -e fixed ] || kill -9 $$'}]\n", "m1");
        if (released) {
            lab.useMusterOf(Release.FIRST.checkout());
            lab.up().exits(1);
            lab.upgrade("m1");
        }
        assertThat(lab.up().exits(1).out()).contains("outcome unknown", "137", "muster retry m1");
        lab.up().exits(1);
        lab.delete(".muster");
        lab.up().exits(1);
        assertThat(lab.ran()).containsExactly("init");

        lab.write("fixed", "");
        lab.muster("retry", "m1").ok();
        lab.up().ok();
        assertThat(lab.ran()).containsExactly("init", "init");
    }

    @Test
    void aCheckKilledByASignalDoesNotLetItsStepRun() {
        lab.cluster(HEAD + "init: [{run: echo init >>ran, unless: 'kill -9 $$'}]\n", "m1");
        assertThat(lab.up().exits(1).out()).contains("`unless` check");
        assertThat(lab.ran()).isEmpty();
    }

    @Test
    void anInitThatExitedZeroWithoutItsOutputIsNotRepeated() {
        lab.cluster(HEAD + "init: [{run: echo init >>ran, output: token}]\n", "m1");
        lab.up().exits(1);
        assertThat(lab.up().exits(1).out()).contains("muster retry m1");
        assertThat(lab.ran()).containsExactly("init");
    }

    @ParameterizedTest
    @ValueSource(strings = {"configure", "finish"})
    void aChangedInputDoesNotRepeatAStepThatTimedOutAndAnEditDoes(String phase) {
        String plan = HEAD + """
                secrets: {s: {command: date +%%N}}
                %s: [{name: apply, run: 'echo apply >>ran; sleep 600', env: {S: "${secret.s}"}, timeout: 2s}]
                """.formatted(phase);
        lab.cluster(plan, "m1");
        lab.up().exits(1);
        assertThat(lab.up().exits(1).out()).contains("outcome unknown");
        assertThat(lab.ran()).containsExactly("apply");

        lab.plan(plan.replace("; sleep 600", "").replace("2s", "2m"));
        lab.up().ok();
        assertThat(lab.ran()).containsExactly("apply", "apply");
    }

    @Test
    void aStepThatOutlivedItsAgentIsNotCreditedWithNewerInputs() {
        String plan = HEAD + """
                vars: {v: 1}
                configure: [{run: 'touch begun; until [ -e go ]; do sleep 0.05; done; echo $V >>ran', env: {V: "${var.v}"}}]
                """;
        lab.cluster(plan, "m1");
        Run up = lab.start("up");
        lab.awaitFile("begun");
        up.kill();
        lab.restart("m1");
        lab.write("go", "");
        lab.plan(plan.replace("v: 1", "v: 2"));

        lab.up().ok();

        assertThat(lab.ran()).containsExactly("1", "2");
    }

    @Test
    void aNodeIsNotCalledEvictedUnlessEvictRan() {
        lab.cluster(HEAD + """
                init: [{run: echo first, output: id, public: true}]
                join: [{run: '[ $MUSTER_NODE = w1 ] || echo second', output: id, public: true}]
                evict: [{run: echo "evict $ID" >>ran, env: {ID: "${peer.id}"}}]
                """, "m1", "w1", "w2");
        lab.up().exits(1);

        lab.muster("remove", "w1").ok();
        lab.muster("remove", "w2", "--skip-evict").ok();

        assertThat(lab.ran()).isEmpty();
        assertThat(lab.node("w1").reason()).contains("unconfirmed", "${peer.id}");
        assertThat(lab.node("w2").reason()).contains("unconfirmed", "--skip-evict");
        assertThat(lab.status().count(NodeState.EVICTED)).isZero();
        assertThat(lab.muster("events").ok().out()).doesNotContain(" evicted ");
    }

    @ParameterizedTest
    @ValueSource(strings = {"{stay_if: 'false'}, " + BLOCKS, BLOCKS + ", {stay_if: 'false'}"})
    void aLeaveThatThePowerCutShortIsRemembered(String hooks) {
        cutThePowerDuring(hooks);
        assertThat(lab.node("w1").state()).isEqualTo(NodeState.LEFT);
        assertThat(lab.node("w1").reason()).contains("unconfirmed");
        lab.agent("w1").terminate();
        assertThat(lab.ran()).containsExactly("hook");
    }

    @Test
    void aNodeWhoseCheckWouldHaveKeptItIsStillAMemberAfterAPowerCut() {
        cutThePowerDuring(BLOCKS + ", {stay_if: 'true'}");
        assertThat(lab.node("w1").state()).isEqualTo(NodeState.READY);
    }

    @ParameterizedTest
    @ValueSource(strings = {"no-such-program", "kill -9 $$"})
    void aStayIfThatGivesNoClearAnswerKeepsTheNode(String check) {
        lab.cluster(HEAD + "leave: [{stay_if: '" + check + "'}, {run: echo hook >>ran}]\n", "m1", "w1");
        lab.up().ok();
        lab.agent("w1").terminate();
        assertThat(lab.ran()).isEmpty();
        assertThat(lab.onNode("w1", "status").ok().out()).contains("member");
    }

    /** The step leaves a tree too deep for Java to delete in its own scratch folder. */
    @Test
    void aFaultInAStepsThreadDoesNotLeaveItRunningForEver() {
        lab.cluster(HEAD + """
                setup:
                  - run: cd "${0%/*}"; mkdir -p "$(printf '%0200d/' $(seq 25))"
                """, "m1");
        Run up = lab.up("--timeout", "60s");
        lab.exec("", "rm", "-rf", "state-m1/work").ok();
        up.ok();
    }

    private void cutThePowerDuring(String hooks) {
        lab.cluster(HEAD + "leave: [" + hooks + "]\n", "m1", "w1");
        lab.up().ok();
        lab.agent("w1").signal("TERM");
        lab.awaitFile("begun");
        lab.agent("w1").close();
        lab.write("go", "");
        lab.boot("w1");
    }
}
