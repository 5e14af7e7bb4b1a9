package muster.e2e;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.BufferedReader;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.boot.AgentArchive;
import muster.coordinator.boot.Greeting;
import muster.coordinator.boot.NodeScripts;
import muster.coordinator.model.Cause;
import muster.coordinator.pki.ClusterKeys;
import muster.coordinator.pki.MasterKey;
import muster.e2e.lab.Hosts;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Packages;
import muster.e2e.lab.Sshd;
import muster.protocol.util.Digests;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** One minimal Debian 11 machine with no agent, and all that can go wrong before it has one. */
class DeliveryTest {
    private static final String OWN = """
        #cloud-config
        write_files: [{path: /root/own-file, content: "caf\u00e9 "}]
        runcmd: [echo ran >/root/own-command]
        packages: [own-package]
        bootcmd:
          - |
            printf '#!/bin/sh\\necho "$@" >>/root/apt\\n' >/usr/local/sbin/apt-get; chmod +x /usr/local/sbin/apt-get
        """;

    @RegisterExtension
    final Lab lab = new Lab();

    private Hosts hosts;

    @Test
    void onlyASignedAndWholeAgentIsRunAndNoStrangerHoldsItUp() throws IOException {
        hosts = Hosts.withNoWebServer(lab);
        lab.plan("cluster: lab\nuser_data: 2\nroles: {manager: {leave_on: stop}}\nleave: [{run: touch /root/left}]\n");
        lab.write("own.yaml", OWN);
        hosts.build("m1", userData("--cloud-config", "own.yaml"), Hosts.Image.DEBIAN_11);
        hosts.start("m1");
        lab.list("m1");
        assertThat(hosts.awaitCloudInit("m1")).isEqualTo("status: done");
        assertThat(run("cat /root/own-file /root/own-command; grep -o 'install own-package' /root/apt"))
                .isEqualTo("caf\u00e9 ran\ninstall own-package\n");
        assertThat(lab.awaitNode("m1", node -> "it is waiting for its agent".equals(node.reason()))
                        .cause())
                .isEqualTo(Cause.NO_AGENT);

        runsNothingThatIsNotSignedForThisConnection();
        unpacksNoArchiveButTheOneAnnounced();
        saysWhyAMachineCannotRunItsAgent();
        saysAtOnceWhatIsWrongWithAUrl();
        isDeliveredThroughAProxyPastIdleStrangersAndWithNoTar();
        theShellFormIsHarmlessToRepeat();
        aSuccessorWithUserDataFromBeforeARotationIsDeliveredTo();
    }

    private void runsNothingThatIsNotSignedForThisConnection() throws IOException {
        String script = "echo ran >>/root/signed\n";
        run("sh /var/lib/muster-bootstrap/run note waiting 'tar: a\\nb\\303'");
        ClusterKeys other = ClusterKeys.derive(MasterKey.parse(MasterKey.generate(), "key"), "lab");
        Talk first = new Talk();
        assertThat(first.greeting.line()).doesNotContain(lab.keys().tokens().ticketFor("m1"));
        byte[] signed = first.greeting.answer(lab.keys(), script);
        assertThat(first.send(signed).end()).isEmpty();

        new Talk().send(signed).end();
        Talk forged = new Talk();
        forged.send(forged.greeting.answer(other, script)).end();
        Talk altered = new Talk();
        altered.send(new String(altered.greeting.answer(lab.keys(), script), UTF_8)
                        .replace("echo ran", "echo bad")
                        .getBytes(UTF_8))
                .end();
        Talk cut = new Talk();
        cut.send(Arrays.copyOf(cut.greeting.answer(lab.keys(), script), 4_000)).end();
        assertThatThrownBy(() -> new Talk().send(new byte[8 << 20]))
                .as("it reads no more than an answer")
                .isInstanceOf(IOException.class);

        assertThat(run("cat /root/signed")).isEqualTo("ran\n");
    }

    private void unpacksNoArchiveButTheOneAnnounced() throws IOException {
        byte[] real = new byte[3 << 20];
        byte[] wrong = real.clone();
        wrong[5] = 1;
        AgentArchive announced = new AgentArchive(Path.of("unused"), real.length, Digests.hex(real), "");

        assertThat(offer(announced).send(Arrays.copyOf(real, 1_500_000)).end())
                .isEqualTo("muster: broken the transfer was cut off\n");
        assertThat(offer(announced).send(new byte[100]).in.readLine()).isEqualTo("muster: broken the transfer stalled");
        assertThat(offer(announced).send(wrong).end())
                .contains("failed what arrived is not the archive that was announced");
        assertThatThrownBy(() -> offer(announced).send(wrong).send(new byte[8 << 20]))
                .as("it reads no more than was announced")
                .isInstanceOf(IOException.class);
        hosts.awaitSuccess("m1", "[ -z \"$(ls -A /opt)\" ]");
    }

    private void saysWhyAMachineCannotRunItsAgent() throws IOException {
        Path own = Packages.file(Hosts.TARBALL);
        Path foreign =
                Packages.file("muster-agent-.*-linux-" + (own.toString().contains("amd64") ? "arm64" : "amd64") + ".*");
        Files.copy(foreign, Files.createDirectory(lab.path("agents")).resolve(own.getFileName()));
        lab.env("MUSTER_AGENTS", lab.path("agents").toString());

        assertThat(lab.up().exits(1).out().replaceAll("\\s+", " "))
                .contains(
                        "m1 absent: it has no agent: its agent cannot run: this package is for Linux on",
                        "journalctl -u 'muster-*'");
        assertThat(lab.node("m1").cause()).isEqualTo(Cause.DELIVERY_FAILED);
        assertThat(run("journalctl -u 'muster-*'")).contains("this package is for Linux on");
    }

