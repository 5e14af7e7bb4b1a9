package muster.agent.host;

import java.io.IOException;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import muster.protocol.Message;
import muster.protocol.link.Link;
import muster.steps.Cancellation;
import muster.steps.FileTransport;

/** Carries file requests to whichever link last asked for their step, so that a transfer outlasts a reconnection. */
final class Transfers {
    private record Pending(Message.FileRequest request, CompletableFuture<Message.FileReply> reply) {}

    private final Map<String, Link> links = new HashMap<>();
    private final Map<Long, Pending> pending = new LinkedHashMap<>();
    private long requests;

    synchronized void resume(String step, Link link) {
        if (!link.equals(links.put(step, link))) {
            pending.values().stream()
                    .map(Pending::request)
                    .filter(request -> request.step().equals(step))
                    .forEach(link::send);
        }
    }

    synchronized void end(String step) {
        links.remove(step);
        pending.values().removeIf(waiting -> waiting.request().step().equals(step));
    }

    synchronized void deliver(Message.FileReply reply) {
        Pending waiting = pending.remove(reply.request());
        if (waiting != null) {
            waiting.reply().complete(reply);
        }
    }

    FileTransport transport(String step, Cancellation cancellation) {
        return (verb, name, offset, length, data) -> {
            CompletableFuture<Message.FileReply> reply = new CompletableFuture<>();
            synchronized (this) {
                Message.FileRequest request =
                        new Message.FileRequest(++requests, step, verb, name, offset, length, data);
                // Only reads overlap, so whatever else is pending was left by an earlier attempt.
                if (verb != Message.FileRequest.Verb.GET) {
                    pending.values()
                            .removeIf(earlier -> earlier.request().step().equals(step));
                }
                pending.put(request.request(), new Pending(request, reply));
                Optional.ofNullable(links.get(step)).ifPresent(link -> link.send(request));
            }
            return millis -> {
                if (millis <= 0 || !cancellation.await(reply, millis)) {
                    throw new IOException("the transfer timed out; raise the step's `timeout` if the link is slow");
                }
                return reply.join();
            };
        };
    }
}
