package muster.coordinator.engine.member;

import java.util.Optional;
import muster.coordinator.engine.run.PhaseResult;
import muster.protocol.StepResult;
import org.jspecify.annotations.Nullable;

/** One node's way through a read-only phase, and its latest answer. None of it is stored: it is asked again instead. */
public final class Inquiry {
    /**
     * What had happened when it was asked.
     *
     * @param improvements as {@link Checkups} counts them, like {@code setbacks}
     */
    public record Occasion(long session, String run, long requests, int pass, long improvements, long setbacks) {
        /** It is of the same link, request and configuration. */
        public boolean continues(Occasion earlier) {
            return session == earlier.session
                    && run.equals(earlier.run)
                    && requests == earlier.requests
                    && pass == earlier.pass;
        }
    }

    /**
     * @param printed by the last step that printed anything, and not masked
     * @param remark what {@code detect} said of data on the disk, or the alarm that {@code check} raised; else empty
     */
    public record Answer(Occasion occasion, PhaseResult result, String printed, String remark, long at) {}

    /**
     * An asking that has yet to end.
     *
     * @param token tells its results from those of an earlier asking
     * @param next the index of the step at hand
     */
    public record Round(Occasion occasion, String token, int next, String printed, String remark) {}

    /** The step at hand, as it was handed over. */
    public record Question(Node executor, String id, long deadline) {}

    private @Nullable Round round;
    private @Nullable Question question;
    private @Nullable StepResult reply;
    private @Nullable Answer answer;

    public Optional<Round> round() {
        return Optional.ofNullable(round);
    }

    public Optional<Question> question() {
        return Optional.ofNullable(question);
    }

    /** The latest that is known of the step at hand. */
    public Optional<StepResult> reply() {
        return Optional.ofNullable(reply);
    }

    public Optional<Answer> answer() {
        return Optional.ofNullable(answer);
    }

    public void moveTo(Round next) {
        round = next;
        question = null;
        reply = null;
    }

    /** For an answer that no longer applies. */
    public void forget() {
        round = null;
        question = null;
        reply = null;
        answer = null;
    }

    public void ask(Question asked) {
        question = asked;
    }

    public void hear(StepResult result) {
        reply = result;
    }

    public void conclude(Answer given) {
        forget();
        answer = given;
    }
}
