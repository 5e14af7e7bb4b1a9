package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.stream.Stream;
import muster.coordinator.model.KeyProgress;
import muster.coordinator.pki.Keyring;
import muster.coordinator.pki.MasterKey;
import muster.e2e.lab.Hosts;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Run;
import muster.e2e.lab.Sshd;
import muster.e2e.lab.Subnet;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class InstallTest {
    private static final KeyProgress NOBODY = new KeyProgress(List.of(), List.of(), List.of());

    @RegisterExtension
    final Lab lab = new Lab();

    /** The Swarm's manager is behind a bastion, which is then given an agent too, by way of sudo. The checkout packs the agent itself. */
    @LongRun
    @Test
    void aSwarmMadeByHandComesUnderMusterOverSsh() {
        Hosts hosts = Hosts.withNoWebServer(lab);

        lab.plan("cluster: lab\nrecipe: swarm\n");
        hosts.create("m1", "#cloud-config\n");
        hosts.build("bastion", "#cloud-config\n", Hosts.Image.DEBIAN_11);
        hosts.start("bastion");
        lab.list("m1");
        Sshd sshd = new Sshd(lab, hosts);
        for (String node : List.of("bastion", "m1")) {
            hosts.awaitCloudInit(node);
            sshd.start(node);
        }
        hosts.run(
                "bastion",
                "useradd --create-home --shell /bin/bash --password '*' admin; echo 'printf chatter' >/home/admin/.bashrc");
        String cluster = "docker info --format '{{.Swarm.Cluster.ID}}'";
        String byHand =
                hosts.run("m1", "docker swarm init --advertise-addr " + lab.address("m1") + " >/dev/null; " + cluster);
        lab.write(
                "ssh_config",
                lab.read("ssh_config") + "Host " + lab.address("m1") + "\n  ProxyJump admin@" + lab.address("bastion")
                        + "\n");
        Run.of(
                        "ip",
                        "-n",
                        hosts.subnet().namespace("m1"),
                        "rule",
                        "add",
                        "to",
                        Subnet.HUB_ADDRESS,
                        "sport",
                        "22",
                        "prohibit")
                .ok();

        lab.write("ssh_config", "BatchMode yes\n" + lab.read("ssh_config"));
        assertThat(install("--ssh", "root").exits(1).err())
                .contains("[m1] failed: Host key verification failed.", "Its host key, or a jump host's, is not known");
        sshd.trust();
        assertThat(install("--ssh", "root").ok().err())
                .contains("[m1] sending the agent", "[m1] installed, and running");
        assertThat(lab.up().ok().all()).contains("adopted");
        assertThat(hosts.run("m1", cluster)).isEqualTo(byHand);

        String facts =
                "systemctl show -p MainPID muster-agent; stat -c '%i %a' /etc/muster/agent.json /opt/muster-agent";
        String before = hosts.run("m1", facts);
        assertThat(install("--ssh", "root", "--token-name", "other").ok().err())
                .contains("[m1] has its agent already", "it keeps its config");
        assertThat(install("--ssh", "root", "--cluster", "other").exits(1).err())
                .contains("another cluster or key, and nothing was changed");
        assertThat(hosts.run("m1", facts)).isEqualTo(before).contains(" 600\n");

        installsBySudoAndNamesWhatFails(hosts);
    }

    private void installsBySudoAndNamesWhatFails(Hosts hosts) {
        lab.write(
                "nodes.yaml",
                "w1: {role: worker, address: '" + lab.address("bastion")
                        + ":22'}\nw2: {role: worker, address: 127.0.0.1}\n");
        assertThat(install("--ssh", "admin").exits(1).err())
                .contains("[w1] failed: sudo: a password is required", "[w2] failed: ssh: connect to host 127.0.0.1");
        hosts.run("bastion", "echo 'admin ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/admin");
        assertThat(install("w1", "--ssh", "admin").exits(1).err())
                .contains("its agent does not start", "cannot listen on");

        lab.write("nodes.yaml", "w1: {role: worker, address: " + lab.address("bastion") + "}\n");
        assertThat(install("--ssh", "admin", "--reconfigure", "--json").ok().out())
                .contains("\"reconfigured\"");
        assertThat(lab.node("w1", "--nodes", "nodes.yaml").connected()).isTrue();
        String token = hosts.run("bastion", "sed 's/.*\"token\":\"\\([^\"]*\\).*/\\1/' /etc/muster/agent.json")
                .strip();
        assertThat(token).hasSize(43);
        assertThat(hosts.run("bastion", "journalctl")).contains("COMMAND=").doesNotContain(token);

        // Its config has a retired key's pin.
        lab.write(
                "muster.key",
                Keyring.parse(lab.read("muster.key"), "key")
                        .begin("lab", MasterKey.parse(MasterKey.generate(), "key"), false)
                        .advance(NOBODY)
                        .advance(NOBODY)
                        .withoutRotation()
                        .text());
        assertThat(install("--ssh", "admin", "--reconfigure", "--json").ok().out())
                .contains("\"reconfigured\"");
        assertThat(lab.node("w1", "--nodes", "nodes.yaml", "--store", "new").connected())
                .isTrue();
    }

    private Run install(String... options) {
        return lab.muster(Stream.concat(Stream.of("install", "--ssh-config", "ssh_config"), Stream.of(options))
                .toArray(String[]::new));
    }
}
