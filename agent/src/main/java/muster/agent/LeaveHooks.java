package muster.agent;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.TimeUnit;
import java.util.function.BiFunction;
import muster.protocol.Farewell;
import muster.protocol.Standing;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.util.Text;

/** Runs a node's leave hooks in order, within one time limit, with nothing but what the journal holds. */
final class LeaveHooks {
    private LeaveHooks() {}

    static Host.HookReport run(
            Standing.Hooks hooks, Farewell.Reason reason, BiFunction<Task, Long, StepResult> runner) {
        List<Standing.Hook> due = hooks.steps().stream()
                .filter(hook -> reason == Farewell.Reason.SHUTDOWN || !isCheck(hook))
                .toList();
        long started = System.nanoTime();
        List<String> unconfirmed = new ArrayList<>();
        for (int index = 0; index < due.size(); index++) {
            Standing.Hook hook = due.get(index);
            // Half of the time is set aside in equal shares, so that a hook that hangs cannot starve the later ones.
            long reserved = (due.size() - index - 1) * hooks.timeoutMillis() / (2L * due.size());
            long budget = hooks.timeoutMillis() - TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - started) - reserved;
            StepResult result = runner.apply(withReason(hook.task(), reason), Math.max(100, budget));
            if (isCheck(hook)) {
                // Without a clear "no", staying is the choice that loses nothing.
                if (result.exitCode() <= 0) {
                    return new Host.HookReport(true, unconfirmed);
                }
            } else if (result.status() != StepResult.Status.DONE) {
                unconfirmed.add(result.label() + " failed: " + result.detail());
                if (hook.fatal()) {
                    List<Standing.Hook> skipped = due.subList(index + 1, due.size());
                    skipped.forEach(later -> unconfirmed.add(later.task().label() + " did not run"));
                    return new Host.HookReport(skipped.stream().anyMatch(LeaveHooks::isCheck), unconfirmed);
                }
            }
        }
        return new Host.HookReport(false, unconfirmed);
    }

    private static boolean isCheck(Standing.Hook hook) {
        return hook.task().action().kind() == Task.Kind.STAY_IF;
    }

    private static Task withReason(Task task, Farewell.Reason reason) {
        Map<String, String> env = new TreeMap<>(task.context().env());
        env.put("MUSTER_REASON", Text.lower(reason));
        return task.withContext(new Task.Context(
                env,
                task.context().stdin(),
                task.context().dir(),
                task.context().user()));
    }
}
