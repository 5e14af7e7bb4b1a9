package muster.e2e;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.Channels;
import java.nio.channels.SocketChannel;
import java.time.Instant;
import java.util.Collections;
import java.util.List;
import java.util.stream.Stream;
import muster.coordinator.model.NodeState;
import muster.e2e.lab.Impostor;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Relay;
import muster.e2e.lab.Run;
import muster.e2e.lab.Wire;
import muster.protocol.Endpoint;
import muster.protocol.Message;
import muster.protocol.tls.Credential;
import muster.protocol.tls.Identity;
import muster.protocol.tls.Tls;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What another party can fill or stall has a limit. */
class BoundsTest {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void onlyTheExactRequestOnTheControlSocketMakesANodeLeave() throws IOException {
        lab.cluster(Lab.PLAN, "m1");
        lab.up().ok();
        UnixDomainSocketAddress control = UnixDomainSocketAddress.of(lab.path("state-m1/control"));
        for (String request : List.of("", "leav", "leave now", "GET / HTTP/1.0\r\n\r\n")) {
            try (SocketChannel channel = SocketChannel.open(control)) {
                channel.write(UTF_8.encode(request));
                Channels.newInputStream(channel.shutdownOutput()).readAllBytes();
            }
        }
        assertThat(lab.ran()).containsExactly("init m1");

        lab.own(SocketChannel.open(control));
        assertThat(lab.onNode("m1", "status").ok().out()).contains("member");
        lab.onNode("m1", "leave").ok();
    }

    @Test
    @LongRun
    void readersOfLargeLogsOverASlowLinkCostTheAgentLittleMemory() throws IOException {
        lab.env("MUSTER_JAVA_OPTS", "-Xmx24m -Dmuster.warmUpRounds=0");
        lab.cluster(Lab.PLAN, "m1");
        lab.env("MUSTER_JAVA_OPTS", "");
        for (int step = 0; step < 12; step++) {
            lab.write(
                    "state-m1/logs/" + step + ".log", "setup/" + step + "\n" + ("x".repeat(999) + "\n").repeat(1_000));
        }
        Relay relay = lab.own(Relay.to(lab.address("m1"), 7423));
        relay.throttle(4_000_000);
        lab.write("nodes.yaml", lab.read("nodes.yaml").replace("}", ", connect: '" + relay.address() + "'}"));
        lab.serve("a").awaitOutput("m1: ready");

        List<Run> readers = Stream.generate(() -> lab.start("logs", "m1", "--server", lab.address("a")))
                .limit(4)
                .toList();

        readers.forEach(reader -> assertThat(reader.ok().out().lines().count()).isEqualTo(12_000));
        assertThat(lab.agent("m1").isAlive()).isTrue();
    }

    @Test
    void aNodeIsToldWhenItsLogIsNoLongerFollowed() {
        lab.cluster(Lab.PLAN, "m1");
        Run serve = lab.serve("a").awaitOutput("m1: ready");
        Wire node = Impostor.enrol(lab, "w1", "127.0.0.1", Impostor.BLANK);
        serve.awaitOutput("w1: enrolled");
        Run following = lab.start("logs", "w1", "-f", "--server", lab.address("a"));
        long request = node.expect(Message.ReadLog.class).request();

        following.kill();

        assertThat(node.expect(Message.StopLog.class).request()).isEqualTo(request);
    }

    @Test
    @LongRun
    void anEvictedOrExpiredCertificateCountsForNoMoreThanAStrangers() throws IOException {
        lab.cluster(Lab.PLAN, "m1", "w1");
        lab.serve("a").awaitOutput("w1: ready");
        Credential evicted = lab.credentialOf("w1");
        lab.muster("remove", "w1", "--server", lab.address("a")).ok();
        Instant past = Instant.now().minusSeconds(3_600);
        Credential expired = lab.keys().authority().credential(Identity.Kind.NODE, "w9", past, past.plusSeconds(1));
        Credential unknown = lab.keys().authority().credential(Identity.Kind.NODE, "w8", past, past.plusSeconds(7_200));
        Wire idle = Impostor.dial(lab, evicted);

        for (Credential credential : List.of(evicted, expired, unknown)) {
            Wire wire = Impostor.dial(lab, credential);
            wire.send(Impostor.hello(lab, wire, "x".repeat(100_000)));
            assertThat(wire.awaitClose())
                    .as("an answer to a frame that it should not have read")
                    .isEmpty();
        }
        assertThat(idle.awaitClose()).isEmpty();
    }

