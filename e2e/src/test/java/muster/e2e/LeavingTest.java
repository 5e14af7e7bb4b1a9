package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import muster.e2e.lab.Lab;
import muster.e2e.lab.Run;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class LeavingTest {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void hooksRunAloneGoOnPastAHangAndShowWhatIsUnconfirmed() {
        lab.env("PASSWORD", "first-password");
        String plan = """
            cluster: lab
            leader: manager
            secrets: {password: {env: PASSWORD}}
            roles:
              manager: {}
              worker:
                leave_on: stop
                leave_timeout: 9s
                leave:
                  - {name: hangs, run: sleep 600}
                  - {name: fails, run: echo no quorum; exit 3}
                  - {run: 'echo "$MUSTER_REASON $SECRET" | tee -a ran', env: {SECRET: "${secret.password}"}}
            join: [{run: echo join >>ran}]
            evict: [{run: echo evict >>ran}]
            """;
        lab.cluster(plan, "m1", "w1");
        lab.up().ok();
        lab.env("PASSWORD", "second-password");
        assertThat(lab.up("--dry-run").ok().out()).contains("its stored leave hooks would be updated");
        assertThat(lab.up().ok().err()).doesNotContain("running");
        Run agent = lab.agent("w1");
        agent.terminate();
        assertThat(lab.ran()).containsExactly("join", "shutdown second-password");
        assertThat(agent.all()).contains("shutdown ***");
        assertThat(lab.onNode("w1", "status").ok().out())
                .contains(
                        "left (reason: shutdown)",
                        "leave/hangs failed: it timed out",
                        "leave/fails failed: exit status 3: no quorum");

        lab.boot("w1");
        assertThat(lab.node("w1").reason()).contains("unconfirmed: leave/hangs");
        lab.up().ok();
        assertThat(lab.ran()).containsExactly("join", "shutdown second-password", "evict", "join");
    }

    @Test
    void aStoppedAgentStaysAndOneThatIsToldToLeaveGoes() {
        lab.cluster(Lab.PLAN, "m1", "w1");
        lab.up().ok();
        lab.delete("ran");
        lab.agent("w1").terminate();
        lab.boot("w1");
        lab.up().ok();
        assertThat(lab.ran()).isEmpty();
        lab.onNode("w1", "leave").ok();
        lab.onNode("w1", "leave").ok();
        lab.list("m1");
        lab.up().ok();
        assertThat(lab.ran()).containsExactly("leave w1 remove", "evict w1");
    }

    @Test
    void theLastLeaderIsNeverRemovedAndItsLossNeedsReinit() {
        lab.cluster(Lab.PLAN, "m1", "w1");
        lab.up().ok();
        assertThat(lab.muster("remove", "m1").exits(4).err()).contains("the last manager", "muster down");
        lab.list("w1");
        assertThat(lab.up("--prune").exits(4).err()).contains("muster down");
        lab.list("m1", "w1");
        lab.delete("ran");
        lab.rebuild("m1");
        assertThat(lab.up().exits(4).out()).contains("no manager is left", "Next: muster up --reinit");
        assertThat(lab.ran()).isEmpty();
        lab.up("--reinit").ok();
        assertThat(lab.ran()).containsExactlyInAnyOrder("leave w1 down", "init m1", "admit w1", "join w1");
    }
}
