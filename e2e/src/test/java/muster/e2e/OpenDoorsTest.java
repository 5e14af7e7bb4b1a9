package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Release;
import muster.e2e.lab.Run;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What the defaults give to an old key, another workspace, a local user or a copied disk. */
class OpenDoorsTest {
    private static final String WITH_CERTIFICATE =
            Lab.PLAN + "setup: [{certificate: 'tls/${node.name}', authority: app}]\n";

    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void aRotatedKeyCommandsNoMachineThatBootsLater() {
        lab.cluster(Lab.PLAN, "m1", "w1");
        lab.up().ok();
        lab.write("old.key", lab.read("muster.key"));

        lab.write("main.tf", "");
        assertThat(lab.muster("rotate-key").exits(2).err()).contains("--new-user-data", "--keep-user-data");
        lab.delete("main.tf");
        lab.muster("rotate-key").ok();
        String[] userData = {
            "user-data", "--role", "worker", "--node", "w1", "--format", "agent-config", "--listen", lab.address("w1")
        };
        lab.write("w1.json", lab.muster(userData).ok().out());
        lab.rebuild("w1");
        lab.muster("exec", "--key-file", "old.key", "--store", "thief", "--node", "w1", "--", "touch", "opened");

        assertThat(lab.path("opened")).doesNotExist();
        lab.up().ok();
    }

    @Test
    void noKeyThatACommandWritesIsAddedToGit() {
        lab.cluster(WITH_CERTIFICATE.replace("'tls/", "'.muster/tls/"), "m1");
        lab.up().ok();
        lab.muster("certificate", "app", "--name", "admin", "--to", "before").ok();
        assertThat(lab.path("before/.gitignore")).doesNotExist();
        lab.delete("before");

        lab.shell("""
                git init -q project
                cp muster.key project/prod.key
                muster certificate app --name admin --to project/client
                muster keygen --write --key-file 'project/#new [1].key'
                muster rotate-key --key-file project/prod.key
                muster new project/plain
                cp project/client/key.pem project/plain
                """).ok();

        assertThat(lab.shell("cd project; git add .; git ls-files").ok().out().lines())
                .contains("client/cert.pem", "plain/muster.yaml")
                .noneMatch(file -> file.contains("key"));
    }

    @Test
    void aKeyThatAVariableNamesIsNotRotatedFromUnderAnotherCluster() {
        lab.env("MUSTER_KEY_FILE", lab.path("shared.key").toString());
        lab.write("shared.key", lab.read("muster.key"));
        lab.cluster(Lab.PLAN.replace("cluster: lab", "cluster: other"), "m2");
        lab.shell("mkdir other; mv muster.yaml nodes.yaml other; cd other; muster up")
                .ok();
        lab.cluster(Lab.PLAN, "m1");
        lab.up().ok();

        assertThat(lab.muster("rotate-key").exits(4).err()).contains("other/.muster has the same key file");
        assertThat(lab.read("shared.key")).isEqualTo(lab.read("muster.key"));
    }

    @Test
    void anotherProjectsDefaultKeyIsNotRotatedFromUnderIt() {
        lab.cluster(Lab.PLAN.replace("cluster: lab", "cluster: other"), "m2");
        lab.shell("mkdir other; mv muster.yaml nodes.yaml other; cd other; muster up --key-file ../muster.key")
                .ok();
        lab.cluster(Lab.PLAN, "m1");
        lab.up().ok();
        lab.shell("ln -s ../muster.key other/muster.key").ok();

        for (String option : List.of("--key-file ../muster.key", "")) {
            assertThat(lab.shell("cd other; muster rotate-key " + option)
                            .exits(4)
                            .err())
                    .contains("has the same key file");
        }
        lab.up().ok();
    }

    @Test
    void eachWorkspaceHasItsOwnAuthorities() {
        for (String workspace : List.of("prod", "staging")) {
            lab.cluster(WITH_CERTIFICATE, workspace);
            lab.up("--workspace", workspace, "--state-id", workspace).ok();
        }
        lab.muster("certificate", "app", "--workspace", "staging", "--name", "admin", "--to", "tls/admin")
                .ok();

        verify("staging", "admin").ok();
        verify("prod", "admin").exits(2);
        verify("prod", "staging").exits(2);
    }

