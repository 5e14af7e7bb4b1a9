package muster.protocol;

import java.util.Optional;
import muster.protocol.StepResult.Status;
import org.jspecify.annotations.Nullable;

/**
 * Promise 3: tells a step that failed from one that was cut off, and says which may run again. Agents, the engine and
 * the simulation all ask here. An exit code below 0 means that the process left none.
 */
public final class RepeatPolicy {
    /** What a check's exit code says. */
    public enum Answer {
        YES,
        NO,
        UNCLEAR
    }

    private static final int SIGNALLED = 128;
    private static final int LAST_SIGNAL = 64;

    /** From here up, codes are those of {@code timeout}, of a shell that could not run the command, and of signals. */
    private static final int FIRST_RESERVED = 124;

    private RepeatPolicy() {}

    /** Whether running it again after it was cut off is safe. */
    public static boolean isRepeatable(Task.Kind kind, @Nullable String unless, long retryMillis) {
        return unless != null || retryMillis > 0 || (kind != Task.Kind.SCRIPT && kind != Task.Kind.ARGV);
    }

    /** A shell reports a child's death by a signal in this way, and passes it on as its own exit code. */
    public static boolean isSignal(int code) {
        return code > SIGNALLED && code <= SIGNALLED + LAST_SIGNAL;
    }

    public static Status statusOf(int code, boolean repeatable) {
        return code == 0 ? Status.DONE : isCutOff(code) && !repeatable ? Status.UNKNOWN : Status.FAILED;
    }

    /** The first release's journals and stores hold a death by a signal as a plain failure. */
    public static Status statusOf(StepResult result, boolean repeatable) {
        return result.status() == Status.FAILED && isSignal(result.exitCode())
                ? statusOf(result.exitCode(), repeatable)
                : result.status();
    }

    /** For a step that an earlier agent began. Empty if it should simply be tried again. */
    public static Optional<Status> afterRestart(Task task, int code) {
        // What it printed went to the agent that is gone.
        int known = code == 0 && !task.capture().names().isEmpty() ? -1 : code;
        return known != 0 && task.repeatable() ? Optional.empty() : Optional.of(statusOf(known, false));
    }

    /**
     * Whether a step that did not succeed may have taken effect, so that only an operator can have it run again.
     *
     * @param once it must never take effect twice, so that exit 0 counts even if its outputs were unusable
     */
    public static boolean needsOperator(StepResult result, boolean repeatable, boolean once) {
        return !repeatable
                && (statusOf(result, false) == Status.UNKNOWN
                        || (once && result.status() == Status.FAILED && result.exitCode() == 0));
    }

    /** A missing program is a "no" here: that is how a check finds that something has yet to be installed. */
    public static Answer ofUnless(int code) {
        return code == 0 ? Answer.YES : isCutOff(code) ? Answer.UNCLEAR : Answer.NO;
    }

    public static Answer ofStayIf(int code) {
        return code == 0 ? Answer.YES : code < 0 || code >= FIRST_RESERVED ? Answer.UNCLEAR : Answer.NO;
    }

    public static String describe(int code) {
        return (isSignal(code) ? "it was killed by signal " + (code - SIGNALLED) + ", with " : "") + "exit status "
                + code;
    }

    private static boolean isCutOff(int code) {
        return code < 0 || isSignal(code);
    }
}
