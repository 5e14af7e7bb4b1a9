package muster.e2e.lab;

import java.util.stream.Stream;

/**
 * One booted host with three ways in: a real sshd, the agent {@code m1} under systemd, and the agent {@code w1} as a
 * careless init would start it. It has the user {@code app}, and settings that only a login reads.
 */
public final class SshHost {
    private static final String PREPARE = """
            groupadd deploy; useradd --create-home --shell /bin/bash --groups deploy --password '*' app; usermod --password '*' root
            printf 'SITE="from environment"\\nPATH=/opt/site/bin:/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin\\n' >/etc/environment
            echo LANG=C.UTF-8 >/etc/default/locale
            printf 'app soft nofile 3000\\n@deploy - nproc 900\\n* hard core 0\\nroot soft stack 16384\\n' >/etc/security/limits.d/site.conf
            install -D -m 644 /srv/id.pub /etc/ssh/keys; install -D -m 600 /srv/id /etc/ssh/host; mkdir -p /run/sshd
            systemd-run --quiet /usr/sbin/sshd -D -h /etc/ssh/host -o AuthorizedKeysFile=/etc/ssh/keys
            systemd-run --quiet sh -c 'umask 077; trap "" HUP INT; cd /; exec env -i HOME=/ TERM=linux LC_ALL=POSIX PATH=/sbin:/usr/sbin:/bin:/usr/bin \\
              /opt/muster-agent/bin/muster-agent run --config /srv/w1.json --state /var/lib/muster2'
            """;

    private final Lab lab;
    private final Hosts hosts;

    public SshHost(Lab lab) {
        Needs.programs("ssh", "scp");
        this.lab = lab;
        hosts = new Hosts(lab);
        // Its steps are compared variable by variable.
        hosts.keepFirstStartWhole();
        lab.plan("cluster: lab\nleader: manager\nroles: {manager: {}, worker: {}}\n");
        hosts.build("m1", hosts.userData("m1", Hosts.TARBALL));
        hosts.omitDocker("m1");
        hosts.start("m1");
        lab.address("w1", lab.address("m1") + ":7424");
        lab.configure("w1", "worker", "w1");
        lab.list("m1", "w1");
        lab.exec("", "ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", "id").ok();
        lab.write(
                "ssh_config",
                "IdentityFile ./id\nStrictHostKeyChecking no\nUserKnownHostsFile /dev/null\nLogLevel error\nBatchMode yes\nKexAlgorithms curve25519-sha256\nHostName "
                        + lab.address("m1") + "\n");
        hosts.awaitCloudInit("m1");
        Stream.of("id", "id.pub", "w1.json").forEach(file -> hosts.copy(lab.path(file), "m1", "/srv"));
        run(PREPARE);
        hosts.awaitSuccess("m1", "ss -Hltn | grep -q ':22 '");
    }

    /** As root, by neither ssh nor Muster. */
    public String run(String script) {
        return hosts.run("m1", script);
    }

    public String ssh(String user, String command) {
        return lab.exec("", "ssh", "-F", "ssh_config", user + "@host", command)
                .ok()
                .out();
    }

    /** A remote path is {@code USER@host:PATH}. Returns whether it succeeded. */
    public boolean scp(String from, String to) {
        return lab.exec("", "scp", "-F", "ssh_config", "-r", from, to).code() == 0;
    }
}
