package muster.agent.host;

import java.io.IOException;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.LongFunction;
import muster.protocol.Message;
import muster.protocol.Message.FileRequest.Verb;
import muster.protocol.link.Link;
import muster.protocol.util.Pieces;
import muster.steps.Cancellation;
import muster.steps.FileTransport;

/** Carries file requests to whichever link last asked for their step, so that a transfer outlasts a reconnection. */
final class Transfers {
    private record Pending(Message.FileRequest request, CompletableFuture<Message.FileReply> reply) {}

    private final Map<String, Link> links = new HashMap<>();
    private final Map<Long, Pending> pending = new LinkedHashMap<>();
    private long requests;
    private boolean heapHasGrown;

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
        if (heapHasGrown && links.isEmpty()) {
            heapHasGrown = false;
            // An idle agent would not collect again for hours, and so would keep what the pieces took.
            System.gc();
        }
    }

    synchronized void deliver(Message.FileReply reply) {
        Pending waiting = pending.remove(reply.request());
        if (waiting != null) {
            waiting.reply().complete(reply);
        }
    }

    FileTransport transport(String step, Cancellation cancellation) {
        return new FileTransport() {
            @Override
            public Receipt ask(Verb verb, String name, long offset, int length, String data) {
                return send(
                        number -> new Message.FileRequest(number, step, verb, name, offset, length, data),
                        cancellation);
            }

            @Override
            public Receipt put(long offset, byte[] piece) {
                return send(
                        number -> new Message.FileRequest(number, step, Verb.PUT, "", offset, 0, "").carrying(piece),
                        cancellation);
            }
        };
    }

    private synchronized FileTransport.Receipt send(
            LongFunction<Message.FileRequest> numbered, Cancellation cancellation) {
        Message.FileRequest request = numbered.apply(++requests);
        CompletableFuture<Message.FileReply> reply = new CompletableFuture<>();
        // Only pieces overlap, so whatever else is pending was left by an earlier attempt.
        if (request.verb() != Verb.GET && (request.verb() != Verb.PUT || request.offset() == 0)) {
            pending.values().removeIf(earlier -> earlier.request().step().equals(request.step()));
        }
        pending.put(request.request(), new Pending(request, reply));
        heapHasGrown |= request.offset() > Pieces.BYTES;
        Optional.ofNullable(links.get(request.step())).ifPresent(link -> link.send(request));
        return millis -> {
            if (millis <= 0 || !cancellation.await(reply, millis)) {
                throw new IOException("the transfer timed out; raise the step's `timeout` if the link is slow");
            }
            return reply.join();
        };
    }
}
