package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.stream.Stream;
import muster.e2e.lab.Consul;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Run;
import muster.e2e.lab.Wait;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class ConsulRecipeTest {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    @LongRun
    void formsThreeServersAndLosesOneCleanly() {
        lab.plan(Consul.recipe(lab));
        lab.list("s1", "s2", "s3");
        lab.write("nodes.yaml", lab.read("nodes.yaml") + "c1: {role: client, address: " + lab.address("c1") + "}\n");
        lab.configure("c1", "client", "c1");
        lab.boot("s1", "s2", "s3", "c1");
        Run up = lab.up().ok();
        assertThat(names("operator", "raft", "list-peers")).containsExactly("s1", "s2", "s3");
        assertThat(names("members")).containsExactly("c1", "s1", "s2", "s3");
        assertThat(lab.exec("", Consul.program(), "operator", "autopilot", "get-config")
                        .ok()
                        .out())
                .contains("CleanupDeadServers = false");
        String key = lab.muster("output", "init.gossip_key", "--show-secrets")
                .ok()
                .out()
                .strip();
        assertThat(lab.read("consul/c1/consul.json")).contains(key);
        assertThat(up.all()).doesNotContain(key);

        assertThat(lab.muster("remove", "s1").ok().out()).contains("s1 evicted").doesNotContain("unconfirmed");
        assertThat(names("operator", "raft", "list-peers")).containsExactly("s2", "s3");
        assertThat(lab.path("consul/s1/data/raft")).isNotEmptyDirectory();

        lab.agent("c1").kill();
        Run removal = lab.start("remove", "c1").awaitOutput("Consul still runs on c1");
        ProcessHandle.of(Long.parseLong(lab.read("consul/c1/pid").strip()))
                .orElseThrow()
                .destroyForcibly();
        assertThat(removal.ok().out()).contains("c1 evicted");
        Wait.value("the members", () -> names("members"), List.of("s2", "s3")::equals);

        // Gossip holds the dead one's name for a while, and turns its successor away.
        lab.address("c1", lab.address("elsewhere"));
        lab.list("s2", "s3");
        lab.write("nodes.yaml", lab.read("nodes.yaml") + "c1: {role: client, address: " + lab.address("c1") + "}\n");
        lab.configure("c1", "client", "c1");
        lab.rebuild("c1");
        lab.up().ok();
        assertThat(names("catalog", "nodes")).containsExactly("c1", "s2", "s3");
        // It puts itself in the catalog all the same, so gossip must have it too.
        assertThat(Stream.of("s2", "s3").flatMap(server -> namesAt(server, "members").stream()))
                .contains("c1");
    }

    @LongRun
    @Test
    void aLoneServerIsSwappedWithoutASecondCluster() {
        lab.cluster(Consul.recipe(lab), "s1");
        lab.up().ok();
        lab.env("CONSUL_HTTP_ADDR", lab.address("s1") + ":8500");
        lab.exec("", Consul.program(), "kv", "put", "kept/first", "yes").ok();
        lab.write("earlier.yaml", lab.read("nodes.yaml"));
        lab.list("s2");
        lab.boot("s2");
        assertThat(lab.up("--prune").exits(4).err()).contains("would remove every member", "--earlier-nodes");
        lab.up("--prune", "--earlier-nodes", "earlier.yaml").ok();
        assertThat(names("operator", "raft", "list-peers")).containsExactly("s2");
        assertThat(lab.exec("", Consul.program(), "kv", "get", "kept/first")
                        .ok()
                        .out())
                .isEqualTo("yes\n");
    }

    @LongRun
    @Test
    void theAdviceForAVoterThatRunsOnKeepsTheQuorum() {
        lab.cluster(Consul.recipe(lab), "s1", "s2");
        lab.up().ok();
        lab.agent("s1").kill();
        Run removal = lab.start("remove", "s1").awaitOutput("run consul leave on it");
        lab.env("CONSUL_HTTP_ADDR", lab.address("s1") + ":8500");
        lab.exec("", Consul.program(), "leave").ok();
        assertThat(removal.ok().out()).contains("s1 evicted");
        assertThat(names("operator", "raft", "list-peers")).containsExactly("s2");
    }

    private List<String> names(String... arguments) {
        return namesAt("s2", arguments);
    }

    private List<String> namesAt(String server, String... arguments) {
        lab.env("CONSUL_HTTP_ADDR", lab.address(server) + ":8500");
        return Wait.value(
                        "an answer",
                        () -> lab.exec(
                                "",
                                Stream.concat(Stream.of(Consul.program()), Stream.of(arguments))
                                        .toArray(String[]::new)),
                        run -> run.code() == 0)
                .out()
                .lines()
                .skip(1)
                .map(line -> line.split(" ")[0])
                .sorted()
                .toList();
    }
}
