package muster.protocol;

import static java.util.Objects.requireNonNullElse;

import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/**
 * Messages to agents that wire 1 did not have. An agent that cannot read a frame drops its link, so each of these goes
 * only to one whose hello names it.
 */
public final class Additions {
    /** The agent can be moved to another key. */
    public static final String TRUST = "trust";

    private static final Map<Class<? extends Message>, String> BY_TYPE =
            Map.of(Message.StopLog.class, "stop_log", Message.Trust.class, TRUST);

    /** The agent keeps the pass of a {@link Message.Reset}, and shows it. */
    public static final String PASS = "pass";

    /** The agent knows home folders in paths, destinations that are folders, and {@link Task.ModeRule}. */
    public static final String PATHS = "paths";

    /** The agent runs {@link Task.Kind#CERTIFICATE}. */
    public static final String CERTIFICATES = "certificates";

    /** Pieces of files travel as they are, outside the JSON, and the coordinator writes those of a step in order. */
    public static final String PIECES = "pieces";

    /** The agent goes on to the steps that a {@link Message.Run} brings ahead. */
    public static final String AHEAD = "ahead";

    public static final List<String> NAMES = Stream.concat(
                    BY_TYPE.values().stream(), Stream.of(PASS, PATHS, CERTIFICATES, PIECES, AHEAD))
            .sorted()
            .toList();

    private Additions() {}

    /** Those of this version that the agent understands. */
    public static List<String> sharedWith(Message.Hello hello) {
        List<String> theirs = requireNonNullElse(hello.understands(), List.of());
        return NAMES.stream().filter(theirs::contains).toList();
    }

    public static boolean maySend(Class<? extends Message> type, List<String> understood) {
        return !BY_TYPE.containsKey(type) || understood.contains(BY_TYPE.get(type));
    }
}
