package muster.e2e;

import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import muster.coordinator.pki.Authority;
import muster.e2e.lab.Lab;
import muster.protocol.Endpoint;
import muster.protocol.Message;
import muster.protocol.link.Link;
import muster.protocol.link.Network;
import muster.protocol.tls.Credential;
import muster.protocol.tls.Identity;
import muster.protocol.tls.Tls;
import muster.protocol.util.Json;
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
        List<String> transcript = new CopyOnWriteArrayList<>();
        tap("w1", transcript);
        lab.write(
                "nodes.yaml",
                lab.read("nodes.yaml")
                        .replace(
                                lab.address("w1") + "}", lab.address("w1") + ", connect: " + lab.address("tap") + "}"));
        lab.up().ok();
        lab.muster("logs", "w1").ok();
        Path folder = keep("");
        lab.muster("remove", "w1").ok();
        Files.write(folder.resolve("wire.txt"), transcript);
        assertThat(transcript).anyMatch(line -> line.contains("\"left\""));
    }

    /** Its plan has every kind of step, so its store holds the input digest of each. */
    @ParameterizedTest
    @CsvSource({"-rotating, rotate-key --until trust", "-rotated, rotate-key"})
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

    /** Stands between the coordinator and a node, with the node's own key, and notes every message. */
    private void tap(String node, List<String> transcript) throws IOException {
        Credential credential = lab.credentialOf(node);
        Authority authority = lab.keys().authority();
        Network network = lab.own(new Network(1));
        network.listen(new Endpoint(lab.address("tap"), 7423), new Tls(() -> credential, authority.pin()), 8, () -> {
            CompletableFuture<Link> coordinator = new CompletableFuture<>();
            CompletableFuture<Link> agent = new CompletableFuture<>();
            coordinator.thenRun(() -> network.dial(
                    new Endpoint(lab.address(node), 7423),
                    authority.tls(Identity.Kind.COORDINATOR),
                    new Forwarder("<", agent, coordinator, transcript)));
            return new Forwarder(">", coordinator, agent, transcript);
        });
    }

    private record Forwarder(
            String arrow, CompletableFuture<Link> from, CompletableFuture<Link> to, List<String> transcript)
            implements Link.Listener {
        @Override
        public void opened(Link link) {
            from.complete(link);
        }

        @Override
        public void received(Link link, Message message) {
            // Without the names and paths of the machine that wrote it.
            transcript.add(arrow + " "
                    + Json.text(message)
                            .replaceAll(
                                    "\"addresses\":\\[[^]]*]",
                                    "\"addresses\":[{\"device\":\"lo\",\"ip\":\"127.0.0.1\"}]")
                            .replaceAll("/tmp/[^\"]*/", "")
                            .replaceAll("[\\w.-]+@[\\w.-]+", "ci@runner"));
            to.join().send(message);
        }

        @Override
        public void closed(Link link, String why) {
            to.thenAccept(Link::close);
        }
    }
}
