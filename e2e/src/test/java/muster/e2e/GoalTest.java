package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import muster.e2e.lab.Etcd;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Run;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The cluster remembers what it was asked for, whichever store a command has. */
class GoalTest {
    private static final String PLAN = """
            cluster: lab
            roles: {manager: {parallel: 1}}
            vars: {version: 1}
            configure: [{run: 'echo "$V" >>ran', env: {V: "${var.version}"}}]
            """;

    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    @LongRun
    void aForgottenVarStandsAndOneThatAMemberCannotChangeIsRefused() {
        Etcd etcd = new Etcd(lab);
        lab.cluster(etcd.plan(), "e1", "e2");
        lab.up("--var", "peer_port=12380").ok();

        assertThat(lab.up().ok().err()).contains("keeping the vars of an earlier run: peer_port=");
        assertThat(lab.up("--var", "peer_port=2380").exits(4).err()).contains("joined with '12380'");
        lab.delete(".muster");
        lab.up().ok();
        lab.muster("remove", "e2").ok();

        assertThat(etcd.voters("e1")).containsExactly("e1");
    }

    @Test
    void anotherStoreRollsNothingBack() {
        lab.cluster(PLAN, "m1");
        lab.up().ok();
        lab.up("--store", "runner", "--state-id", "state", "--var", "version=2").ok();
        lab.up().ok();
        lab.up("--store", "empty").ok();
        assertThat(lab.ran()).containsExactly("1", "2");

        lab.write("newer.yaml", PLAN.replace("echo ", "echo newer "));
        lab.up("--plan", "newer.yaml", "--store", "runner").ok();
        assertThat(lab.up().exits(4).all()).contains("was given a newer one", "muster up --revert");
        lab.up("--revert", "--unset-var", "version").ok();
        assertThat(lab.ran()).containsExactly("1", "2", "newer 2", "1");
    }

    @Test
    void aSourceThatIsEditedInARollAndPutBackEndsTheSameOnAll() {
        lab.write("conf", "first");
        lab.cluster("""
                cluster: lab
                roles: {manager: {parallel: 1}}
                vars: {version: 1}
                configure:
                  - name: the later node waits
                    run: mkdir "first-$VERSION" || while [ -e hold ]; do touch waiting; sleep 0.05; done
                    env: {VERSION: "${var.version}"}
                  - {file: "got-${node.name}", source: conf}
                """, "m1", "m2");
        lab.up().ok();
        lab.write("hold", "");
        lab.write("conf", "second");

        Run up = lab.start("up", "--var", "version=2");
        lab.awaitFile("waiting");
        lab.write("conf", "draft");
        lab.delete("hold");
        up.ended();
        lab.write("conf", "second");
        lab.up("--var", "version=2").ok();

        assertThat(List.of(lab.read("got-m1"), lab.read("got-m2"))).containsOnly("second");
    }
}
