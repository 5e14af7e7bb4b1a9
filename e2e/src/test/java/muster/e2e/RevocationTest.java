package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import muster.coordinator.model.Cause;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Run;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What was revoked stays revoked, whatever becomes of the store. */
class RevocationTest {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void aTokenRevokedBeforeTheClusterIsFormedIsRefusedAfterTheStoreIsLost() {
        lab.cluster(Lab.PLAN, "m1");
        assertThat(lab.muster("revoke", "--token", "leaked").ok().err())
                .contains("kept on m1", "no node that enrolled with it");
        lab.delete(".muster");
        bootWithLeakedToken("w1", "--listen", lab.address("w1"));
        lab.list("m1", "w1");

        assertThat(lab.up().exits(4).out()).contains("'leaked' was revoked");
        assertThat(lab.ran()).containsExactly("init m1");
        assertThat(lab.muster("revoke", "--token", "defualt").ok().err()).contains("Did you mean 'default'?");
    }

    @Test
    void aRevocationThatReachesNoLeaderSaysSoAndFollowsWithTheNextRun() {
        lab.cluster(Lab.PLAN, "m1");
        lab.up().ok();
        lab.agent("m1").kill();
        assertThat(lab.muster("revoke", "--token", "leaked").exits(3).err())
                .contains("could not reach m1", "muster up");

        lab.boot("m1");
        lab.up().ok();
        lab.delete(".muster");
        bootWithLeakedToken("w1", "--listen", lab.address("w1"));
        lab.list("m1", "w1");
        assertThat(lab.up().exits(4).out()).contains("'leaked' was revoked");
    }

    @Test
    @LongRun
    void nothingIsGivenAwayUntilAnEmptyStoreHasHeardFromTheLeader() {
        lab.write("secret", "first-value");
        lab.cluster(Lab.PLAN + """
                secrets: {s: {file: secret}}
                setup: [{run: 'echo "$S" >"got-$MUSTER_NODE"', env: {S: "${secret.s}"}}]
                configure: [{run: 'echo "$S" >"got-$MUSTER_NODE"', env: {S: "${secret.s}"}}]
                """, "m1");
        lab.write("viewer.json", lab.muster("viewer", "oncall").ok().out());
        bootWithLeakedToken("w1", "--coordinator", lab.address("a"));
        Run first = lab.serve("a").awaitOutput("w1: ready");
        lab.env("MUSTER_SERVER", lab.address("a"));
        lab.agent("w1").kill();
        lab.muster("remove", "w1").ok();
        lab.muster("revoke", "--token", "leaked").ok();
        lab.muster("revoke", "--viewer", "oncall").ok();
        first.terminate();
        lab.write("secret", "second-value");
        lab.delete(".muster");
        lab.agent("m1").kill();

        lab.serve("a").awaitOutput("active for");
        lab.boot("w1");
        bootWithLeakedToken("w2", "--coordinator", lab.address("a"));
        for (String node : List.of("w1", "w2")) {
            assertThat(lab.awaitNode(
                                    node,
                                    view -> view.cause() == Cause.LEADERS
                                            || lab.read("got-w1").contains("second"))
                            .reason())
                    .contains("revoked", "m1");
        }
        assertThat(lab.muster("status", "--credential", "viewer.json").exits(5).err())
                .contains("revoked");

        lab.boot("m1");
        lab.agent("w1").awaitOutput("it was evicted");
        lab.agent("w2").awaitOutput("'leaked' was revoked");
        lab.muster("status", "--wait").ok();
        assertThat(lab.muster("status", "--credential", "viewer.json").exits(4).err())
                .contains("'oncall' was revoked");
        assertThat(lab.read("got-m1")).contains("second-value");
        assertThat(lab.read("got-w1") + lab.read("got-w2")).isEqualTo("first-value\n");
    }

    private void bootWithLeakedToken(String node, String direction, String address) {
        String command = "user-data --role worker --token-name leaked --format agent-config --node %s %s %s";
        lab.write(
                node + ".json",
                lab.muster(command.formatted(node, direction, address).split(" "))
                        .ok()
                        .out());
        lab.boot(node);
    }
}