    private void saysAtOnceWhatIsWrongWithAUrl() {
        run("echo no agent >/root/agent");
        run(userData("--format", "shell", "--agent-url", "file:///root/agent", "--agent-sha256", "0".repeat(64)));
        lab.awaitNode(
                "m1",
                node -> node.cause() == Cause.DELIVERY_FAILED
                        && node.reason().contains("the SHA-256 of --agent-url is"));

        run("systemd-run --quiet python3 -m http.server --bind 127.0.0.1 --directory /srv 8000");
        run(userData(
                "--format", "shell", "--agent-url", "http://127.0.0.1:8000/none", "--agent-sha256", "0".repeat(64)));
        lab.awaitNode(
                "m1",
                node -> node.cause() == Cause.DELIVERY_FAILED && node.reason().contains("404"));
        assertThat(run("ls -A /opt")).isEmpty();
    }

    private void isDeliveredThroughAProxyPastIdleStrangersAndWithNoTar() {
        Sshd sshd = new Sshd(lab, hosts);
        sshd.start("m1");
        sshd.trust();
        lab.exec("", "ssh", "-F", "ssh_config", "-v", "-N", "-D", "127.0.0.1:1080", "root@" + lab.address("m1"))
                .awaitOutput("Entering interactive session");
        lab.env("MUSTER_PROXY", "socks5://127.0.0.1:1080");
        run("systemctl stop muster-bootstrap.socket");
        assertThat(lab.node("m1").reason()).startsWith("no agent is listening yet at " + lab.address("m1"));

        run(userData("--format", "shell") + "\n");
        run("mv /bin/tar /root/tar");
        lab.awaitNode("m1", node -> node.cause() == Cause.NO_AGENT);
        // From the proxy's own address, and more of them than the socket admits.
        run("systemd-run --quiet bash -c 'for i in $(seq 300); do exec {fd}<>/dev/tcp/" + lab.address("m1")
                + "/7423; done; touch /root/crowded; sleep 300'");
        hosts.awaitSuccess("m1", "test -e /root/crowded");
        lab.deliverPackagedAgents();
        lab.up().ok();
        hosts.awaitSuccess("m1", "! ls -d /var/lib/muster-bootstrap && ! systemctl cat muster-bootstrap.socket");
    }

    private void theShellFormIsHarmlessToRepeat() {
        String facts = "systemctl show -p MainPID muster-agent; cat /opt/muster-agent/upgraded /etc/muster/agent.json";
        String before = run("touch /opt/muster-agent/upgraded; echo >>/etc/muster/agent.json; " + facts);
        run(userData("--format", "shell"));
        run(userData("--format", "shell", "--agent-url", "file:///root/agent", "--agent-sha256", "0".repeat(64)));
        assertThat(run(facts + "; ! ls -d /var/lib/muster-bootstrap 2>/dev/null"))
                .isEqualTo(before);

        run(userData("--format", "shell", "--token-name", "spring"));
        hosts.awaitSuccess("m1", "[ $(journalctl -u muster-agent | grep -c ' of cluster ') = 2 ]");
        assertThat(run(facts + "; ! ls /root/left 2>/dev/null")).contains("spring");
    }

    private void aSuccessorWithUserDataFromBeforeARotationIsDeliveredTo() {
        String before = userData("--token-name", "spring");
        lab.muster("rotate-key", "--keep-user-data").ok();
        assertThat(userData("--token-name", "spring")).isEqualTo(before);

        lab.env("MUSTER_PROXY", "");
        hosts.kill("m1");
        hosts.build("m1", before, Hosts.Image.DEBIAN_11);
        hosts.start("m1");
        assertThat(lab.up("--reinit").ok().err()).contains("delivering its agent");
    }

    private Talk offer(AgentArchive archive) throws IOException {
        Talk talk = new Talk();
        talk.send(talk.greeting.answer(lab.keys(), NodeScripts.deliver(archive, Duration.ofSeconds(5))));
        assertThat(talk.in.readLine()).isEqualTo("muster: send");
        return talk;
    }

    private String userData(String... options) {
        return lab.muster(Stream.concat(Stream.of("user-data", "--role", "manager", "--node", "m1"), Stream.of(options))
                        .toArray(String[]::new))
                .ok()
                .out();
    }

    private String run(String script) {
        return hosts.run("m1", script);
    }

    /** What the socket starts for a connection. */
    private final class Talk {
        private final Process process = hosts.converse("m1", "sh /var/lib/muster-bootstrap/run talk listening");
        private final BufferedReader in = process.inputReader(UTF_8);
        private final Greeting greeting = Greeting.parse(in.readLine()).orElseThrow();

        Talk() throws IOException {}

        Talk send(byte[] bytes) throws IOException {
            process.getOutputStream().write(bytes);
            process.getOutputStream().flush();
            return this;
        }

        /** Hangs up, and returns the rest of what it says. */
        String end() throws IOException {
            process.getOutputStream().close();
            return in.lines().map(line -> line + "\n").collect(Collectors.joining());
        }
    }
}
