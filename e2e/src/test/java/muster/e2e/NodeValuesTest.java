package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import muster.e2e.lab.Impostor;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Run;
import muster.e2e.lab.Wire;
import muster.protocol.Message;
import muster.protocol.StepResult;
import muster.protocol.Task;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A name, id, address or output that a node reports is only its own word. */
class NodeValuesTest {
    private static final String HEAD = "cluster: lab\nroles: {manager: {}}\n";

    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void aNameReachesNeitherTheKeyNorThePlan() {
        lab.write("m1.key", "its own");
        String plan = HEAD + """
                setup:
                  - {file: "got-${node.name}", source: "${node.name}.key", on_failure: continue}
                  - {fetch: m1.key, to: "${node.name}.yaml", on_failure: continue}
                  - {file: "${node.name}.yaml", content: its own, where: coordinator, on_failure: continue}
                """;
        lab.cluster(plan, "m1", "muster");
        assertThat(lab.muster("validate").ok().err()).contains("muster.yaml:4: warning", "muster.yaml:5: warning");

        lab.up().ok();

        assertThat(lab.path("got-muster")).doesNotExist();
        assertThat(lab.read("muster.yaml")).isEqualTo(plan);
        assertThat(List.of(lab.read("got-m1"), lab.read("m1.yaml"))).containsOnly("its own");
        assertThat(lab.muster("events").ok().out()).contains("the cluster's key", "the plan");
    }

    @Test
    void anOutputReachesNoneOfTheProjectsFilesAndPicksNoFolder() throws IOException {
        lab.write("certs/ca/key.pem", "the authority's");
        lab.write("certs/m1.pem", "its own");
        lab.write("password", "a secret");
        lab.write("prepare.sh", "true");
        Files.createSymbolicLink(lab.path("certs/alias"), lab.path("muster.key"));
        lab.cluster(HEAD + """
                secrets: {unused: {file: password}}
                setup:
                  - script: prepare.sh
                  - run: echo '{"id":"ca", "own":"m1.pem", "alias":"alias", "secret":"password", "list":"nodes.json", "script":"prepare.sh", "store":"store.db"}'
                    outputs: [id, own, alias, secret, list, script, store]
                    public: true
                  - {file: got/1, source: "certs/${node.id}", on_failure: continue}
                  - {file: got/2, source: "certs/${node.alias}", on_failure: continue}
                  - {file: got/3, source: "${node.secret}", on_failure: continue}
                  - {file: got/4, source: ".muster/${node.store}", on_failure: continue}
                  - {fetch: password, to: "${node.list}", on_failure: continue}
                  - {fetch: password, to: "${node.script}", on_failure: continue}
                  - {fetch: password, to: "new/../${node.script}", on_failure: continue}
                  - {file: got/own, source: "certs/${node.own}"}
                  - {file: got/5, source: "certs/${node.id}/key.pem"}
                """, "m1");
        assertThat(lab.muster("validate").ok().err()).contains("warning: a node chooses ${node.id}");

        assertThat(lab.up().exits(1).out()).contains("${node.id}", "folder");

        assertThat(lab.path("got").toFile().list()).containsExactly("own");
        assertThat(lab.path("nodes.json")).doesNotExist();
        assertThat(lab.read("prepare.sh")).isEqualTo("true");
    }

    @Test
    void aListedNamePicksAFolderAndOneThatANodeChoseDoesNot() {
        lab.write("certs/ca/key.pem", "the authority's");
        lab.write("certs/m1/key.pem", "its own");
        lab.cluster(Lab.PLAN + "setup: [{file: got, source: 'certs/${node.name}'}]\n", "m1");
        lab.serve("a").awaitOutput("m1: ready");
        assertThat(lab.read("got/key.pem")).isEqualTo("its own");

        Wire rogue = Impostor.enrol(lab, "ca", "127.0.0.1", Impostor.BLANK);
        String step = rogue.expect(Message.Run.class).task().id();
        rogue.send(new Message.FileRequest(1, step, Message.FileRequest.Verb.GET, "key.pem", 0, 0, ""));

        assertThat(rogue.expect(Message.FileReply.class).error()).contains("folder");
    }

    @Test
    void aListedNodesFilesMayLieBesideTheStoreAndInAFolderCalledEnv() {
        lab.write("env/m1.env", "its own");
        lab.cluster(HEAD + "setup: [{file: got, source: 'env/${node.name}.env'}]\n", "m1");
        lab.up("--store", ".").ok();
        assertThat(lab.read("got")).isEqualTo("its own");
    }

    @Test
    void whatANodeReportsIsKeptOnlyAsFarAsThePlanAsksForIt() throws IOException {
        lab.cluster(Lab.PLAN.replace("worker: {}", "worker: {setup: [{name: s, run: s}, {name: t, run: t}]}"), "m1");
        Run serve = lab.serve("a").awaitOutput("m1: ready");
        Map<String, String> junk =
                IntStream.range(0, 10).boxed().collect(Collectors.toMap(n -> "o" + n, n -> "x".repeat(200_000)));
        Wire rogue = Impostor.enrol(lab, "w1", "127.0.0.1", Impostor.BLANK);
        Task task = rogue.expect(Message.Run.class).task();

        rogue.send(new Message.Result(new StepResult(
                task.id(),
                1,
                task.run(),
                "",
                "evict/1 for m1",
                StepResult.Status.DONE,
                1,
                0,
                "",
                junk,
                false,
                List.of())));
        rogue.expect(Message.Run.class);

        assertThat(lab.bytesUnder(".muster").length()).isLessThan(1_500_000);
        assertThat(serve.awaitOutput("w1: ran").all()).contains("w1: ran setup/s");
    }

    @Test
    void aClusterNameThatNoCertificateCanHoldIsRefused() {
        lab.plan(HEAD.replace("lab", "prod.example."));
        assertThat(lab.muster("validate").exits(2).err()).contains("muster.yaml:1", "dot");
    }
}
