package muster.coordinator.runtime;

import java.io.IOException;
import java.time.Instant;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import muster.coordinator.model.CertificateOrder;
import muster.coordinator.model.Effect;
import muster.coordinator.pki.Issuers;
import muster.protocol.Message;
import muster.protocol.Task;
import muster.protocol.link.Link;
import muster.protocol.tls.CertificateFiles;
import muster.protocol.util.Json;
import muster.protocol.util.Threads;

/** Certifies a key only for a node that is running a {@code certificate} step, and only as the engine ordered. */
final class Notary implements AutoCloseable {
    private final Issuers issuers;
    private final Map<Long, Map<String, CertificateOrder>> orders = new ConcurrentHashMap<>();
    private final ExecutorService signers = Threads.pool("notary", 2);

    Notary(Issuers issuers) {
        this.issuers = issuers;
    }

    void offer(Effect.Run run) {
        if (run.task().action().kind() == Task.Kind.CERTIFICATE) {
            orders.computeIfAbsent(run.session(), session -> new ConcurrentHashMap<>())
                    .put(run.task().id(), CertificateOrder.in(run.task()));
        }
    }

    void withdraw(long session, String step) {
        Optional.ofNullable(orders.get(session)).ifPresent(steps -> steps.remove(step));
    }

    void withdrawAll(long session) {
        orders.remove(session);
    }

    /** Signing is slow, so a request counts against its link as a piece of a file does. */
    void serve(long session, Link link, Message.FileRequest request) {
        CertificateOrder order = orders.getOrDefault(session, Map.of()).get(request.step());
        Runnable sent = link.hold(Message.FileRequest.PIECE_BYTES).release();
        if (order == null) {
            link.send(Message.FileReply.failed(request, "this step has no certificate"), sent);
        } else {
            signers.execute(() -> link.send(reply(order, request), sent));
        }
    }

    @Override
    public void close() {
        signers.shutdownNow();
    }

    private Message.FileReply reply(CertificateOrder order, Message.FileRequest request) {
        try {
            CertificateFiles files = issuers.issue(order, Base64.getDecoder().decode(request.data()), Instant.now());
            return new Message.FileReply(request.request(), List.of(), Json.bytes(files), null);
        } catch (IOException | IllegalArgumentException e) {
            return Message.FileReply.failed(request, "the coordinator refuses to certify it: " + e.getMessage());
        }
    }
}
