package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertAll;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Needs;
import muster.e2e.lab.Run;
import muster.e2e.lab.StateServer;
import muster.e2e.lab.Wait;
import muster.protocol.util.Json;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Real Terraform and OpenTofu on generated projects, in the hands of someone who has not read the manual. */
class TerraformHabitsTest {
    private static final String PLAN = """
            cluster: habits
            roles: {server: {}}
            init: [{run: 'echo init >>"$LAB/ran"'}]
            join: [{run: 'echo join >>"$LAB/ran"'}]
            leave: [{run: 'echo leave >>"$LAB/ran"'}]
            """;

    @RegisterExtension
    final Lab lab = new Lab();

    private String program = "terraform";

    @BeforeEach
    void setUpTerraform() {
        Needs.evenInCi(Needs.has("terraform"), "terraform is not on PATH");
        lab.env("CHECKPOINT_DISABLE", "1");
        lab.env("TF_CLI_ARGS", "-no-color");
        lab.env("TF_VAR_muster", Lab.PROGRAMS.resolve("bin/muster").toString());
    }

    /** With `scripts/test --long`, each of the sixteen. */
    static Stream<Arguments> renames() {
        return IntStream.range(0, 16)
                .filter(bits -> Boolean.getBoolean("muster.long")
                        || List.of(0b1000, 0b0111).contains(bits))
                .mapToObj(bits -> Arguments.of(
                        (bits & 1) == 0 ? "terraform" : "tofu",
                        (bits & 2) == 0 ? "local" : "http",
                        (bits & 4) == 0 ? "cluster/up" : "cluster",
                        (bits & 8) == 0 ? "s1" : "s2"));
    }

    @ParameterizedTest
    @MethodSource("renames")
    void aModuleThatIsRenamedAsItsMachinesAreReplacedKeepsItsCluster(
            String tool, String backend, String module, String successor) throws IOException {
        if (tool.equals("tofu")) {
            program = Needs.cachedEvenInCi("tofu/bin/tofu").toString();
            lab.env("PATH", Path.of(program).getParent() + ":" + System.getenv("PATH"));
        }
        lab.muster("new", "--terraform").ok();
        lab.plan(PLAN);
        mirrorProvider();
        lab.write(
                "main.tf",
                lab.read("main.tf").replace("source = \"./modules/cluster/up", "source = \"./modules/" + module));
        if (backend.equals("http")) {
            lab.write("backend.tf", lab.own(new StateServer()).backend());
        }
        run("init").ok();
        run("apply", "-auto-approve", "-var", "nodes={s1 = \"server\"}").ok();

        lab.delete(".muster");
        String inACleanCheckout = lab.muster("status").ok().out();
        lab.delete(".muster");
        String dryRun = lab.up("--dry-run").all();
        renameAndReplaceWith(successor);

        assertAll(
                () -> assertThat(inACleanCheckout).contains("habits is ready: 1 of 1"),
                () -> assertThat(dryRun).contains("using the node list in Terraform's state"),
                () -> assertThat(lab.ran()).containsExactly("init", "join", "leave"));
    }

    /** With `scripts/test --long`, a remote state too, which is written 20 s into an apply. */
    static Stream<String> backends() {
        return Boolean.getBoolean("muster.long") ? Stream.of("local", "http") : Stream.of("local");
    }

    @ParameterizedTest
    @MethodSource("backends")
    void soDoesOneThatReadsTheStateOnlyOnceItsMachinesExist(String backend) throws IOException {
        lab.muster("new", "--terraform").ok();
        lab.plan(PLAN);
        mirrorProvider();
        lab.write(
                "main.tf",
                lab.read("main.tf")
                        .replace(
                                "source = \"./modules/cluster/up\"",
                                "depends_on = [terraform_data.node]\nsource = \"./modules/cluster\""));
        if (backend.equals("http")) {
            lab.write("backend.tf", lab.own(new StateServer()).backend() + """
                    module "user_data" {
                      source = "./modules/user-data"
                      muster = var.muster
                      plan   = "muster.yaml"
                    }
                    """);
            lab.write("stand-in.sh", "[ \"$NAME\" != s2 ] || sleep 21\n" + lab.read("stand-in.sh"));
        }
        run("init").ok();
        run("apply", "-auto-approve", "-var", "nodes={s1 = \"server\"}").ok();

        renameAndReplaceWith("s2");

        assertThat(lab.ran()).containsExactly("init", "join", "leave");
    }

