package muster.coordinator.engine;

import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Stream;
import muster.coordinator.model.StepLogRecord;
import muster.coordinator.model.Value;
import muster.protocol.StepResult;

/** A {@link StepLogRecord} in use. */
final class StepLog {
    final Map<String, StepLogRecord.Entry> steps = new TreeMap<>();
    final Map<String, Value> values = new TreeMap<>();
    final Map<String, String> applied = new TreeMap<>();
    /** Steps decided on by this process and not yet handed over; any other that is running may have begun. */
    final Set<String> unsent = new HashSet<>();

    int pass;
    String helper = "";

    void load(StepLogRecord ledger) {
        steps.clear();
        values.clear();
        applied.clear();
        steps.putAll(ledger.steps());
        values.putAll(ledger.values());
        applied.putAll(ledger.applied());
        pass = ledger.pass();
        helper = ledger.helper();
    }

    StepLogRecord save() {
        return new StepLogRecord(Map.copyOf(steps), Map.copyOf(values), Map.copyOf(applied), pass, helper);
    }

    /** Without what the node's own journal holds anyway, or what changes with every attempt. */
    StepLogRecord saveFor(String key) {
        Map<String, StepLogRecord.Entry> others = new TreeMap<>();
        steps.forEach((id, entry) -> {
            StepResult result = entry.result();
            if (!entry.executor().equals(key)) {
                boolean running = result.status() == StepResult.Status.RUNNING;
                others.put(
                        id,
                        running
                                ? entry.with(result.attempted(1, -1, Map.of(), List.of())
                                        .with(result.status(), ""))
                                : entry);
            }
        });
        return new StepLogRecord(others, Map.copyOf(values), Map.copyOf(applied), pass, helper);
    }

    /** Takes the entry unless as late a round is already known to have got further. */
    void merge(StepLogRecord.Entry entry) {
        StepLogRecord.Entry known = steps.get(entry.result().id());
        if (known == null
                || entry.result().round() > known.result().round()
                || (entry.result().round() == known.result().round()
                        && known.result().status() == StepResult.Status.RUNNING)) {
            steps.put(entry.result().id(), entry);
        }
    }

    Stream<StepLogRecord.Entry> withStatus(StepResult.Status status) {
        return steps.values().stream().filter(entry -> entry.result().status() == status);
    }

    /** Returns the labels of the failed steps, which will now run again or, if skipped, count as done. */
    List<String> clearFailures(boolean skip) {
        List<String> labels = new ArrayList<>();
        steps.replaceAll((id, entry) -> {
            StepResult result = entry.result();
            if (result.status() != StepResult.Status.FAILED && result.status() != StepResult.Status.UNKNOWN) {
                return entry;
            }
            labels.add(result.label());
            return skip
                    ? entry.with(result.with(StepResult.Status.DONE, "skipped by an operator"))
                    : new StepLogRecord.Entry(result, entry.executor(), entry.repeatable(), true);
        });
        return labels;
    }
}
