package muster.e2e;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.net.Socket;
import java.net.SocketException;
import java.security.KeyStore;
import java.security.cert.Certificate;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import javax.net.ssl.SSLException;
import muster.coordinator.api.Request;
import muster.coordinator.model.NodeState;
import muster.coordinator.pki.ViewerCredential;
import muster.e2e.lab.Impostor;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Run;
import muster.e2e.lab.Wait;
import muster.e2e.lab.Wire;
import muster.protocol.Message;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.Version;
import muster.protocol.tls.Credential;
import muster.protocol.tls.Tls;
import muster.protocol.util.Json;
import org.apache.http.ssl.SSLContextBuilder;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A real server and real agents, with the test playing a peer that breaks the rules. */
class GuardsTest {

    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void badConnectionsAreDroppedWhileRealNodesJoin() throws Exception {
        lab.plan(Lab.PLAN);
        lab.list("m1");
        lab.boot("m1");
        holdIdle("m1", 7423);
        Run serve = lab.serve("a").awaitOutput("active for");
        holdIdle("a", 7424);
        for (Map.Entry<String, Integer> listener : Map.of("m1", 7423, "a", 7424).entrySet()) {
            Socket anonymous = connect(listener, null);
            assertClosed(anonymous, new byte[] {0, 0, 0, 2, '{', '}'});
            assertClosed(connect(listener, Credential.generate()), new byte[] {0, 1, 0, 1});
            assertClosed(connect(listener, Credential.generate()), new byte[] {0, 0, 0, 2, '{', '"'});
            connect(listener, Credential.generate()).getOutputStream().write(new byte[] {0, 0, 1, 0, '{'});
        }
        lab.configure("w1", "worker", "w1", lab.address("a"));
        lab.boot("w1");
        serve.awaitOutput("w1: ready");
        assertThat(serve.all() + lab.agent("m1").all()).doesNotContain("\tat ", "Exception");
    }

    @Test
    void aNodeCannotReplayAnEnrolmentSpeakForAnotherOrLeaveItsPaths() throws IOException {
        lab.write("share/file", "shared");
        lab.cluster(
                Lab.GATED_INIT.replace(
                        "worker: {}",
                        "worker: {setup: [{run: name, output: name_of_file, public: true}, {file: x, source: share}, {fetch: x, to: 'out/${node.name_of_file}'}]}"),
                "m1");
        Run serve = lab.serve("a");
        lab.awaitFile("begun");
        Credential key = Credential.generate();
        Wire rogue = Impostor.dial(lab, key);
        Message.Hello hello = Impostor.hello(lab, rogue, "w1");
        rogue.send(hello);
        assertThat(rogue.expect(Message.Welcome.class).name()).isEqualTo("w1");

        Wire replay = Impostor.dial(lab, Credential.generate());
        replay.send(hello);
        assertThat(replay.expect(Message.Refused.class).cause()).isEqualTo(Message.Refused.Cause.WRONG_TOKEN);
        for (String name : List.of("../cluster", "m1", "a/b", "\u001b[2J")) {
            Wire other = Impostor.dial(lab, Credential.generate());
            other.send(Impostor.hello(lab, other, name));
            assertThat(other.expect(Message.Refused.class).cause()).isEqualTo(Message.Refused.Cause.CONFLICT);
        }

        rogue.send(new Message.Welcomed());
        Task first = rogue.expect(Message.Run.class).task();
        StepResult init = lab.journalOf("m1").ownSteps().get(0);
        rogue.send(new Message.Result(
                init.attempted(1, 0, Map.of("token", "forged"), List.of()).with(StepResult.Status.DONE, "")));
        rogue.send(Impostor.done(first, Map.of("name_of_file", "../muster.key")));
        Task copy = rogue.expect(Message.Run.class).task();
        for (Message.FileRequest request : List.of(
                new Message.FileRequest(1, copy.id(), Message.FileRequest.Verb.GET, "../muster.key", 0, 0, ""),
                new Message.FileRequest(
                        2,
                        copy.id(),
                        Message.FileRequest.Verb.GET,
                        lab.path("muster.key").toString(),
                        0,
                        0,
                        ""),
                new Message.FileRequest(3, copy.id(), Message.FileRequest.Verb.PUT, "file", 0, 0, "eA=="),
                new Message.FileRequest(4, first.id(), Message.FileRequest.Verb.LIST, "", 0, 0, ""))) {
            rogue.send(request);
            assertThat(rogue.expect(Message.FileReply.class).error()).contains("no such file");
        }
        rogue.send(Impostor.done(copy, Map.of()));
        serve.awaitOutput("cannot use ${node.name_of_file} in a coordinator path");
        assertThat(lab.node("m1").state()).isEqualTo(NodeState.INITIALIZING);
        assertThat(serve.all()).doesNotContain("\u001b");

        rogue.close();
        lab.write("go", "");
        lab.muster("remove", "w1", "--server", lab.address("a")).ok();
        Wire evicted = Impostor.dial(lab, key);
        evicted.send(Impostor.hello(lab, evicted, "w1"));
        assertThat(evicted.expect(Message.Refused.class).cause()).isEqualTo(Message.Refused.Cause.EVICTED);
    }

