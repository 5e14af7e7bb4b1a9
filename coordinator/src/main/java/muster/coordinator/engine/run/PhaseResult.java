package muster.coordinator.engine.run;

import java.util.List;
import java.util.function.Supplier;
import muster.coordinator.model.Cause;
import muster.protocol.StepResult;
import org.jspecify.annotations.Nullable;

/**
 * Where a phase stands. The engine goes by the kind alone. The rest is carried along for people.
 *
 * @param step the one at hand, if any
 */
public record PhaseResult(
        Kind kind, Cause cause, String reason, @Nullable AtStep step) {
    private static final PhaseResult DONE = of(Kind.DONE, Cause.NONE, "");

    /** What a result means for the node, and for a run that is waiting to end. */
    public enum Kind {
        DONE,
        /** The engine has sent for something that it needs in order to decide. */
        PREPARING,
        RUNNING,
        /** It goes on by itself once whatever holds it up is gone. */
        WAITING,
        /** As {@link #WAITING}, for steps on other nodes, which may need this node's slot. */
        AWAITS_STEPS,
        /** As {@link #WAITING}, for a leader that is out of reach. Only {@code up} waits for that. */
        AWAITS_LEADER,
        /** No step has failed, but it cannot go on until an operator has mended something. */
        BLOCKED,
        /** It goes no further in this run. */
        FAILED,
        /** As {@link #FAILED}, because going on would harm a cluster. */
        REFUSED,
        /** Its agent may not come in. */
        TURNED_AWAY
    }

    /**
     * @param position as in "step 1 of 2"
     * @param tail the end of its log
     */
    public record AtStep(String label, String position, int attempt, List<String> tail) {
        public static AtStep of(StepResult result, String position) {
            return new AtStep(result.label(), position, result.attempt(), result.tail());
        }
    }

    public static PhaseResult of(Kind kind, Cause cause, String reason) {
        return new PhaseResult(kind, cause, reason, null);
    }

    public static PhaseResult done() {
        return DONE;
    }

    public static PhaseResult preparing(String reason) {
        return of(Kind.PREPARING, Cause.PREPARING, reason);
    }

    public static PhaseResult waiting(Cause cause, String reason) {
        return of(Kind.WAITING, cause, reason);
    }

    public static PhaseResult awaitingLeader(String reason) {
        return of(Kind.AWAITS_LEADER, Cause.NO_HELPER, reason);
    }

    public static PhaseResult failed(Cause cause, String reason) {
        return of(Kind.FAILED, cause, reason);
    }

    public static PhaseResult conflict(String reason) {
        return of(Kind.REFUSED, Cause.CONFLICT, reason);
    }

    /** For what reaches the engine with only a label: a link's trouble, an upgrade's, or the result that the last run stored. */
    public static PhaseResult labelled(Cause cause, String reason, boolean failed) {
        return of(
                switch (cause.sort()) {
                    case CALM -> failed ? Kind.FAILED : Kind.WAITING;
                    case WORKING -> Kind.RUNNING;
                    case FAILED -> failed ? Kind.FAILED : Kind.BLOCKED;
                    case REFUSED -> failed ? Kind.REFUSED : Kind.TURNED_AWAY;
                },
                cause,
                reason);
    }

    public PhaseResult at(@Nullable AtStep given) {
        return new PhaseResult(kind, cause, reason, given);
    }

    public PhaseResult adding(String words) {
        return new PhaseResult(kind, cause, reason + words, step);
    }

    /** Goes on only if this is done. */
    public PhaseResult then(Supplier<PhaseResult> next) {
        return isDone() ? next.get() : this;
    }

    public boolean is(Kind wanted) {
        return kind == wanted;
    }

    public boolean isDone() {
        return kind == Kind.DONE;
    }

    public boolean isWorking() {
        return kind == Kind.PREPARING || kind == Kind.RUNNING;
    }

    public boolean hasFailed() {
        return kind == Kind.FAILED || kind == Kind.REFUSED;
    }

    /** It failed before any step could start. */
    public boolean lacksInput() {
        return kind == Kind.FAILED && step == null;
    }

    public boolean isRefusal() {
        return kind == Kind.REFUSED || kind == Kind.TURNED_AWAY;
    }

    public boolean isAt(String label) {
        return step != null && step.label().equals(label);
    }
}
