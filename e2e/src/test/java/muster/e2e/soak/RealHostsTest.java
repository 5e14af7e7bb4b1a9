package muster.e2e.soak;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Optional;
import muster.e2e.lab.Hosts;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Run;
import muster.e2e.lab.Subnet;
import muster.e2e.lab.Wait;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * Each recipe with its defaults, on hosts as a company has them: behind a proxy that cannot reach the cluster, listed by their
 * second address, and with the data on a disk of its own. That is mounted by fstab on m1, by cloud-init on m2, and by a step on m3.
 */
class RealHostsTest {
    private static final String PROXY = "http://" + Subnet.HUB_ADDRESS + ":9";

    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void etcdKeepsToItsDiskAndPassesNoProxy() {
        keepsToItsDiskAndPassesNoProxy(Formed.ETCD, Hosts.Image.DEBIAN_13, "/var/lib/muster-etcd");
    }

    @LongRun
    @ParameterizedTest
    @CsvSource({
        "ETCD, DEBIAN_12, /var/lib/muster-etcd",
        "CONSUL, DEBIAN_12, /var/lib/muster-consul",
        "SWARM, DEBIAN_12, /var/lib/docker",
        "SWARM, DEBIAN_13, /var/lib/docker",
        "RABBITMQ, RABBITMQ_12, /var/lib/rabbitmq",
        "RABBITMQ, RABBITMQ_13, /var/lib/rabbitmq/mnesia"
    })
    void keepsToItsDiskAndPassesNoProxy(Formed formed, Hosts.Image image, String folder) {
        String mount = "mkdir -p %1$s; mountpoint -q %1$s || mount --bind /srv/disk %1$s".formatted(folder);
        Fleet fleet = new Fleet(lab, formed, new Hosts(lab, image));
        Hosts hosts = fleet.hosts;
        fleet.useDefaults();
        String plan = lab.read("muster.yaml") + "env: {HTTPS_PROXY: '%1$s', http_proxy: '%1$s'}\n".formatted(PROXY);
        lab.plan(plan);
        List<String> nodes = formed.follower == null ? List.of("m1", "m2", "m3") : List.of("m1", "m2", "m3", "w1");
        fleet.create(nodes, node -> {
            hosts.subnet().addFirstAddress(node);
            String disk = hosts.disk(node);
            lab.exec("", "mkdir", "-p", disk + "/srv/disk/lost+found").ok();
            lab.write(disk + "/etc/environment", "HTTP_PROXY=" + PROXY + "\nhttps_proxy=" + PROXY + "\n");
            lab.write(
                    disk + "/etc/systemd/system.conf.d/proxy.conf",
                    "[Manager]\nDefaultEnvironment=HTTP_PROXY=%1$s HTTPS_PROXY=%1$s NO_PROXY=%2$s\n"
                            .formatted(PROXY, Subnet.HUB_ADDRESS));
            if (node.equals("m1")) {
                lab.write(disk + "/etc/fstab", "/srv/disk " + folder + " none bind,nofail 0 0\n");
            } else if (node.equals("m2")) {
                lab.delete(disk + "/etc/cloud/cloud.cfg.d/99-once.cfg");
                lab.write(disk + "/var/lib/cloud/scripts/per-boot/mount", "#!/bin/sh\n" + mount + "\n")
                        .toFile()
                        .setExecutable(true);
            }
        });
        fleet.awaitAgents();
        hosts.run("m3", "echo '/srv/late " + folder + " none bind,nofail 0 0' >/etc/fstab");
        assertThat(lab.up().exits(1).out()).contains("/etc/fstab lists a disk at " + folder + " that is not mounted");
        hosts.run("m3", ": >/etc/fstab");
        lab.plan(plan + "setup: [{name: mount, run: 'if [ $MUSTER_NODE = m3 ]; then " + mount + "; fi'}]\n");

        Run up = lab.up().ok();

        assertThat(up.all()).doesNotContain("warning");
        if (formed == Formed.ETCD) {
            assertOnlyPeersReachThePeerPort();
        }
        fleet.logIn(new Doors(lab, fleet, formed).secret());
        Wait.value("a write", () -> fleet.ask("m1", "KEY=k0\n" + formed.write), Optional::isPresent);
        awaitMembers(fleet, formed, nodes.size());
        assertThat(fleet.voters())
                .allSatisfy(node ->
                        assertThat(hosts.run(node, "find /srv/disk -type f")).isNotEmpty());
        if (formed == Formed.ETCD || formed == Formed.CONSUL) {
            assertThat(lab.path(hosts.disk("m3") + folder))
                    .as("underneath the mount")
                    .isEmptyDirectory();
        }

        fleet.voters().forEach(hosts::beginReboot);
        fleet.awaitAgents();

        String unit = formed.units.replaceFirst(".* ", "");
        hosts.awaitSuccess(
                "m3",
                "systemctl show -p ExecStartPre " + unit + " | grep -q 'mountpoint.* code=exited ; status=[1-9]'");
        lab.up().exits(1);
        assertThat(lab.node("m3").reason()).contains("the disk with its data is not mounted at " + folder);
        assertThat(hosts.run("m3", "systemctl show --value -p MainPID -p RequiresMountsFor " + unit)
                        .lines())
                .contains("0")
                .anyMatch(line -> line.contains(folder));
        hosts.run("m3", mount);
        hosts.awaitSuccess("m3", "systemctl is-active " + unit);
        Wait.value("the cluster", () -> lab.up(), run -> run.code() == 0);
        awaitMembers(fleet, formed, nodes.size());
        assertThat(fleet.ask("m3", formed.keys).orElseThrow()).contains("k0");
        if (formed == Formed.ETCD || formed == Formed.CONSUL) {
            hosts.run(
                    "m3", "systemctl stop " + unit + "; mv /srv/disk/m3 /srv/lost; systemctl start " + unit + " || :");
            lab.up().exits(1);
            assertThat(lab.node("m3").reason()).contains("has lost its data in " + folder);
        }
    }

    private void assertOnlyPeersReachThePeerPort() {
        lab.muster("certificate", "etcd", "--name", "admin", "--to", "client").ok();
        lab.muster("certificate", "etcd", "--name", "admin", "--also", "127.0.0.1", "--to", "peer")
                .ok();
        String ask =
                "curl -fsS --http1.1 --noproxy '*' --cacert %1$s/ca.pem --cert %1$s/cert.pem --key %1$s/key.pem https://"
                        + lab.address("m1") + ":2380/members";

        assertThat(lab.shell(ask.formatted("peer")).ok().out()).contains("m2");
        assertThat(lab.shell(ask.formatted("client")).code()).isNotZero();
    }

    private static void awaitMembers(Fleet fleet, Formed formed, int count) {
        Wait.value(
                "the system's own list",
                () -> fleet.askAny(formed.members)
                        .orElse("")
                        .lines()
                        .filter(line -> !line.matches(".* (dead|learner)"))
                        .count(),
                members -> members == count);
    }
}
