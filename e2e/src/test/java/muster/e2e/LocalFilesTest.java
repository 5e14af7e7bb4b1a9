package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.stream.Stream;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Release;
import muster.e2e.lab.Run;
import muster.e2e.lab.Wait;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** After exit 0 every file beside the coordinator is in place, and a dry run is empty. */
class LocalFilesTest {
    private static final String HEAD = "cluster: lab\nroles: {manager: {}}\n";

    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void whatIsGoneFromANewCheckoutIsFetchedAndEditedAgain() {
        lab.write("there", "127.0.0.1");
        lab.cluster(HEAD + """
                setup:
                  - {run: echo setup >>ran}
                  - {fetch: there, to: "out/${node.name}.pub"}
                init: [{fetch: there, to: out/admin.conf}]
                configure: [{fetch: /etc/passwd, to: out/each/}]
                finish:
                  - {run: echo finish >>ran}
                  - {fetch: there, to: out/kubeconfig}
                  - {where: coordinator, run: sed -i s/127.0.0.1/edited/ out/kubeconfig}
                  - {where: coordinator, run: sed -i s/127.0.0.1/later/ out/admin.conf}
                  - {where: coordinator, file: out/note, content: written}
                  - {fetch: there, to: passing.token}
                  - {where: coordinator, run: echo used >>ran; gzip passing.token}
                """, "m1");
        lab.up().ok();
        lab.delete("out");
        lab.delete(".muster");
        assertThat(lab.up("--dry-run").ok().out())
                .contains("setup/2 (again)", "finish/2", "its file beside the coordinator is gone")
                .doesNotContain("finish/1", "finish/6");
        lab.up().ok();
        assertThat(Stream.of("m1.pub", "admin.conf", "kubeconfig", "note").map(file -> lab.read("out/" + file)))
                .containsExactly("127.0.0.1", "later", "edited", "written");
        assertThat(lab.path("out/each/passwd")).exists();
        assertThat(lab.ran()).containsExactly("setup", "finish", "used");
        assertNothingIsLeft();
    }

    @Test
    void aFolderThatASlowNodeFetchesIntoReachesThoseThatWereReady() {
        lab.cluster(HEAD + """
                setup:
                  - run: |
                      [ "$MUSTER_NODE" = m1 ] || until [ -e go ]; do sleep 0.05; done
                      echo "$MUSTER_NODE" >"$MUSTER_NODE.key"
                  - {fetch: "${node.name}.key", to: keys/}
                configure: [{file: "on-${node.name}", source: keys}]
                finish: [{where: coordinator, run: echo last >keys/finish}]
                """, "m1", "m2");
        Run up = lab.start("up").awaitOutput("wrote 1 file");
        Wait.until("m1 to be ready", () -> up.err().matches("(?s).*wrote 1 file.*\\[m1] +ready.*"));
        lab.write("go", "");
        up.ok();
        assertThat(lab.path("on-m1").toFile().list()).containsExactlyInAnyOrder("m1.key", "m2.key", "finish");
        assertNothingIsLeft();
    }

    @Test
    void aChangeThatMakesTheLeadersFileDoesNotWaitForTheLeader() {
        String head = "cluster: lab\nleader: manager\n";
        lab.write("key", "public");
        lab.cluster(head + "roles: {manager: {}, worker: {}}\n", "m1", "w1");
        lab.up().ok();
        lab.plan(head + """
                roles:
                  manager: {configure: [{file: sent, source: keys}]}
                  worker: {configure: [{fetch: key, to: "keys/${node.name}"}]}
                """);
        lab.up().ok();
        lab.delete("keys");
        lab.up().ok();
        assertThat(List.of(lab.read("sent/w1"), lab.read("keys/w1"))).containsOnly("public");
        assertNothingIsLeft();
    }

    @Test
    void aFileThatTheReleaseUsedUpIsNotFetchedAgain() {
        lab.useAgentOf(Release.FIRST.checkout());
        lab.write("there", "dump");
        lab.cluster(
                HEAD + "finish: [{fetch: there, to: backup.sql}, {run: gzip backup.sql, where: coordinator}]\n", "m1");
        lab.useMusterOf(Release.FIRST.checkout());
        lab.up().ok();
        lab.upgrade("m1");
        assertThat(lab.up().ok().err()).contains("finish/2 may have edited it or used it up");
        assertThat(lab.path("backup.sql")).doesNotExist();
    }

    @Test
    void aHomeIsAHomeOnBothSides() {
        lab.env("HOME", lab.write("home/sent", "content").getParent().toString());
        lab.write("home/tool.sh", "pwd >>\"$LAB/ran\"\n");
        lab.cluster(HEAD + """
                vars: {kubeconfig: ~/.kube/config}
                setup:
                  - {file: ~/a, source: ~/sent}
                  - {file: "${HOME}/b", source: $HOME/sent}
                  - {fetch: $HOME/b, to: "${var.kubeconfig}"}
                  - {script: ~/tool.sh, dir: ~/.kube}
                  - {run: echo '~', output: word, public: true}
                  - {fetch: ~/b, to: "${node.word}"}
                """, "m1");
        assertThat(lab.up().exits(1).out()).contains("setup/6 cannot use ${node.word}", "home folder");
        assertThat(Stream.of("a", "b", ".kube/config").map(file -> lab.read("home/" + file)))
                .containsOnly("content");
        assertThat(lab.ran()).containsExactly(lab.path("home/.kube").toString());
        assertThat(lab.path("").toFile().list()).noneMatch(name -> name.matches("[~$].*"));
    }

    @Test
    void aVariableThatNoShellExpandsMakesNoFolder() {
        lab.cluster(HEAD + "setup: [{file: home/$USER/a, content: x}]\n", "m1");
        assertThat(lab.up().exits(1).all()).contains("muster.yaml:3: warning", "setup/1 has $USER in `file`");
        assertThat(lab.path("home")).doesNotExist();
    }

    private void assertNothingIsLeft() {
        assertThat(lab.up("--dry-run").ok().out()).contains("Nothing");
    }
}
