package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import muster.coordinator.api.StatusReport;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Needs;
import muster.e2e.lab.Release;
import muster.e2e.lab.Run;
import muster.protocol.util.Json;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Real Terraform on the project that {@code muster new --terraform} writes, whose machines are local agents. */
class TerraformLifeTest {
    private static final String STEPS = """
            cluster: life
            roles: {server: {}}
            vars: {size: small}
            init: [{run: 'echo init >>"$LAB/ran"; echo c-1', output: id, public: true}]
            join: [{run: 'test ! -e "$LAB/broken"; echo "join $MUSTER_NODE" >>"$LAB/ran"'}]
            leave: [{run: 'echo "leave $MUSTER_NODE" >>"$LAB/ran"'}]
            """;

    @RegisterExtension
    final Lab lab = new Lab();

    @BeforeEach
    void writeProject() {
        Needs.evenInCi(Needs.has("terraform"), "terraform is not on PATH");
        lab.env("CHECKPOINT_DISABLE", "1");
        lab.env("TF_CLI_ARGS", "-no-color");
        lab.env("TF_VAR_muster", Lab.ROOT.resolve("bin/muster").toString());
        lab.env("TF_VAR_nodes", "{s1 = \"server\"}");
        lab.muster("new", "--terraform").ok();
        lab.plan(STEPS);
    }

    @AfterEach
    void stopStandIns() {
        lab.shell("for state in \"$PWD\"/.machines/*; do KEEP= FOLDER=$state sh stand-in.sh stop; done")
                .ended();
    }

    @Test
    void oneStateIsOneClusterThroughReplacementsWorkspacesAndDestroy() {
        assertThat(lab.read(".gitignore")).contains("muster.key", ".muster/", "*.tfstate");
        terraform("init").ok();
        apply().ok();
        assertThat(apply().ok().out()).contains("No changes");

        lab.write("broken", "");
        lab.env("TF_VAR_image", "2");
        assertThat(apply().exits(1).all()).contains("join/1 failed").doesNotContain("deposed object");
        lab.delete("broken");
        lab.delete(".muster");
        assertThat(apply().ok().out()).containsSubsequence("life is ready", "deposed object", "Apply complete");

        terraform("workspace", "new", "other").ok();
        apply("-var", "nodes={t1 = \"server\"}").ok();
        assertThat(lab.status().nodes()).extracting(StatusReport.NodeView::name).containsExactly("t1");
        terraform("workspace", "select", "default").ok();

        terraform("destroy", "-auto-approve").ok();
        apply().ok();
        assertThat(lab.ran()).containsExactly("init", "join s1", "leave s1", "init", "init");
    }

    @ParameterizedTest
    @MethodSource("muster.e2e.lab.Release#tried")
    void aReleasedStateGoesOnAsTheSameClusterEvenWithEveryMachineNew(Release release) {
        lab.env("TF_VAR_muster", Release.SECOND.checkout().resolve("bin/muster").toString());
        String main = lab.read("main.tf");
        lab.exec("", "cp", "-R", release.checkout().resolve("terraform").toString(), "released")
                .ok();
        lab.write(
                "main.tf",
                main.replace("source = \"./modules/", "source = \"./released/")
                        .replace("vars   = {}", "")
                        .replace(
                                "muster = var.muster",
                                "muster = \"" + release.checkout().resolve("bin/muster") + "\""));
        lab.plan(STEPS.replace("vars: {size: small}\n", ""));
        terraform("init").ok();
        terraform("workspace", "new", "other").ok();
        apply().ok();

        lab.env("TF_VAR_muster", Lab.PROGRAMS.resolve("bin/muster").toString());
        lab.write("main.tf", main);
        terraform("init").ok();
        // The old leader must answer for the quorum, and the agent of a stand-in is upgraded by hand.
        String command = apply("-var", "nodes={s2 = \"server\"}")
                .exits(1)
                .out()
                .replaceFirst("(?s).*run there: (cd [^\n]*).*", "$1");
        lab.exec(
                        "",
                        "sh",
                        "-c",
                        "PATH=$0:$PATH; " + command,
                        Lab.PROGRAMS.resolve("bin").toString())
                .awaitOutput("listening on");
        apply("-var", "nodes={s2 = \"server\"}").ok();
        assertThat(lab.ran()).containsExactly("init", "join s2", "leave s1");
    }

    @Test
    void aChangedVarOrFileRunsUpAndOutputsStandWhenTheNodesAreOutOfReach() {
        Path plugins = Needs.cachedEvenInCi("provider/plugins");
        lab.env(
                "TF_CLI_CONFIG_FILE",
                lab.write(
                                "terraformrc",
                                "provider_installation {\n filesystem_mirror { path = " + Json.text(plugins.toString())
                                        + " }\n}\n")
                        .toString());
        lab.plan(STEPS + "configure: [{file: sent, source: 'conf/${var.size}'}]\n");
        lab.write("conf/large", "one");
        lab.write(
                "main.tf",
                lab.read("main.tf")
                                .replace("source = \"./modules/cluster/up", "source = \"./modules/cluster")
                                .replace("vars   = {}", "vars = { size = \"large\" }")
                        + "output \"id\" { value = module.cluster.outputs[\"init.id\"] }\n");
        terraform("init").ok();
        assertThat(apply().ok().out()).contains("id = \"c-1\"");
        assertThat(lab.read("sent")).isEqualTo("one");

        stopStandIns();
        lab.delete(".muster");
        terraform("plan", "-detailed-exitcode").ok();
        lab.write("conf/large", "two");
        assertThat(terraform("plan", "-detailed-exitcode").exits(2).out())
                .contains("terraform_data.up[0] must be replaced");
    }

    @Test
    void theModuleWithNoProviderFindsThePlansFilesByItself() {
        lab.write("main.tf", """
                variable "size" { default = "a" }
                module "up" {
                  source = "./modules/cluster/up"
                  muster = "true"
                  plan   = "muster.yaml"
                  vars   = { size = var.size }
                  nodes  = { s1 = { role = "server", vars = { zone = "z/1" } } }
                }
                """);
        lab.delete("machines.tf");
        lab.plan("""
                cluster: life
                secrets: {token: {file: token}}
                setup: {script: bin/setup.sh}
                roles:
                  server:
                    configure:
                      - {file: a, source: "conf/${node.name}.${var.size}"}
                      - {file: b, source: "zones/${var.zone}/", triggers: [{path: watched}]}
                """);
        List<String> files = List.of("token", "bin/setup.sh", "conf/s1.a", "zones/z/1/deep/file", "watched");
        files.forEach(file -> lab.write(file, "one"));
        terraform("init").ok();
        apply().ok();
        lab.write("conf/s1.b", "not read");
        terraform("plan", "-detailed-exitcode").ok();
        terraform("plan", "-detailed-exitcode", "-var", "size=c").exits(2);
        for (String file : files) {
            lab.write(file, "two");
            assertThat(terraform("plan", "-detailed-exitcode").code()).as(file).isEqualTo(2);
            lab.write(file, "one");
        }
    }

    private Run apply(String... options) {
        return terraform(Stream.concat(Stream.of("apply", "-auto-approve"), Stream.of(options))
                .toArray(String[]::new));
    }

    private Run terraform(String... arguments) {
        return lab.exec(
                "", Stream.concat(Stream.of("terraform"), Stream.of(arguments)).toArray(String[]::new));
    }
}
