package muster.coordinator.engine.steps;

import java.util.ArrayList;
import java.util.List;
import muster.coordinator.plan.Phase;
import muster.protocol.StepResult;
import muster.protocol.Task;

/** The task of a read-only step, and what its result says. It goes as an operator's command does, which any agent runs unjournaled. */
final class ProbeTasks {
    /** @param foreign what runs there must not be adopted, and {@code text} says why */
    record Printed(String text, boolean foreign) {}

    private static final String FOREIGN = "4";
    /** An agent takes an empty output for a failure, and retries any, so the two exit codes that are answers are printed. */
    private static final List<String> ANSWERING = List.of(
            "/bin/sh",
            "-c",
            "\"$@\"; code=$?; case $code in 0 | " + FOREIGN + ") echo; echo $code ;; *) exit $code ;; esac",
            "sh");

    private static final String OUTPUT = "answer";

    private ProbeTasks() {}

    static Task of(Task task, Phase phase) {
        boolean answers = phase != Phase.CHECK;
        // The prefix sets it apart from the steps for the same subject, which a helper runs in turn.
        return new Task(
                "probe/" + task.id(),
                task.round(),
                task.run(),
                task.input(),
                task.label(),
                Task.Scope.EXEC,
                answers ? answering(task.action()) : task.action(),
                task.context(),
                task.unless(),
                answers ? new Task.Capture(List.of(OUTPUT), false, false, false) : Task.Capture.NONE,
                task.retryMillis(),
                task.timeoutMillis(),
                task.secrets());
    }

    static Printed printedBy(StepResult result) {
        String output = result.outputs().getOrDefault(OUTPUT, "");
        int end = output.lastIndexOf('\n');
        return new Printed(
                output.substring(0, Math.max(0, end)).strip(),
                output.substring(end + 1).equals(FOREIGN));
    }

    private static Task.Action answering(Task.Action action) {
        List<String> argv = new ArrayList<>(action.argv());
        if (action.kind() == Task.Kind.SCRIPT && argv.get(0).equals("sh")) {
            argv.set(0, "/bin/sh");
        }
        argv.addAll(0, ANSWERING);
        return new Task.Action(action.kind(), action.text(), argv, action.path(), action.mode(), action.owner());
    }
}
