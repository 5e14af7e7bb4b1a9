package muster.e2e;

import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import muster.e2e.lab.Lab;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * Writes a new folder of compatibility fixtures from this version. Run it when a format's version is raised, and never
 * rewrite an existing folder: {@code scripts/test -Dtest=FixtureWriter -Dmuster.newFixtures=NAME}
 */
class FixtureWriter {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void writes() throws IOException {
        lab.write("sent", "content");
        lab.cluster(
                Lab.PLAN.replace("run: test", "run: echo joining; test")
                        + "setup: [{file: received, source: sent}]\nconfigure: [{run: echo configure >>ran}]\nfinish: [{run: echo finish >>ran}]\n",
                "m1",
                "w1");
        lab.muster("retry", "w1").ok();
        lab.up().ok();
        assertThat(keep("").resolve("store.db")).isNotEmptyFile();
    }

    /** Its plan has every kind of step, so its store holds the input digest of each. */
    @ParameterizedTest
    @CsvSource({"-rotating, rotate-key --keep-user-data --until trust", "-rotated, rotate-key --keep-user-data"})
    void writesARotatedCluster(String suffix, String command) throws IOException {
        CompatibilityTest.INPUTS.forEach(lab::write);
        lab.cluster(Lab.PLAN + """
            vars: {size: small}
            secrets: {s: {file: secret}}
            configure:
              - run: echo configure >>ran
                env: {SIZE: "${var.size}", S: "${secret.s}", T: "${init.token}"}
                triggers: [{path: sent}]
              - {script: step.sh}
              - {file: "sent-${node.name}", source: sent, mode: "0640"}
              - {file: "filled-${node.name}", template: template}
              - {file: "written-${node.name}", content: "${node.role}"}
            finish: [{run: echo finish >>ran, triggers: [{path: sent}]}]
            """, "m1", "w1");
        lab.up().ok();
        lab.muster(command.split(" ")).ok();
        assertThat(keep(suffix).resolve("key")).content().contains(".");
    }

    @Test
    void writesATerraformState() throws IOException {
        lab.exec("", "cp", "-R", Lab.ROOT.resolve("terraform").toString(), "modules")
                .ok();
        lab.plan(Lab.PLAN);
        lab.write("main.tf", CompatibilityTest.TERRAFORM_PROJECT);
        lab.env("CHECKPOINT_DISABLE", "1");
        lab.shell("terraform init && terraform apply -auto-approve").ok();
        assertThat(Files.copy(lab.path("terraform.tfstate"), folder("").resolve("terraform-state.json")))
                .isNotEmptyFile();
    }

    private Path keep(String suffix) throws IOException {
        lab.write(
                "viewer.json",
                lab.muster("viewer", "oncall", "--lifetime", "36500d").ok().out());
        lab.write("status.json", lab.muster("status", "--json").ok().out().replaceAll("127\\.[0-9.]+", "127.0.0.1"));
        Path folder = folder(suffix);
        for (Map.Entry<String, String> file : CompatibilityTest.FILES.entrySet()) {
            Files.copy(lab.path(file.getValue()), folder.resolve(file.getKey()));
        }
        return folder;
    }

    private static Path folder(String suffix) throws IOException {
        return Files.createDirectories(
                CompatibilityTest.FIXTURES.resolve(requireNonNull(System.getProperty("muster.newFixtures")) + suffix));
    }
}
