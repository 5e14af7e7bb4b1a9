package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Needs;
import muster.e2e.lab.Run;
import muster.e2e.lab.Trees;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Opens what each released format wrote. The fixtures' key protects nothing. */
class CompatibilityTest {
    static final Path FIXTURES = Lab.ROOT.resolve("e2e/src/test/fixtures");
    static final Map<String, String> FILES = Map.of(
            "key",
            "muster.key",
            "muster.yaml",
            "muster.yaml",
            "store.db",
            ".muster/store.db",
            "m1.journal",
            "state-m1/journal",
            "w1.journal",
            "state-w1/journal",
            "m1.json",
            "m1.json",
            "w1.json",
            "w1.json",
            "token",
            "token",
            "viewer.json",
            "viewer.json",
            "status.json",
            "status.json");

    /** The files that the fixtures' plans read. */
    static final Map<String, String> INPUTS = Map.of(
            "sent",
            "content",
            "secret",
            "a-password",
            "step.sh",
            "echo script >>ran\n",
            "template",
            "${node.name} is ${var.size}\n");

    static final String TERRAFORM_PROJECT = """
        module "cluster" {
          source = "./modules/cluster/up"
          muster = "true"
          plan   = "muster.yaml"
          nodes  = { m1 = { role = "manager", address = "192.0.2.1", id = "i-1" } }
        }
        """;

    @RegisterExtension
    final Lab lab = new Lab();

    static List<Path> versions() throws IOException {
        try (Stream<Path> folders = Files.list(FIXTURES)) {
            return folders.toList();
        }
    }

    @ParameterizedTest
    @MethodSource("versions")
    void aStoredClusterCarriesOn(Path version) throws IOException {
        restore(version);
        assertThat(lab.muster(
                                "user-data",
                                "--role",
                                "worker",
                                "--node",
                                "w1",
                                "--listen",
                                lab.address("w1"),
                                "--format",
                                "agent-config")
                        .ok()
                        .out())
                .isEqualTo(lab.read("w1.json"));
        assertThat(lab.muster("output", "init.token", "--show-secrets").ok().out())
                .isEqualTo(lab.read("token"));
        lab.boot("m1", "w1");
        assertThat(Trees.parse(lab.up("--dry-run", "--json").ok().out()).findValuesAsText("action"))
                .doesNotContain("run", "leave");
        lab.up().ok();
        assertThat(lab.muster("events").ok().out()).contains("initialized");
        lab.delete(".muster");
        lab.serve("a").awaitOutput("w1: ready");
        lab.muster("status", "--wait", "--server", lab.address("a")).ok();
        assertThat(lab.ran()).isEmpty();
        JsonNode status =
                Trees.parse(lab.muster("status", "--json", "--server", lab.address("a"), "--credential", "viewer.json")
                        .ok()
                        .out());
        JsonNode earlier = Trees.parse(lab.read("status.json"));
        earlier.fieldNames()
                .forEachRemaining(key -> assertThat(status.has(key)).as(key).isTrue());
        earlier.at("/nodes/0")
                .fieldNames()
                .forEachRemaining(key ->
                        assertThat(status.at("/nodes/0").has(key)).as(key).isTrue());
        lab.onNode("w1", "leave").ok();
        assertThat(lab.ran()).startsWith("leave w1 remove");
    }

    @Test
    void aRotationThatTheReleaseBeganIsFinished() throws IOException {
        restore(FIXTURES.resolve("2-rotating"));
        lab.boot("m1", "w1");
        lab.up().ok();
        lab.muster("rotate-key").ok();
        assertThat(lab.keys().stage()).isEmpty();
        lab.up().ok();
        assertThat(lab.ran()).isEmpty();
    }

    /** Its id is what makes it the same cluster. */
    @Test
    void aReleasedTerraformStateKeepsItsId() throws IOException {
        Needs.evenInCi(Needs.has("terraform"), "terraform is not on PATH");
        lab.exec("", "cp", "-R", Lab.ROOT.resolve("terraform").toString(), "modules")
                .ok();
        lab.plan(Lab.PLAN);
        lab.write("main.tf", TERRAFORM_PROJECT + "output \"id\" { value = module.cluster.state_id }\n");
        String released = Files.readString(FIXTURES.resolve("2/terraform-state.json"));
        lab.write("terraform.tfstate", released);
        lab.env("CHECKPOINT_DISABLE", "1");
        lab.shell("terraform init && terraform apply -auto-approve").ok();
        assertThat(released)
                .contains("\"id\": \""
                        + lab.shell("terraform output -raw id").ok().out() + "\"");
    }

    @Test
    void aNewerFormatIsRefusedAndLeftAlone() throws IOException {
        restore(FIXTURES.resolve("1"));
        Map.of(
                        ".muster/store.db",
                        List.of("{\"version\":1,", "{\"version\":9,"),
                        "state-m1/journal",
                        List.of("muster-journal 1", "muster-journal 9"),
                        "w1.json",
                        List.of("\"version\": 1", "\"version\": 9"))
                .forEach((file, edit) -> {
                    String newer = lab.read(file).replace(edit.get(0), edit.get(1));
                    lab.write(file, newer);
                    Run refused =
                            file.startsWith(".muster") ? lab.up() : lab.startAgent(file.contains("m1") ? "m1" : "w1");
                    assertThat(refused.code()).isPositive();
                    assertThat(refused.err())
                            .contains("is in format 9, from a newer muster")
                            .containsIgnoringCase("upgrade");
                    assertThat(lab.read(file)).isEqualTo(newer);
                });
    }

    private void restore(Path version) throws IOException {
        for (Map.Entry<String, String> file : FILES.entrySet()) {
            Files.copy(
                    version.resolve(file.getKey()),
                    lab.write(file.getValue(), ""),
                    StandardCopyOption.REPLACE_EXISTING);
        }
        INPUTS.forEach(lab::write);
        lab.list("m1", "w1");
        Stream.of("m1", "w1")
                .forEach(node -> lab.write(
                        node + ".json", lab.read(node + ".json").replaceFirst("127\\.[0-9.]+", lab.address(node))));
    }
}