    @LongRun
    @Test
    void aStateThatIsPutBackFindsItsClusterAfterOthersWereTriedAndDestroyed() {
        lab.muster("new", "--terraform").ok();
        lab.plan(PLAN);
        lab.env("TF_VAR_nodes", "{s1 = \"server\"}");
        run("init").ok();
        run("apply", "-auto-approve").ok();
        lab.shell("cp terraform.tfstate old").ok();
        run("apply", "-auto-approve", "-var", "image=2").ok();
        lab.shell("mv terraform.tfstate good").ok();

        run("apply", "-auto-approve").exits(1);
        run("destroy", "-auto-approve").ok();
        lab.shell("cp old terraform.tfstate; rm -r .muster").ok();
        run("apply", "-auto-approve", "-var", "image=3").exits(1);
        lab.shell("cp good terraform.tfstate").ok();

        assertThat(lab.muster("status").ok().out()).contains("habits is ready: 1 of 1");
        lab.up().ok();
        assertThat(lab.ran()).containsExactly("init", "join", "leave");
    }

    @Test
    void theEtcdProjectAppliesAsItStands() {
        Needs.programs("etcd", "etcdctl");
        lab.muster("new", "--terraform", "--recipe", "etcd").ok();
        run("init").ok();
        run("apply", "-auto-approve").ok();

        lab.muster("certificate", "etcd", "--name", "admin", "--to", "certs").ok();
        assertThat(lab.shell("cd certs; etcdctl --cacert ca.pem --cert cert.pem --key key.pem --endpoints https://"
                                + lab.node("server1").address() + ":2379 member list")
                        .ok()
                        .out()
                        .lines())
                .hasSize(3)
                .allMatch(line -> line.contains(", started, ") && line.endsWith(", false"));
    }

    @LongRun
    @ParameterizedTest
    @ValueSource(strings = {"cluster", "cluster/up"})
    void anApplyWithNothingElseToDoRenewsWhatIsDue(String module) {
        lab.muster("new", "--terraform").ok();
        lab.plan(PLAN + "setup: [{certificate: " + Json.text(lab.path("tls").toString())
                + ", authority: app, lifetime: 12s}]\n");
        mirrorProvider();
        lab.write(
                "main.tf",
                lab.read("main.tf").replace("source = \"./modules/cluster/up", "source = \"./modules/" + module));
        lab.env("TF_VAR_nodes", "{s1 = \"server\"}");
        run("init").ok();
        run("apply", "-auto-approve").ok();
        String first = lab.read("tls/cert.pem");

        Wait.value(
                "half of its life to pass",
                () -> lab.shell("openssl x509 -checkend 5 -in tls/cert.pem").code(),
                code -> code == 1);
        run("apply", "-auto-approve").ok();

        assertThat(lab.read("tls/cert.pem")).isNotEqualTo(first);
    }

    private void renameAndReplaceWith(String successor) {
        lab.delete(".muster");
        lab.write("main.tf", lab.read("main.tf").replace("module \"cluster\"", "module \"renamed\""));
        lab.write("machines.tf", lab.read("machines.tf").replace("module.cluster.", "module.renamed."));
        run("init").ok();
        run("apply", "-auto-approve", "-var", "image=2", "-var", "nodes={" + successor + " = \"server\"}")
                .ok();
    }

    /** Each program looks for it under its own registry's name. */
    private void mirrorProvider() {
        lab.exec(
                        "",
                        "sh",
                        "-ec",
                        "cp -R \"$0\" plugins; cp -R plugins/registry.terraform.io plugins/registry.opentofu.org",
                        Needs.cachedEvenInCi("provider/plugins").toString())
                .ok();
        String mirror = "provider_installation {\n filesystem_mirror { path = "
                + Json.text(lab.path("plugins").toString()) + " }\n}\n";
        lab.env("TF_CLI_CONFIG_FILE", lab.write("terraformrc", mirror).toString());
    }

    private Run run(String... arguments) {
        return lab.exec(
                "", Stream.concat(Stream.of(program), Stream.of(arguments)).toArray(String[]::new));
    }
}
