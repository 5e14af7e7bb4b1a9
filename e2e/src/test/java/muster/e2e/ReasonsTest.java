package muster.e2e;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.List;
import java.util.Map;
import muster.coordinator.api.StatusReport;
import muster.coordinator.model.Cause;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Needs;
import muster.e2e.lab.Run;
import muster.e2e.lab.Subnet;
import muster.e2e.lab.Wire;
import muster.protocol.Grant;
import muster.protocol.Message;
import muster.protocol.Version;
import muster.protocol.tls.Credential;
import muster.protocol.tls.Tls;
import muster.protocol.util.Json;
import muster.protocol.util.Threads;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Brings about each reason that a node is not ready, and checks the sentence and its fix. */
class ReasonsTest {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void aBadNameAndAFirewallAreToldApart() {
        Subnet subnet = new Subnet(lab);
        subnet.add("w1");
        subnet.lose("w1", 100);
        lab.address("m1", "m1.invalid");
        lab.plan(Lab.PLAN);
        lab.list("m1", "w1");
        StatusReport report = lab.status();
        expect(report, "m1", "the name m1.invalid does not resolve", "DNS record");
        expect(report, "w1", "no answer from " + lab.address("w1") + ":7423", "firewall");
    }

    @Test
    void whatAnswersOnThePortIsToldApart() throws IOException {
        lab.plan(Lab.PLAN.replace("cluster: lab", "cluster: other"));
        lab.boot("stranger");
        lab.plan(Lab.PLAN);
        lab.list("closed", "web", "stranger", "newer");
        Credential key = Credential.generate();
        Wire newer = lab.own(Wire.listen(
                lab.address("newer"),
                7423,
                new Tls(() -> key, lab.keys().authority().pin()),
                link -> new Message.Hello(
                        Version.PROTOCOL + 1,
                        "9.0.0",
                        "newer",
                        new Grant("manager", "newer", "default", 0),
                        "",
                        List.of(),
                        "",
                        new Message.Report("", null, null, List.of(), null, Map.of()))));
        ServerSocket web = lab.own(new ServerSocket(7423, 5, InetAddress.getByName(lab.address("web"))));
        Threads.start("web", () -> {
            try (Socket client = web.accept()) {
                // A slow node has the others dialled again and again, which must not change their reasons.
                for (int dials = 0; dials < 4; dials++) {
                    newer.awaitArrival();
                }
                client.getOutputStream().write("SSH-2.0-OpenSSH_9.2\r\n".getBytes(UTF_8));
                client.getInputStream().readAllBytes();
            } catch (IOException ignored) {
                // The test is over.
            }
        });
        StatusReport report = lab.status();
        expect(report, "closed", "connection refused at " + lab.address("closed"), "journalctl -u muster-agent");
        expect(report, "web", "something else is on " + lab.address("web"), "Correct the port");
        expect(
                report,
                "stranger",
                "wrong key or cluster: its user data was made with another key or cluster name (its cluster is 'other')",
                "Use the key");
        expect(report, "newer", "version mismatch: its agent 9.0.0", "upgrade muster");
    }

    @Test
    @LongRun
    void aClockThatIsADayOutIsNamedAndMinutesDoNotMatter() {
        Needs.programs("faketime");
        lab.plan(Lab.PLAN);
        lab.list("m1", "w1");
        for (String node : List.of("m1", "w1")) {
            lab.write(node + ".clock", node.equals("m1") ? "-20m" : "+1d");
            lab.wrap(
                    "faketime",
                    "-m",
                    "--exclude-monotonic",
                    "-f",
                    "+0",
                    "env",
                    "-u",
                    "FAKETIME",
                    "FAKETIME_TIMESTAMP_FILE=" + lab.path(node + ".clock"),
                    "FAKETIME_CACHE_DURATION=1",
                    "FAKETIME_FORCE_MONOTONIC_FIX=0");
            lab.boot(node);
        }
        lab.wrap();
        Run up = lab.start("up").awaitOutput("[m1] ready").awaitOutput("clock skew");
        expect(lab.status(), "w1", "clock skew: its clock is about 1d ahead", "Set the clock right");
        lab.write("w1.clock", "+0");
        up.ok();
    }

    @Test
    void aWaitIsTracedToItsRootCause() {
        lab.cluster(
                Lab.GATED_INIT.replace(
                        "run: test",
                        "run: test -e fixed || { printf 'no \\033[2J\\033]0;x\\007route\\b\\n'; exit 5; }; test"),
                "m1",
                "m2",
                "m3");
        Run up = lab.start("up", "--json");
        lab.awaitFile("begun");
        assertThat(lab.awaitNode("m3", node -> node.cause() == Cause.INIT).reason())
                .matches("waiting for init on m1 \\(step 1 of 1, \\d+s\\)");
        assertThat(lab.muster("status", "--wait", "--timeout", "1s").exits(3).out())
                .contains("lab is forming");
        Run watch = lab.start("status", "--watch").awaitOutput("initializing");
        lab.write("go", "");
        assertThat(up.exits(1).out().lines())
                .allMatch(line -> Json.fields(line).orElseThrow().containsKey("event"))
                .last()
                .asString()
                .contains("\"event\":\"end\"", "\"exit_code\":1");
        watch.awaitOutput("degraded").kill();

        String failed = lab.ran().get(1).substring("admit ".length());
        String waiting = failed.equals("m2") ? "m3" : "m2";
        String store = lab.read(".muster/store.db");
        assertThat(lab.muster("status", waiting).ok().out())
                .containsSubsequence(
                        waiting + " is waiting",
                        "\u2514 " + failed + ": join/1 failed: exit status 5",
                        "| no route?",
                        "Fix: See `muster logs " + failed + "`",
                        "History");
        assertThat(lab.muster("status", "--state", "failed").ok().out())
                .contains(failed + "  ")
                .doesNotContain(waiting + "  ");
        assertThat(lab.muster("logs", failed, "--step", "join").ok().out()).isEqualTo("join/1 | no route?\n");
        assertThat(lab.muster("events", "--node", failed).ok().out())
                .containsSubsequence(
                        "enrolled", "failed", "join/1: exit status 5", "(by " + System.getProperty("user.name"));
        assertThat(lab.read(".muster/store.db")).isEqualTo(store);

        lab.delete(".muster");
        expect(lab.status(), failed, "join/1 failed: exit status 5", "muster logs");
    }

    @Test
    void aSlotsHolderIsNamed() {
        lab.cluster(
                "cluster: lab\nroles: {manager: {parallel: 1}}\njoin: [{run: 'echo $MUSTER_NODE >>ran; exit 1', retry: 5m}]\n",
                "m1",
                "m2",
                "m3");
        lab.start("up").awaitOutput("retrying");
        String holder = lab.ran().get(0);
        assertThat(lab.awaitNode(holder.equals("m2") ? "m3" : "m2", node -> node.cause() == Cause.SLOT)
                        .reason())
                .isEqualTo("waiting for a manager slot, held by " + holder);
        expect(lab.status(), holder, "retrying join/1: exit status 1 (attempt ", "muster logs " + holder);
    }

    private static void expect(StatusReport report, String name, String reason, String fix) {
        assertThat(report.nodes())
                .filteredOn(node -> node.name().equals(name))
                .singleElement()
                .satisfies(node -> {
                    assertThat(node.reason()).startsWith(reason);
                    assertThat(node.fix()).contains(fix);
                });
    }
}
