package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.util.List;
import muster.coordinator.api.StatusReport;
import muster.coordinator.model.Cause;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Needs;
import muster.e2e.lab.Run;
import muster.e2e.lab.Trees;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class ChangesTest {
    private static final String PLAN = """
        cluster: lab
        roles: {manager: {parallel: 1}}
        vars: {version: 1.10, farewell: bye}
        ready: [{run: 'echo "ready $MUSTER_NODE" >>ran', retry: 0}]
        configure:
          - {name: version, run: 'echo "set $MUSTER_NODE $V" >>ran; [ "$V" != bad ]', env: {V: "${var.version}"}}
          - {name: reload, run: 'echo "reload $MUSTER_NODE" >>ran', triggers: [{path: conf}]}
        finish:
          - {run: 'echo "finish $ALL" >>ran; echo "$ALL"', env: {ALL: "${role.manager.names}"}, output: members, public: true}
        leave: [{run: 'echo "$F" >>ran', env: {F: "${var.farewell}"}}]
        """;

    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void changesRollBehindReadyAndStopAtTheFirstFailure() {
        lab.write("conf/a", "one");
        lab.cluster(PLAN, "m1", "m2");
        assertThat(ranBy(0)).contains("set m1 1.10", "reload m2").endsWith("finish m1,m2");

        lab.write("conf/a", "two");
        List<String> rolled = ranBy(0);
        assertThat(rolled).containsExactlyInAnyOrder("reload m1", "ready m1", "reload m2", "ready m2");
        assertThat(rolled.get(1)).isEqualTo(rolled.get(0).replace("reload", "ready"));

        assertThat(lab.muster("events", "--node", "m2")
                        .ok()
                        .out()
                        .lines()
                        .filter(line -> line.contains("configure/reload")))
                .hasSize(2);

        lab.plan(PLAN.replace("1.10", "bad"));
        assertThat(ranBy(1)).singleElement().asString().endsWith(" bad");
        assertThat(lab.status().nodes())
                .extracting(StatusReport.NodeView::cause)
                .anyMatch(Cause.STEP_FAILED::equals)
                .doesNotContain(Cause.NONE);
        lab.plan(PLAN.replace("path: conf", "path: nowhere"));
        assertThat(ranBy(1))
                .as("going back runs the step that failed")
                .singleElement()
                .asString()
                .endsWith(" 1.10");
        assertThat(lab.status().nodes())
                .allSatisfy(node -> assertThat(node.reason())
                        .containsAnyOf("cannot read the path 'nowhere'", "configure/version failed"));

        lab.plan(PLAN);
        lab.up().ok();

        lab.plan(PLAN.replace("1.10", "2"));
        assertThat(ranBy(0)).containsExactlyInAnyOrder("set m1 2", "ready m1", "set m2 2", "ready m2");

        lab.write("elsewhere/muster.yaml", PLAN.replace("1.10", "2").replace("bye", "so long"));
        lab.write("elsewhere/conf/a", "two");
        assertThat(ranBy(0, "--plan", "elsewhere/muster.yaml", "--key-file", "muster.key", "--nodes", "nodes.yaml"))
                .isEmpty();
        lab.onNode("m2", "leave").ok();
        assertThat(lab.ran()).containsExactly("so long");
    }

    @Test
    void alwaysRunsOncePerUp() {
        lab.cluster(
                "cluster: lab\nroles: {manager: {}}\nfinish: [{run: echo once >>ran}, {run: echo \"each $HERE\" >>ran, where: coordinator, triggers: [always]}]\n",
                "m1");
        lab.env("HERE", "beside the coordinator");
        assertThat(ranBy(0)).containsExactly("once", "each beside the coordinator");
        assertThat(ranBy(0)).containsExactly("each beside the coordinator");
    }

    @Test
    void aDryRunSaysWhatUpThenDoesAndChangesNothing() throws IOException {
        lab.cluster(Lab.PLAN, "m1", "w1");
        String journal = lab.read("state-m1/journal");
        assertThat(lab.up("--dry-run").ok().out())
                .containsSubsequence("m1  init/1", "the cluster is not formed", "m1  admit/1 for w1", "w1  join/1");
        assertThat(lab.path(".muster")).doesNotExist();
        assertThat(lab.read("state-m1/journal")).isEqualTo(journal);
        lab.up().ok();
        assertThat(lab.up("--dry-run").ok().out()).isEqualTo("Nothing would run.\n");

        lab.plan(Lab.PLAN.replace("run: test", "run: true; test"));
        lab.list("m1", "w2");
        JsonNode rehearsed =
                Trees.parse(lab.up("--dry-run", "--prune", "--json").ok().out());
        assertThat(rehearsed.get("actions"))
                .map(action ->
                        action.get("node").asText() + " " + action.get("action").asText() + " "
                                + action.get("step").asText())
                .containsSubsequence("w1 leave ", "m1 run evict/1 for w1")
                .containsSubsequence("m1 run admit/1 for w2", "w2 run join/1");
        assertThat(rehearsed.toString()).contains("would be removed", "join was edited");
        lab.boot("w2");
        assertThat(ranBy(0, "--prune")).containsExactlyInAnyOrder("leave w1 remove", "evict w1", "admit w2", "join w2");
    }

    @Test
    void execKeepsToItsLimitAndReportsEachNode() {
        lab.cluster(Lab.PLAN, "m1", "w1", "w2", "w3");
        lab.up().ok();
        lab.agent("w3").kill();
        Run exec = lab.muster(
                        "exec",
                        "--role",
                        "worker",
                        "--parallel",
                        "1",
                        "--json",
                        "--",
                        "mkdir seat; sleep 0.2; rmdir seat; echo $MUSTER_NODE; [ $MUSTER_NODE = w1 ] || exit 9")
                .exits(1);
        assertThat(exec.out().replaceAll("\\s+", " "))
                .contains(
                        "\"node\": \"w1\", \"exit_code\": 0, \"error\": null, \"output\": \"w1\\n\"",
                        "\"node\": \"w2\", \"exit_code\": 9",
                        "\"node\": \"w3\", \"exit_code\": null, \"error\": \"not run: connection refused");
        assertThat(lab.muster("exec", "--node", "m1", "--", "printf", "%s\\n", "$(id); x")
                        .ok()
                        .out())
                .isEqualTo("[m1] $(id); x\n");
        assertThat(lab.muster("exec", "--node", "m2", "--", "true").exits(2).err())
                .contains("Did you mean 'm1'?");
    }

    @Test
    void ansibleReadsTheInventory() {
        Needs.programs("ansible-inventory");
        lab.plan(Lab.PLAN);
        lab.list("m1", "w1");
        lab.write(
                "inventory.yaml",
                lab.muster("status", "--format", "ansible").ok().out());
        lab.env("ANSIBLE_HOME", lab.path("ansible").toString());
        assertThat(lab.exec("", "ansible-inventory", "-i", "inventory.yaml", "--graph", "--vars", "worker")
                        .ok()
                        .out())
                .contains("--w1", "ansible_host = " + lab.address("w1"))
                .doesNotContain("m1");
    }

    private List<String> ranBy(int exit, String... options) {
        lab.delete("ran");
        lab.up(options).exits(exit);
        return lab.ran();
    }
}
