package muster.e2e.lab;

import java.util.stream.Stream;

/** Real sshds on booted hosts, and the file {@code ssh_config} for reaching them. Their host key is not known at first. */
public record Sshd(Lab lab, Hosts hosts) {
    public Sshd {
        Needs.programs("ssh", "ssh-keygen");
        lab.exec("", "ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", "id").ok();
        lab.write(
                "ssh_config",
                "IdentityFile ./id\nUserKnownHostsFile ./known_hosts\nLogLevel error\nKexAlgorithms curve25519-sha256\n");
    }

    /** The key {@code id} opens every account. */
    public void start(String node) {
        Stream.of("id", "id.pub").forEach(file -> hosts.copy(lab.path(file), node, "/srv"));
        hosts.run(node, """
            usermod --password '*' root; install -D -m 644 /srv/id.pub /etc/ssh/keys; install -D -m 600 /srv/id /etc/ssh/host; mkdir -p /run/sshd
            systemd-run --quiet /usr/sbin/sshd -D -h /etc/ssh/host -o AuthorizedKeysFile=/etc/ssh/keys
            """);
        hosts.awaitSuccess(node, "ss -Hltn | grep -q ':22 '");
    }

    public void trust() {
        lab.write("known_hosts", "* " + lab.read("id.pub"));
    }
}
