package muster.coordinator.engine.steps;

import static java.util.Objects.requireNonNullElse;

import java.util.regex.Matcher;
import java.util.regex.Pattern;
import muster.coordinator.engine.member.Job;
import muster.coordinator.plan.Step;
import muster.protocol.StepResult;

/**
 * What one round of a step ran with. It travels as text, which the result repeats.
 *
 * @param pass below 0 for a step that runs only once
 * @param values a digest of what its references came to
 * @param action a digest of its action as the plan has it; empty in what the release sent
 */
record StepInput(int pass, String values, String action) {
    static final StepInput ONCE = new StepInput(-1, "", "");

    private static final Pattern FORM = Pattern.compile("(\\d{1,9}):([^:]*)(?::(.*))?");

    static StepInput of(StepResult result) {
        Matcher form = FORM.matcher(result.input());
        return form.matches()
                ? new StepInput(Integer.parseInt(form.group(1)), form.group(2), requireNonNullElse(form.group(3), ""))
                : ONCE;
    }

    static StepInput now(Job job, Step step, String values) {
        return switch (job.phase().recurrence()) {
            case NEVER -> ONCE;
            case EACH_PASS -> new StepInput(job.log().pass(), "", "");
            case ON_CHANGE ->
                new StepInput(job.log().pass(), values, step.action().digest());
        };
    }

    String text() {
        return pass < 0 ? "" : pass + ":" + values + (action.isEmpty() ? "" : ":" + action);
    }

    boolean isSameAs(StepInput other) {
        return pass == other.pass && values.equals(other.values);
    }

    boolean isEditOf(StepInput earlier) {
        return !earlier.action.isEmpty() && !action.equals(earlier.action);
    }
}
