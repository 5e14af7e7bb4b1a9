package muster.protocol;

import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** One frame. The conversation is the same whoever dialled: the agent says hello, and the coordinator welcomes it. */
public sealed interface Message {
    /** A message that may hold a piece of a file, which travels outside its JSON. */
    interface Carrier {
        byte[] piece();

        Message carrying(byte[] piece);
    }

    /** Keeps an idle link alive. */
    record Ping() implements Message {}

    /** The last word on a link. */
    record Refused(Cause cause, String detail) implements Message {
        /** Why. */
        public enum Cause {
            WRONG_KEY,
            WRONG_TOKEN,
            NOT_A_COORDINATOR,
            CLOCK,
            VERSION,
            BUSY,
            STALE,
            CONFLICT,
            EVICTED,
            /** A recovery has left this voter out, so it runs its leave hooks, as those in reach then did. */
            LEFT_OUT,
            FORBIDDEN,
            DISK
        }
    }

    /**
     * An agent's first word to a verified coordinator.
     *
     * @param name the name it would like; a certificate or the node list overrides it
     * @param localAddress its own end of this link
     */
    record Hello(
            int protocol,
            String release,
            String name,
            Grant grant,
            String proof,
            List<Address> addresses,
            String localAddress,
            Report report)
            implements Message {}

    /** One address of a node's network interfaces. */
    record Address(String device, String ip) {}

    /**
     * What the agent's journal holds.
     *
     * @param standing the digest of its {@link Membership}, or empty
     * @param steps the latest round of each of its own steps
     * @param terms the highest term it has obeyed, by store
     * @param pass from the {@link Reset} that gave it its key
     * @param trusts the pins of the authorities that it believes; absent from an agent that knows no {@link Trust}
     * @param boot absent once the machine has settled
     * @param recipe the sum of the last {@link Shelve}, if that is still whole
     */
    record Report(
            String standing,
            @Nullable String sealed,
            @Nullable KeepRoster roster,
            List<StepResult> steps,
            @Nullable LeaveReport farewell,
            Map<String, Long> terms,
            @Nullable String pass,
            @Nullable List<String> trusts,
            @Nullable Boot boot,
            @Nullable String recipe) {

        /** With no pass and no authorities. */
        public Report(
                String standing,
                @Nullable String sealed,
                @Nullable KeepRoster roster,
                List<StepResult> steps,
                @Nullable LeaveReport farewell,
                Map<String, Long> terms) {
            this(standing, sealed, roster, steps, farewell, terms, null, null, null, null);
        }
    }

    /** Takes command of an agent. Within one store, a higher term displaces a lower one. */
    record Welcome(String name, String store, long term, String holder, List<String> certificates) implements Message {}

    /** The agent obeys, and its hello is still true. */
    record Welcomed() implements Message {}

    /** Takes the place of what the hello said. Absent once the machine has settled. */
    record Booting(@Nullable Boot boot) implements Message {}

    /** A fresh certificate chain for the same key. */
    record Renew(List<String> certificates) implements Message {}

    /** Answered by {@link Kept} once durable. */
    record Remember(Membership standing) implements Message {}

    /** A sealed copy of the member list, from which a lost store is rebuilt. Answered by {@link Kept}. */
    record KeepRoster(String digest, String sealed) implements Message {}

    /** Believe these authorities from now on, and no others. Answered by {@link Kept}.  */
    record Trust(String digest, List<String> pins) implements Message {}

    /** Comes before any step or hook that needs this folder. */
    record Shelve(Bundle recipe) implements Message {}

    /** The content with this digest is on disk. */
    record Kept(String digest) implements Message {}

    /**
     * Answered by a {@link Result} for each failed attempt and one for the end.
     *
     * @param ahead each counts as ordered once the one before has succeeded, if that is soon and on this link
     */
    record Run(Task task, @Nullable List<Task> ahead) implements Message {
        /** After this the coordinator may know better, and a round trip is small beside what the steps have taken. */
        public static final long AHEAD_MILLIS = 2_000;