    @Test
    void workspacesThatShareAuthoritiesKeepThemUntilARotation() {
        lab.useMusterOf(Release.SECOND.checkout());
        lab.useAgentOf(Release.SECOND.checkout());
        lab.env("MUSTER_WORKSPACE", "prod");
        lab.cluster(WITH_CERTIFICATE, "m1");
        lab.up("--state-id", "prod").ok();
        lab.shell("cp -RL tls/m1 tls/released").ok();
        lab.upgrade("m1");
        lab.up("--state-id", "prod").ok();
        verify("released", "m1").ok();

        lab.muster("rotate-key", "--new-user-data").ok();

        lab.muster("certificate", "app", "--name", "admin", "--to", "tls/prod").ok();
        lab.muster(
                        "certificate",
                        "app",
                        "--workspace",
                        "default",
                        "--store",
                        "none",
                        "--name",
                        "admin",
                        "--to",
                        "tls/default")
                .ok();
        verify("m1", "prod").ok();
        verify("m1", "default").exits(2);
    }

    @Test
    void aBlankAgentTakesTheNameOfAnUnchangedMachineOnlyOnTheOperatorsWord() {
        lab.cluster(Lab.PLAN, "m1", "w1");
        lab.write("nodes.yaml", lab.read("nodes.yaml").replace("worker", "worker, id: i-1"));
        lab.up().ok();
        lab.delete("ran");
        lab.rebuild("w1");

        for (String store : List.of(".muster", "empty")) {
            assertThat(lab.up("--store", store).exits(4).out()).contains("whose id in the node list has not changed");
        }
        assertThat(lab.ran()).isEmpty();

        lab.muster("remove", "w1").ok();
        lab.up().ok();
        assertThat(lab.ran()).containsExactly("evict w1", "admit w1", "join w1");
    }

    @Test
    void nodesKeepASecretOutputOnlySealedUnlessAHookNamesIt() {
        lab.cluster("""
                cluster: lab
                leader: manager
                roles: {manager: {}, worker: {}}
                init: [{run: printf unseal-%s key, output: unseal}, {run: printf logout-%s key, output: logout}]
                admit: [{run: printf join-%s key, output: token}]
                finish: [{run: printf root-%s key, output: root}]
                leave: [{run: 'true', env: {K: "${init.logout}"}}]
                """, "m1", "w1");
        lab.up().ok();

        assertThat(lab.bytesUnder("state-m1"))
                .contains("logout-key")
                .doesNotContain("unseal-key", "join-key", "root-key");
        lab.delete(".muster");
        lab.up().ok();
        assertThat(lab.muster("output", "--show-secrets").ok().out()).contains("unseal-key", "root-key");
    }

    @Test
    void anOutputThatIsNoLongerPublicIsShownNowhere() {
        String plan = """
                cluster: lab
                roles: {manager: {}}
                init: [{run: printf token-%s 1234, output: token, public: true}]
                configure: [{run: 'echo "got $T"', env: {T: "${init.token}"}, triggers: always}]
                """;
        lab.cluster(plan, "m1");
        assertThat(lab.up().ok().all()).contains("got token-1234");

        lab.plan(plan.replace(", public: true", ""));

        assertThat(lab.muster("output").ok().all()).doesNotContain("token-1234");
        assertThat(lab.up().ok().all() + lab.muster("logs", "m1").ok().all())
                .contains("got ***")
                .doesNotContain("token-1234");
    }

    @Test
    void aCopyOfAMembersDiskStartsBlankAndNeverLeavesForIt() {
        lab.cluster(Lab.PLAN.replace("worker: {}", "worker: {leave_on: stop}"), "m1", "w1");
        lab.up().ok();
        lab.delete("ran");
        lab.shell("cp -a state-w1 state-w2").ok();

        lab.boot("w2");
        lab.agent("w2").terminate();
        assertThat(lab.ran()).isEmpty();

        lab.cluster(lab.read("muster.yaml"), "w2");
        lab.list("m1", "w1", "w2");
        lab.up().ok();
        assertThat(lab.ran()).containsExactly("admit w2", "join w2");
    }

    private Run verify(String trusted, String presented) {
        return lab.exec(
                "", "openssl", "verify", "-CAfile", "tls/" + trusted + "/ca.pem", "tls/" + presented + "/cert.pem");
    }
}
