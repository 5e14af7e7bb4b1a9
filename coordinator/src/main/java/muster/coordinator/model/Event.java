package muster.coordinator.model;

import muster.protocol.Endpoint;
import muster.protocol.Message;
import muster.protocol.StepResult;
import muster.protocol.tls.Identity;
import org.jspecify.annotations.Nullable;

/** Something that happened outside the engine. A session is one link to an agent. */
public sealed interface Event {
    /**
     * An agent said hello.
     *
     * @param certified who its certificate names, if this cluster's authority signed it
     * @param tokenProved it showed that it holds the token for the grant in its hello
     * @param dialled as in the {@link Effect.Dial} that found it
     * @param target that address
     * @param origin of that token
     */
    record Greeted(
            long session,
            String key,
            @Nullable Identity certified,
            boolean tokenProved,
            @Nullable String dialled,
            @Nullable Endpoint target,
            String remote,
            Message.Hello hello,
            @Nullable Origin origin)
            implements Event {
        public Greeted(
                long session,
                String key,
                @Nullable Identity certified,
                boolean tokenProved,
                @Nullable String dialled,
                @Nullable Endpoint target,
                String remote,
                Message.Hello hello) {
            this(session, key, certified, tokenProved, dialled, target, remote, hello, null);
        }
    }

    /** Any later message of a session. */
    record Received(long session, Message message) implements Event {}

    /** A session ended. */
    record Closed(long session, String why) implements Event {}

    /** A listed node could not be reached, or would not talk. */
    record Unreachable(String node, Cause cause, String reason) implements Event {}

    /** A step beside the coordinator ended or will be retried. */
    record LocalResult(StepResult result) implements Event {}

    /** The answer to an {@link Effect.Look}. */
    record Found(Lookup lookup, String value, @Nullable String error) implements Event {}

    /** Time passed; the engine says when it next needs to know. */
    record Tick() implements Event {}
}