        public Run(Task task) {
            this(task, null);
        }
    }

    /** Ends one of the node's own steps, if it is running. Its {@link Result} then says that it failed. */
    record Stop(String step) implements Message {}

    /** Asks how a round that was ordered earlier stands, and starts nothing. Its {@link Result} is unknown if it was cut off or never began. */
    record Recall(StepResult begun) implements Message {}

    /** The state of a step. */
    record Result(StepResult result) implements Message {}

    /** Live lines of a step's log, masked. A slow link loses some. */
    record Output(String label, List<String> lines) implements Message {}

    /** Drops the results of delegated steps whose ids start so. */
    record Forget(String prefix) implements Message {}

    /** Answered by {@link Left}. */
    record Leave(LeaveReport.Reason reason) implements Message {}

    /** The node has run its leave hooks. */
    record Left(LeaveReport farewell) implements Message {}

    /**
     * Tells a node that has left to start afresh, with a new key and an empty journal.
     *
     * @param pass for its next hellos: sealed proof of the key that it had, which stands in for a token that has lapsed
     */
    record Reset(@Nullable String pass) implements Message {}

    /**
     * Asks for stored log lines.
     *
     * @param step only steps whose label contains this
     * @param follow keep sending new lines
     */
    record ReadLog(long request, String step, boolean follow) implements Message {}

    /** Ends the answer to a {@link ReadLog}.  */
    record StopLog(long request) implements Message {}

    /** Lines of one step's log. */
    record LogPage(long request, String label, List<String> lines, boolean last) implements Message {}

    /**
     * An agent's side of a transfer. It asks for a few pieces at a time, which bounds memory at both ends.
     *
     * @param length for {@code GET}, the most that is wanted; 0 for {@link #PIECE_BYTES}. For {@code FINISH}, 1 if the file is executable
     * @param raw for {@code PUT}, the piece
     */
    @SuppressWarnings("ArrayRecordComponent")
    record FileRequest(
            long request,
            String step,
            Verb verb,
            String name,
            long offset,
            int length,
            String data,
            byte @Nullable [] raw)
            implements Message, Carrier {
        public static final int PIECE_BYTES = 512 << 10;
        public static final long MAX_FILE_BYTES = 2L << 30;

        public FileRequest(long request, String step, Verb verb, String name, long offset, int length, String data) {
            this(request, step, verb, name, offset, length, data, null);
        }

        @Override
        public byte[] piece() {
            return raw == null ? new byte[0] : raw;
        }

        @Override
        public FileRequest carrying(byte[] piece) {
            return new FileRequest(request, step, verb, name, offset, length, data, piece.length == 0 ? null : piece);
        }

        /** {@code FINISH} carries the SHA-256 of what was put, and {@code CERTIFY} a public key. */
        public enum Verb {
            LIST,
            GET,
            PUT,
            FINISH,
            CERTIFY
        }
    }

    /** The coordinator's side of a transfer. */
    @SuppressWarnings("ArrayRecordComponent")
    record FileReply(
            long request,
            List<FileEntry> entries,
            byte[] data,
            @Nullable String error) implements Message, Carrier {
        public static FileReply failed(FileRequest request, String error) {
            return new FileReply(request.request(), List.of(), new byte[0], error);
        }

        @Override
        public byte[] piece() {
            return data;
        }

        @Override
        public FileReply carrying(byte[] piece) {
            return new FileReply(request, entries, piece, error);
        }
    }

    /**
     * @param name relative to the source; empty for the source itself
     */
    record FileEntry(String name, boolean folder, boolean executable, long size, String sha256) {}

    /** A question to a running coordinator that changes nothing and reveals no secret. */
    record Ask(int protocol, String json) implements Message {}

    /** An operator's request to a running coordinator. */
    record Order(int protocol, String json) implements Message {}

    /** One of the replies to an {@link Ask} or an {@link Order}. */
    record Answer(String json) implements Message {}
}
