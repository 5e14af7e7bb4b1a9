package muster.e2e.lab;

import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import muster.protocol.Endpoint;
import muster.protocol.Grant;
import muster.protocol.Message;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.Version;
import muster.protocol.link.Link;
import muster.protocol.link.Network;
import muster.protocol.tls.Credential;
import muster.protocol.tls.Tls;

/** A node played by a test, which dials the lab's server {@code a} and says what it likes of itself. */
public final class Impostor {
    public static final Message.Report BLANK = new Message.Report("", null, null, List.of(), null, Map.of());

    private Impostor() {}

    public static Wire dial(Lab lab, Credential key) {
        return lab.own(Wire.dial(
                lab.address("a"),
                7424,
                new Tls(() -> key, lab.keys().authority().pin())));
    }

    /** With the workers' group token. */
    public static Message.Hello hello(Lab lab, Wire wire, String name) {
        return hello(lab, wire, name, "127.0.0.1", BLANK);
    }

    public static Message.Hello hello(Lab lab, Wire wire, String name, String address, Message.Report report) {
        Grant grant = new Grant("worker", null, "default", 0);
        String proof = Grant.proof(
                lab.keys().tokens().tokenFor(grant),
                wire.link().localKey(),
                wire.link().peer().key());
        return new Message.Hello(Version.PROTOCOL, Version.RELEASE, name, grant, proof, List.of(), address, report);
    }

    /** Says hello under this many names, one after another, from {@code n0} on. */
    public static void knock(Lab lab, Tls tls, int names) {
        Grant grant = new Grant("worker", null, "default", 0);
        String token = lab.keys().tokens().tokenFor(grant);
        try (Network network = new Network(1)) {
            for (int number = 0; number < names; number++) {
                CompletableFuture<String> ended = new CompletableFuture<>();
                Link link = network.dial(new Endpoint(lab.address("a"), 7424), tls, new Link.Listener() {
                            @Override
                            public void opened(Link opened) {}

                            @Override
                            public void received(Link from, Message message) {}

                            @Override
                            public void closed(Link from, String why) {
                                ended.complete(why);
                            }
                        })
                        .join();
                String proof = Grant.proof(token, link.localKey(), link.peer().key());
                link.send(new Message.Hello(
                        Version.PROTOCOL, Version.RELEASE, "n" + number, grant, proof, List.of(), "", BLANK));
                ended.join();
            }
        }
    }

    public static Wire enrol(Lab lab, String name, String address, Message.Report report) {
        Wire wire = dial(lab, Credential.generate());
        wire.send(hello(lab, wire, name, address, report));
        wire.expect(Message.Welcome.class);
        wire.send(new Message.Welcomed());
        return wire;
    }

    public static Message done(Task task, Map<String, String> outputs) {
        return new Message.Result(
                StepResult.started(task).attempted(1, 0, outputs, List.of()).with(StepResult.Status.DONE, ""));
    }
}
