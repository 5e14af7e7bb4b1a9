package muster.e2e;

import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import muster.e2e.lab.Hcl;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Needs;
import muster.e2e.lab.Run;
import muster.e2e.lab.Trees;
import muster.protocol.util.Json;
import org.junit.jupiter.api.Assumptions;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Runs what the modules declare, as Terraform would; and Terraform itself, where it is installed. */
class TerraformTest {
    private static final String PLAN = Lab.GATED_INIT
            + "setup: [{file: 'sent-${node.name}', source: 'conf/${node.name}'}]\nfinish: [{run: echo c-1, output: id, public: true}]\n";

    private static final String PROXY_IN_QUERY = "${replace(var.settings.proxy, \"///.*@/\", \"//\")}";

    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void theModulesCommandAndExchangesFormACluster() throws IOException {
        lab.plan(PLAN);
        lab.write("conf/m1", "one");
        lab.write("conf/w1", "two");
        Map<String, String> inputs = new HashMap<>(Map.of(
                "${var.plan}",
                lab.path("muster.yaml").toString(),
                "${var.muster}",
                Lab.ROOT.resolve("bin/muster").toString(),
                "${join(\",\", var.groups)}",
                "worker",
                "${var.format}",
                "agent-config"));
        Stream.of(
                        "key_file",
                        "cluster",
                        "agent_url",
                        "agent_sha256",
                        "cloud_config",
                        "token_name",
                        "expires",
                        "settings.key_file",
                        "settings.store",
                        "settings.server")
                .forEach(name -> inputs.put("${var." + name + "}", ""));
        inputs.put("${join(\",\", var.coordinators)}", "");
        inputs.put(PROXY_IN_QUERY, "");
        inputs.putAll(Map.of(
                "${jsonencode(var.vars)}",
                "{}",
                "${local.nodes_with_vars}",
                "{}",
                "${terraform.workspace}",
                "default",
                "${module.up.state_id}",
                ""));
        for (String node : List.of("m1", "w1")) {
            inputs.put("${jsonencode(var.nodes)}", Json.text(Map.of(node, lab.roleOf(node))));
            inputs.put("${var.listen}", lab.address(node));
            Map<String, String> userData = external("user-data", "user_data", inputs);
            assertThat(userData).containsOnlyKeys("node/" + node, "group/worker");
            assertThat(userData.toString())
                    .doesNotContain(lab.read("muster.key").strip());
            lab.write(node + ".json", userData.get("node/" + node));
        }
        lab.boot("m1", "w1");
        String nodes = Json.text(Map.of(
                "m1",
                Map.of("role", "manager", "address", lab.address("m1")),
                "w1",
                Map.of("role", "worker", "address", lab.address("w1"))));
        inputs.put("${jsonencode(var.nodes)}", nodes);

        Run cancelled = localExec(nodes);
        lab.awaitFile("begun");
        assertThat(cancelled.handle().info().command().orElseThrow()).endsWith("java");
        cancelled.kill();
        lab.write("go", "");
        assertThat(localExec(nodes).ok().out())
                .contains("lab is ready")
                .doesNotContain(lab.read("token").strip());
        assertThat(lab.ran()).containsExactly("init m1", "admit w1", "join w1");
        assertThat(external("cluster", "outputs", inputs)).containsExactly(Map.entry("finish.id", "c-1"));
        assertThat(lab.feed("{\"command\": \"status\"}", "external").ok().out())
                .contains("\"node/w1\":\"ready\"", "\"state\":\"ready\"");

        Map<String, String> digest = external("cluster", "digest", inputs);
        lab.write("conf/w1", "two");
        assertThat(external("cluster", "digest", inputs)).isEqualTo(digest);
        lab.write("conf/w1", "three");
        assertThat(external("cluster", "digest", inputs)).isNotEqualTo(digest);
        assertThat(lab.feed("{\"command\": \"status\", \"plna\": \"x\"}", "external")
                        .exits(2)
                        .err())
                .contains("Did you mean 'plan'?");
    }

    /** Terraform keeps every argument of a data source in its state. */
    @Test
    void aProxysLoginStaysOutOfTheState() throws IOException {
        JsonNode query = Hcl.parse(
                        Lab.PROGRAMS.resolve("terraform/cluster/main.tf").toString())
                .at("/0/data/external/outputs/0/query");
        assertThat(query.get("proxy").asText()).isEqualTo(PROXY_IN_QUERY);
        Needs.evenInCi(Needs.has("terraform"), "terraform is not on PATH");
        lab.env("CHECKPOINT_DISABLE", "1");
        String expression = PROXY_IN_QUERY.substring(2, PROXY_IN_QUERY.length() - 1);
        for (String login : List.of("", "me:p%40ss@", "me:p@ss@")) {
            assertThat(lab.exec(
                                    expression.replace("var.settings.proxy", "\"socks5://" + login + "bastion:1080\""),
                                    "terraform",
                                    "console")
                            .ok()
                            .out())
                    .isEqualTo("\"socks5://bastion:1080\"\n");
        }
    }

    @Test
    void everyExampleParsesAndValidatesAndNoNodeIsCalledAtDestroy() throws IOException {
        try (Stream<Path> files =
                Stream.concat(Files.walk(Lab.ROOT.resolve("examples")), Files.walk(Lab.ROOT.resolve("terraform")))) {
            List<String> names = files.map(Path::toString)
                    .filter(name -> !name.contains("/.terraform"))
                    .toList();
            assertThat(Hcl.parse(
                            names.stream().filter(name -> name.endsWith(".tf")).toArray(String[]::new)))
                    .hasSizeGreaterThan(8)
                    .flatExtracting(file -> file.findParents("when"))
                    .extracting(provisioner -> provisioner.get("command").asText())
                    .singleElement()
                    .asString()
                    .contains("module-hook destroyed");
            assertThat(names.stream().filter(name -> name.endsWith("muster.yaml")))
                    .hasSizeGreaterThan(6)
                    .allSatisfy(plan -> assertThat(
                                    lab.muster("validate", "--plan", plan).ok().err())
                            .isEmpty());
        }
    }