    @Test
    void aViewerThatAsksForMoreIsRefusedByTheServer() {
        lab.cluster(Lab.PLAN, "m1");
        lab.serve("a").awaitOutput("m1: ready");
        Tls viewer = ViewerCredential.load(
                lab.write("viewer.json", Json.text(ViewerCredential.issue(lab.keys(), "oncall", Duration.ofHours(1)))));
        for (Request request : List.of(
                new Request.Outputs(true),
                new Request.Down(1_000, "x"),
                new Request.Exec(List.of(), List.of(), List.of("id"), 1, 1_000, "x"),
                new Request.Revoke("token/default", "x"))) {
            Wire wire = lab.own(Wire.dial(lab.address("a"), 7424, viewer));
            wire.send(new Message.Ask(Version.PROTOCOL, Json.text(request)));
            assertThat(wire.awaitClose()).singleElement().asString().contains("a viewer can only inspect");
        }
    }

    @Test
    void aPlantedSecretIsNowhereToBeFound() {
        String secret = "planted-" + UUID.randomUUID();
        lab.write("secret", secret);
        lab.cluster("""
            cluster: lab
            roles: {manager: {}}
            secrets: {planted: {file: secret}}
            init: [{run: 'echo "$S"; echo "$S" >&2', env: {S: "${secret.planted}"}, output: token}]
            join:
              - run: cat /proc/[0-9]*/cmdline >arguments 2>/dev/null || :; echo "$T"; cat; exit 1
                env: {T: "${init.token}"}
                stdin: ${secret.planted}
            leave: [{run: 'echo "$S"', env: {S: "${secret.planted}"}}]
            """, "m1", "m2");
        Run serve = lab.serve("a", "--metrics", "127.0.0.1:0").awaitOutput("m2: failed");
        lab.env("MUSTER_SERVER", lab.address("a"));
        String page = lab.start("ui").awaitAfter("http://");
        List<String> places = new ArrayList<>(List.of(
                lab.fetch(page + "status"),
                lab.fetch(page + "logs/m2"),
                lab.fetch(serve.awaitAfter("metrics at ")),
                lab.read("arguments")));
        for (String command : List.of(
                "up --json",
                "status m2",
                "logs m1",
                "events",
                "output --json",
                "exec --node m1 -- cat secret",
                "down")) {
            places.add(lab.muster(command.split(" ")).all());
        }
        places.addAll(List.of(
                serve.all(),
                lab.agent("m1").all(),
                lab.agent("m2").all(),
                lab.bytesUnder(".muster"),
                lab.bytesUnder("state-m1/logs"),
                lab.bytesUnder("state-m2/logs"),
                lab.read("m2.json")));
        assertThat(places).noneMatch(String::isEmpty).noneMatch(text -> text.contains(secret));
        assertThat(places.get(1)).contains("***");
    }

    private void holdIdle(String name, int port) throws IOException {
        for (int count = 0; count < 300; count++) {
            lab.own(new Socket(lab.address(name), port));
        }
    }

    /** With no credential, it presents no certificate. */
    private Socket connect(Map.Entry<String, Integer> listener, Credential credential) throws Exception {
        KeyStore keys = KeyStore.getInstance("JKS");
        keys.load(null, null);
        if (credential != null) {
            keys.setKeyEntry(
                    "key", credential.key(), new char[0], credential.chain().toArray(Certificate[]::new));
        }
        Socket socket = SSLContextBuilder.create()
                .loadKeyMaterial(keys, new char[0])
                .loadTrustMaterial((chain, type) -> true)
                .build()
                .getSocketFactory()
                .createSocket(lab.address(listener.getKey()), listener.getValue());
        socket.setSoTimeout((int) Wait.LIMIT.toMillis());
        return lab.own(socket);
    }

    private static void assertClosed(Socket socket, byte[] sent) throws IOException {
        try {
            socket.getOutputStream().write(sent);
            assertThat(new String(socket.getInputStream().readAllBytes(), UTF_8))
                    .doesNotContain("hello", "welcome", "ping");
        } catch (SSLException | SocketException e) {
            assertThat(e).hasMessageFindingMatch("certificate|reset|pipe|closed");
        }
    }
}
