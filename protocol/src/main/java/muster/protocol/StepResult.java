package muster.protocol;

import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * What is known of one round of a step.
 *
 * @param exitCode the last attempt's, or -1
 * @param detail why it failed, as the end of a sentence
 * @param tail the last lines of a failed step's log, or the warnings of one that is done; masked
 */
public record StepResult(
        String id,
        int round,
        String run,
        String input,
        String label,
        Status status,
        int attempt,
        int exitCode,
        String detail,
        Map<String, String> outputs,
        boolean secret,
        List<String> tail,
        @Nullable Boolean unchanged) {
    public StepResult(
            String id,
            int round,
            String run,
            String input,
            String label,
            Status status,
            int attempt,
            int exitCode,
            String detail,
            Map<String, String> outputs,
            boolean secret,
            List<String> tail) {
        this(id, round, run, input, label, status, attempt, exitCode, detail, outputs, secret, tail, null);
    }

    /** It found nothing to do. Of any other it is not known that it left the machine as it was. */
    public boolean changedNothing() {
        return status == Status.DONE && Boolean.TRUE.equals(unchanged);
    }

    public StepResult changingNothing(boolean nothing) {
        return new StepResult(
                id,
                round,
                run,
                input,
                label,
                status,
                attempt,
                exitCode,
                detail,
                outputs,
                secret,
                tail,
                nothing ? true : null);
    }

    /** How far it got. */
    public enum Status {
        RUNNING,
        DONE,
        FAILED,
        /** Cut off midway, and not safe to repeat. */
        UNKNOWN
    }

    /** The last line of a command that ended with an error of its own. */
    public Optional<String> lastWords() {
        return tail.stream()
                .filter(line -> !line.isBlank() && exitCode > 0)
                .reduce((earlier, later) -> later)
                .map(String::strip);
    }

    /** An operator's skip is done too, but keeps the log and exit code of its failure. */
    public List<String> warnings() {
        return status == Status.DONE && exitCode == 0 ? tail : List.of();
    }

    public static StepResult started(Task task) {
        return new StepResult(
                task.id(),
                task.round(),
                task.run(),
                task.input(),
                task.label(),
                Status.RUNNING,
                1,
                -1,
                "",
                Map.of(),
                task.capture().secret(),
                List.of());
    }

    public StepResult with(Status changed, String why) {
        return new StepResult(
                id, round, run, input, label, changed, attempt, exitCode, why, outputs, secret, tail, unchanged);
    }

    /** It failed for what it printed, which is now secret. */
    public StepResult withheld(String why) {
        return new StepResult(id, round, run, input, label, Status.FAILED, attempt, 0, why, outputs, true, tail);
    }

    public StepResult attempted(int number, int code, Map<String, String> captured, List<String> lastLines) {
        return new StepResult(
                id, round, run, input, label, status, number, code, detail, captured, secret, lastLines, unchanged);
    }
}
