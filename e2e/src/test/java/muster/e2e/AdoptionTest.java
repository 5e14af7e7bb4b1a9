package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.stream.Stream;
import muster.coordinator.model.Cause;
import muster.e2e.lab.Consul;
import muster.e2e.lab.Etcd;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Run;
import muster.e2e.lab.Wait;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Clusters that were made by hand, and daemons that are nobody's. */
class AdoptionTest {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void anEtcdIsAdoptedThoughABlankNodeSortsFirst() {
        Etcd etcd = new Etcd(lab);
        etcd.byHand("e2", "e2", "e3");
        etcd.byHand("e3", "e2", "e3");
        lab.cluster(etcd.plan(), "e1", "e2", "e3");
        etcd.awaitQuorum("e2");
        etcd.ctl("e2", "put", "kept", "yes");
        List<String> before = etcd.ctl("e2", "member", "list").lines().toList();

        assertThat(lab.up().ok().err()).doesNotContain("init/start");
        assertThat(etcd.ctl("e1", "member", "list").lines()).hasSize(3).containsAll(before);
        assertThat(etcd.ctl("e1", "get", "kept", "--print-value-only")).isEqualTo("yes\n");

        Run other = etcd.byHand("e4", "e4");
        lab.list("e1", "e2", "e3", "e4");
        lab.boot("e4");
        etcd.awaitQuorum("e4");
        assertThat(lab.up().exits(4).out()).contains("e4 failed: an etcd that Muster did not start");
        assertThat(lab.node("e4").cause()).isEqualTo(Cause.CONFLICT);
        assertThat(other.isAlive()).isTrue();
        assertThat(etcd.voters("e1")).containsExactly("e1", "hand-e2", "hand-e3");

        lab.muster("down", "--yes").ok();
        assertThat(etcd.voters("e2")).containsExactly("hand-e2", "hand-e3");
    }

    @Test
    void aStrangersEtcdIsRefusedUntilItIsNamed() {
        Etcd etcd = new Etcd(lab);
        etcd.byHand("e1", "e1");
        lab.cluster(etcd.plan(), "e1");
        etcd.awaitQuorum("e1");
        String id = lab.up().exits(4).out().replaceFirst("(?s).*in the cluster (\\w+),.*", "$1");
        assertThat(lab.path("etcd/e1/data")).doesNotExist();

        lab.plan(etcd.plan().replace("vars: {", "vars: {adopt: '" + id + "', "));
        lab.up().ok();
        assertThat(etcd.voters("e1")).containsExactly("hand-e1");
    }

    @Test
    void aConsulIsAdoptedWithItsGossipKey() {
        String key = Run.of(Consul.program(), "keygen").ok().out().strip();
        lab.exec(
                "",
                Consul.program(),
                "agent",
                "-server",
                "-bootstrap",
                "-node",
                "s2",
                "-data-dir",
                "hand",
                "-encrypt",
                key,
                "-bind",
                lab.address("s2"),
                "-client",
                lab.address("s2"),
                "-hcl",
                "disable_update_check = true\nperformance { raft_multiplier = 1 }");
        lab.plan(Consul.recipe(lab));
        lab.write(
                "nodes.yaml",
                "s2: {role: server, address: " + lab.address("s2") + "}\nc1: {role: client, address: "
                        + lab.address("c1") + "}\n");
        lab.configure("c1", "client", "c1");
        lab.boot("s2", "c1");
        Wait.value("a leader", () -> consul("s2", "kv", "put", "kept", "yes").code(), code -> code == 0);

        assertThat(lab.up().ok().all()).doesNotContain("init/start", key);
        assertThat(consul("c1", "kv", "get", "kept").ok().out()).isEqualTo("yes\n");
        assertThat(lab.path("consul/s2/data")).doesNotExist();
    }

    private Run consul(String node, String... arguments) {
        lab.env("CONSUL_HTTP_ADDR", lab.address(node) + ":8500");
        return lab.exec(
                "",
                Stream.concat(Stream.of(Consul.program()), Stream.of(arguments)).toArray(String[]::new));
    }
}
