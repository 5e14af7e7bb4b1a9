package muster.coordinator.engine.member;

import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import muster.coordinator.plan.Step;
import muster.protocol.Message;
import muster.protocol.StepResult;

/**
 * The steps that a node was told it may go on to, on this session, and the results that have come before they were asked for.
 * Nothing rests on it: a step whose result is not here is asked for as any other, and the agent answers from its journal.
 */
public final class SentAhead {
    private final Map<String, Step> steps = new HashMap<>();
    private final Map<String, StepResult> results = new HashMap<>();
    private long lapsesAt;

    public void replaceWith(Map<String, Step> byId, long now) {
        clear();
        steps.putAll(byId);
        lapsesAt = now + Message.Run.AHEAD_MILLIS;
    }

    /** Whether the agent has what follows this step already, and may still act on it. */
    public boolean covers(String id, long now) {
        return steps.containsKey(id) && now < lapsesAt;
    }

    public Optional<Step> step(String id) {
        return Optional.ofNullable(steps.get(id));
    }

    public void keep(StepResult result) {
        results.put(result.id(), result);
    }

    public Optional<StepResult> take(String id) {
        return Optional.ofNullable(results.remove(id));
    }

    void clear() {
        steps.clear();
        results.clear();
    }
}
