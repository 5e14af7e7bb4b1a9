package muster.bench;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Needs;
import muster.protocol.Endpoint;

/** The machines of one contest: m1 and some workers, each with a real sshd and a place for an agent, at one distance from every tool. */
final class Nodes {
    private static final Pattern CLOCK = Pattern.compile("(\\d+)m([\\d.]+)s");

    final Lab lab;
    final List<String> workers;
    final List<String> all;
    final int sshPort;
    private final Distance distance;

    Nodes(Lab lab, int workerCount, int roundTripMillis) throws IOException {
        Needs.programs("sshd", "ssh", "scp", "ansible-playbook");
        this.lab = lab;
        workers = IntStream.rangeClosed(1, workerCount)
                .mapToObj(number -> "w" + number)
                .toList();
        all = Stream.concat(Stream.of("m1"), workers.stream()).toList();
        try (ServerSocket free = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            sshPort = free.getLocalPort();
        }
        distance = lab.own(new Distance(lab, roundTripMillis));
        for (String node : all) {
            distance.relay(node, sshPort);
            distance.relay(node, Endpoint.AGENT_PORT);
        }
        startSshd();
        lab.write(
                "ssh_config",
                "Port " + sshPort
                        + "\nIdentityFile client_key\nStrictHostKeyChecking no\nUserKnownHostsFile /dev/null\nLogLevel ERROR\nBatchMode yes\n");
    }

    String address(String node) {
        return distance.address(node);
    }

    /** With agents that are new and idle, and an empty store. */
    void withAgents(Runnable work) {
        lab.write(
                "nodes.yaml",
                all.stream()
                        .map(node -> node + ": {role: " + lab.roleOf(node) + ", address: " + lab.address(node)
                                + ", connect: " + address(node) + "}\n")
                        .collect(Collectors.joining()));
        lab.boot(all.toArray(String[]::new));
        Usage.awaitIdle(all.stream().map(lab::agent).toList());
        work.run();
        for (String node : all) {
            lab.agent(node).kill();
            lab.delete("state-" + node);
        }
        lab.delete(".muster");
    }

    /** Returns the seconds of processor time that the command took. */
    double up() {
        List<String> lines = lab.shell("muster up; times").ok().out().lines().toList();
        return CLOCK.matcher(lines.get(lines.size() - 1))
                .results()
                .mapToDouble(time -> 60 * Integer.parseInt(time.group(1)) + Double.parseDouble(time.group(2)))
                .sum();
    }

    void shell(String script) {
        lab.exec("", "sh", "-ec", script).ok();
    }

    /** The lab is the sessions' home, so that nobody's shell start-up files count against them. */
    private void startSshd() {
        shell(
                "ssh-keygen -qt ed25519 -N '' -f host_key; ssh-keygen -qt ed25519 -N '' -f client_key; [ -d /run/sshd ] || [ $(id -u) != 0 ] || mkdir /run/sshd");
        // One sshd takes 16 addresses at most.
        for (int from = 0; from < all.size(); from += 16) {
            lab.write(
                    "sshd_config" + from,
                    all.stream()
                                    .skip(from)
                                    .limit(16)
                                    .map(node -> "ListenAddress " + lab.address(node) + ":" + sshPort + "\n")
                                    .collect(Collectors.joining())
                            + """
                HostKey "%1$s/host_key"
                AuthorizedKeysFile "%1$s/client_key.pub"
                SetEnv "HOME=%1$s"
                Subsystem sftp internal-sftp
                PidFile none
                StrictModes no
                UsePAM no
                PasswordAuthentication no
                MaxStartups 200
                """.formatted(lab.path("")));
            lab.exec(
                            "",
                            "/usr/sbin/sshd",
                            "-De",
                            "-f",
                            lab.path("sshd_config" + from).toString())
                    .awaitOutput("listening");
        }
    }
}
