package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import muster.e2e.lab.Hosts;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Packages;
import muster.e2e.lab.Run;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class SystemdHostsTest {
    @RegisterExtension
    final Lab lab = new Lab();

    /** One machine runs the packaged server, under its hardened unit, and an agent that dials it. */
    @LongRun
    @Test
    void theLastVoterKeepsItsDataThroughAPowerOff() throws IOException {
        Hosts hosts = new Hosts(lab);
        lab.plan("cluster: lab\nrecipe: etcd\nvars: {tls: false}\nroles: {server: {count: 1, address: eth0}}\n");
        hosts.create("e1", hosts.userData("e1", Hosts.DEB, "--coordinator", "127.0.0.1"));
        assertThat(hosts.awaitCloudInit("e1")).isEqualTo("status: done");
        Run.of(
                        Path.of(Lab.JAVA).resolveSibling("jlink").toString(),
                        "--add-modules",
                        "java.sql,java.naming,jdk.crypto.ec,jdk.httpserver,jdk.unsupported",
                        "--output",
                        lab.path("runtime").toString())
                .ok();
        hosts.copy(lab.path("runtime"), "e1", "/opt/muster");
        hosts.copy(lab.path("muster.yaml"), "e1", "/etc/muster-serve");
        hosts.copy(lab.path("muster.key"), "e1", "/etc/muster-serve");
        hosts.copy(Packages.file("muster_.*"), "e1", "/root");
        assertThat(
                        hosts.run(
                                "e1",
                                "chmod 600 /etc/muster-serve/muster.key; dpkg --force-depends -i /root/muster_*.deb >/dev/null 2>&1; systemd-analyze verify muster-serve.service 2>&1"))
                .isEmpty();
        hosts.run("e1", "systemctl enable --now muster-serve");
        hosts.awaitSuccess("e1", "journalctl -u muster-serve | grep -q 'e1: ready'");
        String etcdctl = "etcdctl --endpoints " + lab.address("e1") + ":2379 ";
        hosts.run("e1", etcdctl + "put kept overnight");
        assertThat(hosts.run("e1", "systemctl show -p After muster-agent")).contains("muster-etcd.service");

        hosts.powerOff("e1");
        startWithALateAddress(hosts);
        hosts.awaitSuccess(
                "e1", etcdctl + "get kept | grep -x overnight && journalctl -b -u muster-serve | grep -q active");
        assertThat(hosts.run("e1", "muster-agent status")).contains("member (server, ready)");
        assertThat(lab.muster("status", "--wait", "--server", lab.address("e1"))
                        .ok()
                        .out())
                .contains("lab is ready");
        assertThat(hosts.run("e1", "cd /etc/muster-serve; muster status")).contains("lab is ready: 1 of 1");
        assertThat(lab.muster("upgrade", "--force", "--server", lab.address("e1"))
                        .ok()
                        .out())
                .contains("Upgraded 1 of 1");
        thePackageBehavesAsDebiansDo(hosts);
    }

    private static void thePackageBehavesAsDebiansDo(Hosts hosts) {
        hosts.copy(Packages.file(Hosts.DEB), "e1", "/root");
        hosts.awaitSuccess("e1", "! systemctl is-active muster-upgrade");
        assertThat(hosts.run(
                        "e1",
                        "dpkg -r muster-agent >/dev/null; ls /opt /etc/muster; ! systemctl -q is-active muster-agent"))
                .contains("agent.json")
                .doesNotContain("muster-agent");
        hosts.run("e1", "dpkg -i /root/muster-agent_*.deb; systemctl is-enabled muster-agent");
        hosts.awaitSuccess(
                "e1", "systemctl is-active muster-agent && muster-agent status | grep 'member (server, ready)'");
        assertThat(
                        hosts.run(
                                "e1",
                                "dpkg -P muster-agent >/dev/null; find /opt /etc/muster* /var/lib/muster* /etc/systemd -maxdepth 3 -name '*muster*' | sort"))
                .contains("/var/lib/muster-etcd")
                .doesNotContain("muster-agent", "/etc/muster\n", "/var/lib/muster\n");
    }

    /** As on a cloud that sets up its private network after network-online.target, by when the unit has failed many times. */
    private void startWithALateAddress(Hosts hosts) {
        String namespace = hosts.subnet().namespace("e1");
        Run.of("ip", "-n", namespace, "addr", "flush", "dev", "eth0", "scope", "global")
                .ok();
        hosts.start("e1");
        hosts.awaitSuccess("e1", "[ $(systemctl show -p NRestarts --value muster-etcd) -gt 5 ]");
        Run.of("ip", "-n", namespace, "addr", "add", lab.address("e1") + "/24", "dev", "eth0")
                .ok();
    }
}
