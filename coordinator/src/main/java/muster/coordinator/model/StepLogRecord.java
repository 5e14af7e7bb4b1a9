package muster.coordinator.model;

import java.util.Map;
import muster.protocol.StepResult;
import org.jspecify.annotations.Nullable;

/**
 * The steps run for one subject: a node, or the cluster.
 *
 * @param values outputs by reference key, such as {@code node.id} or {@code admit.token}
 * @param applied the digest of each {@code configure} or {@code finish} step's inputs when it last ran
 * @param pass counts deliberate repeats, so that an old result is never taken for a new one
 * @param helper the key of the member that runs its delegated steps, or empty
 * @param parts by step, a short digest of each input in {@code applied}, by what people call it; absent while there are none
 * @param warnings by step, its failure, if that was ignored; absent likewise
 */
public record StepLogRecord(
        Map<String, Entry> steps,
        Map<String, Value> values,
        Map<String, String> applied,
        int pass,
        String helper,
        @Nullable Map<String, Map<String, String>> parts,
        @Nullable Map<String, String> warnings) {
    public StepLogRecord(
            Map<String, Entry> steps, Map<String, Value> values, Map<String, String> applied, int pass, String helper) {
        this(steps, values, applied, pass, helper, null, null);
    }

    public static final StepLogRecord EMPTY = new StepLogRecord(Map.of(), Map.of(), Map.of(), 0, "");

    /**
     * @param executor the key of the node that runs it; empty for the coordinator
     * @param cleared an operator has asked for it to run again
     */
    public record Entry(StepResult result, String executor, boolean repeatable, boolean cleared) {
        public boolean isRunning() {
            return result.status() == StepResult.Status.RUNNING;
        }

        public Entry toRunAgain() {
            return new Entry(result, executor, repeatable, true);
        }

        public Entry with(StepResult changed) {
            return new Entry(changed, executor, repeatable, false);
        }
    }
}