    @Test
    void aMemberWithMuchToSayIsHeardByItsStoreAndByAnEmptyOne() {
        lab.cluster(Lab.PLAN + "setup: [{run: seq 30000, output: large}]\n", "m1");
        lab.configure("w1", "worker", "w1", lab.address("a"));
        lab.boot("w1");
        lab.serve("a").awaitOutput("w1: ready").terminate();
        lab.serve("a").awaitOutput("w1: ready").terminate();
        lab.delete(".muster");
        lab.serve("a").awaitOutput("w1: ready");
    }

    @Test
    void aNodeThatAsksAndNeverReadsDoesNotFillTheCoordinator() throws IOException {
        lab.write("large", "x".repeat(600_000));
        lab.cluster(Lab.PLAN.replace("worker: {}", "worker: {setup: [{file: copy, source: large}]}"), "m1");
        lab.env("MUSTER_JAVA_OPTS", "-Xmx64m");
        Run serve = lab.serve("a").awaitOutput("m1: ready");
        Wire rogue = Impostor.enrol(lab, "w1", "127.0.0.1", Impostor.BLANK);
        String step = rogue.expect(Message.Run.class).task().id();
        Relay relay = lab.own(Relay.to(lab.address("a"), 7424));
        relay.throttle(200_000);
        Credential key = Credential.generate();
        Wire slow = lab.own(Wire.dial(
                "127.0.0.1",
                Endpoint.parse(relay.address(), 0).orElseThrow().port(),
                new Tls(() -> key, lab.keys().authority().pin())));
        slow.send(Impostor.hello(lab, slow, "w2"));
        slow.expect(Message.Welcome.class);
        slow.send(new Message.Welcomed());
        slow.expect(Message.Run.class);

        for (int request = 0; request < 1_000; request++) {
            slow.send(new Message.FileRequest(request, step, Message.FileRequest.Verb.GET, "", 0, 0, ""));
        }
        slow.expect(Message.FileReply.class);
        slow.expect(Message.FileReply.class);

        rogue.send(new Message.FileRequest(1, step, Message.FileRequest.Verb.GET, "", 0, 1, ""));
        assertThat(rogue.expect(Message.FileReply.class).data()).hasSize(1);
        assertThat(serve.isAlive()).isTrue();
    }

    @Test
    void aFrameOfVeryManySmallValuesEndsItsLinkAndNotTheCoordinator() {
        lab.cluster(Lab.PLAN, "m1");
        lab.env("MUSTER_JAVA_OPTS", "-Xmx128m");
        Run serve = lab.serve("a").awaitOutput("m1: ready");
        Wire rogue = Impostor.enrol(lab, "w1", "127.0.0.1", Impostor.BLANK);
        serve.awaitOutput("w1: enrolled");

        rogue.send(new Message.Output("flood", Collections.nCopies(4_000_000, "x")));

        rogue.awaitClose();
        assertThat(lab.node("m1", "--server", lab.address("a")).state()).isEqualTo(NodeState.READY);
    }

    @LongRun
    @Test
    void refusalsAreAuditedHoweverManyThereAre() {
        lab.cluster(Lab.PLAN.replace("worker: {}", "other: {}"), "m1");
        Run serve = lab.serve("a").awaitOutput("m1: ready");
        Credential key = Credential.generate();
        Tls tls = new Tls(() -> key, lab.keys().authority().pin());
        Impostor.knock(lab, tls, 1_020);

        serve.awaitOutput("n1019: refused");
        assertThat(lab.muster("events").ok().out()).contains("initialized", "n1019");
    }

    @Test
    void aFileStepThatWouldBlockEnds() {
        lab.exec("", "mkfifo", "pipe").ok();
        lab.cluster("cluster: lab\nroles: {manager: {}}\nsetup: [{fetch: pipe, to: copy, timeout: 2s}]\n", "m1");
        assertThat(lab.up("--timeout", "60s").exits(1).out()).contains("pipe is not a regular file");
    }
}