    @Test
    void terraformAppliesTheLocalExample() {
        String program = Needs.has("terraform") ? "terraform" : "tofu";
        if (!Needs.has(program)) {
            System.err.println(
                    "SKIPPED TerraformTest.terraformAppliesTheLocalExample: neither terraform nor tofu is on PATH");
        }
        Assumptions.assumeTrue(Needs.has(program));
        lab.write("main.tf", Lab.source("examples/local/main.tf").replace("../../terraform/cluster/up", "./up"));
        List.of("main.tf", "files.tf", "renewal.tf")
                .forEach(file -> lab.write("up/" + file, Lab.source("terraform/cluster/up/" + file)));
        lab.plan(Lab.source("examples/local/muster.yaml") + "setup: [{run: test -e fixed}]\n");
        lab.boot("s1", "w1");
        lab.env("CHECKPOINT_DISABLE", "1");
        lab.env("TF_VAR_muster", Lab.ROOT.resolve("bin/muster").toString());
        lab.exec("", program, "init", "-no-color").ok();
        Map<String, Map<String, String>> nodes = new TreeMap<>(Map.of(
                "s1",
                Map.of("role", "server", "address", lab.address("s1")),
                "w1",
                Map.of("role", "worker", "address", lab.address("w1"))));
        assertThat(apply(program, nodes).exits(1).all()).contains("setup/1 failed");
        lab.write("fixed", "");
        assertThat(apply(program, nodes).ok().out()).contains("is tainted", "local is ready: 2 of 2");
        assertThat(apply(program, nodes).ok().out()).contains("No changes");
        nodes.remove("w1");
        assertThat(apply(program, nodes).ok().out()).contains("forgetting w1");
        assertThat(lab.read("terraform.tfstate"))
                .doesNotContain(
                        lab.read("muster.key").strip(),
                        lab.muster("output", "init.token", "--show-secrets")
                                .ok()
                                .out()
                                .strip());

        IntStream.range(0, 1_000)
                .forEach(number ->
                        nodes.put("w" + number, Map.of("role", "worker", "id", "i-" + "0".repeat(150) + number)));
        lab.env(
                "TF_VAR_muster",
                lab.write("check", "#!/bin/sh\nexec '" + Lab.ROOT.resolve("bin/muster") + "' validate\n")
                        .toString());
        lab.exec("", "chmod", "+x", "check").ok();
        assertThat(apply(program, nodes).ok().out()).contains("1001 nodes");
    }

    private Run apply(String program, Map<String, Map<String, String>> nodes) {
        lab.write("terraform.tfvars.json", Json.text(Map.of("nodes", nodes)));
        return lab.exec("", program, "apply", "-auto-approve", "-no-color");
    }

    /** With empty stdin, one pipe for both streams, and the node list split as the module splits a long one. */
    private Run localExec(String nodes) throws IOException {
        JsonNode module = Hcl.parse(
                        Lab.ROOT.resolve("terraform/cluster/up/main.tf").toString())
                .get(0);
        JsonNode provisioner =
                module.at("/resource/terraform_data/up").findValue("local-exec").get(0);
        assertThat(provisioner.get("environment").asText())
                .isEqualTo(
                        "${merge({ MUSTER_REINIT = \"false\" }, local.nodes, local.settings, local.key, { MUSTER = var.muster, MUSTER_PLAN = var.plan })}");
        assertThat(module.get("locals").findValue("nodes").asText())
                .contains("index == 0 ? \"MUSTER_NODES\" : \"MUSTER_NODES_${index + 1}\"");
        String command = provisioner.get("command").asText();
        assertThat(command).doesNotContainPattern("(?<!\\$)\\$\\{(var|local)");
        ProcessBuilder builder =
                new ProcessBuilder("/bin/sh", "-c", command.replace("$${", "${")).redirectErrorStream(true);
        builder.environment()
                .putAll(Map.of(
                        "MUSTER",
                        Lab.ROOT.resolve("bin/muster").toString(),
                        "MUSTER_PLAN",
                        lab.path("muster.yaml").toString(),
                        "MUSTER_REINIT",
                        "false",
                        "MUSTER_NODES",
                        nodes.substring(0, 20),
                        "MUSTER_NODES_2",
                        nodes.substring(20)));
        return lab.own(new Run(builder, ""));
    }

    /** An expression that the test has no value for fails it. */
    private Map<String, String> external(String module, String name, Map<String, String> inputs) throws IOException {
        JsonNode source = Hcl.parse(
                        Lab.ROOT.resolve("terraform/" + module + "/main.tf").toString())
                .get(0)
                .at("/data/external/" + name + "/0");
        Function<JsonNode, String> evaluate = expression -> expression.asText().startsWith("${")
                ? requireNonNull(inputs.get(expression.asText()), expression.asText())
                : expression.asText();
        Map<String, String> query = new TreeMap<>();
        source.get("query").properties().forEach(field -> query.put(field.getKey(), evaluate.apply(field.getValue())));
        String answer = lab.exec(
                        Json.text(query),
                        source.get("program").valueStream().map(evaluate).toArray(String[]::new))
                .ok()
                .out();
        assertThat(Trees.parse(answer)).allMatch(JsonNode::isTextual);
        return Json.fields(answer).orElseThrow();
    }
}
