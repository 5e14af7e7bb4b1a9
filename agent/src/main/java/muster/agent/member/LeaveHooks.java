package muster.agent.member;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import muster.protocol.LeaveReport;
import muster.protocol.Membership;
import muster.protocol.RepeatPolicy;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.util.Text;

/** Runs a node's leave hooks in order, within one time limit, with nothing but what the journal holds. */
final class LeaveHooks {
    /** Hears how they go, on any thread. */
    interface Listener {
        /**
         * A hook that changes something is about to start.
         *
         * @param decided no check is left that could keep the node a member
         */
        void changing(boolean decided);

        void output(Task task, List<String> lines);

        void ended(HookReport report);
    }

    private static final int LONGEST_REASON = 200;

    private final Host host;
    private final List<Membership.Hook> due;
    private final long timeoutMillis;
    private final LeaveReport.Reason reason;
    private final Listener listener;
    private final List<String> unconfirmed = new ArrayList<>();
    private long started;

    LeaveHooks(
            Host host,
            Membership.Hooks hooks,
            Predicate<Membership.Hook> wanted,
            LeaveReport.Reason reason,
            Listener listener) {
        this.host = host;
        this.due = hooks.steps().stream().filter(wanted).toList();
        this.timeoutMillis = hooks.timeoutMillis();
        this.reason = reason;
        this.listener = listener;
    }

    void start() {
        started = host.uptime();
        run(0);
    }

    private void run(int index) {
        if (index == due.size()) {
            listener.ended(new HookReport(false, unconfirmed));
            return;
        }
        Membership.Hook hook = due.get(index);
        List<Membership.Hook> later = due.subList(index + 1, due.size());
        boolean mayStay = later.stream().anyMatch(LeaveHooks::isCheck);
        if (!isCheck(hook)) {
            listener.changing(!mayStay);
        }
        // Half of the time is set aside in equal shares, so that a hook that hangs cannot starve the later ones.
        long reserved = later.size() * timeoutMillis / (2L * due.size());
        long budget = timeoutMillis - (host.uptime() - started) - reserved;
        Task task = hook.task().withContext(hook.task().context().with("MUSTER_REASON", Text.lower(reason)));
        host.log("running " + task.label());
        host.runHook(task, Math.max(100, budget), lines -> listener.output(task, lines), result -> {
            boolean failed = !isCheck(hook) && result.status() != StepResult.Status.DONE;
            if (failed) {
                unconfirmed.add(failureOf(result));
            }
            if (isCheck(hook) && keeps(result)) {
                listener.ended(new HookReport(true, unconfirmed));
            } else if (failed && hook.fatal()) {
                later.forEach(skipped -> unconfirmed.add(skipped.task().label() + " did not run"));
                listener.ended(new HookReport(mayStay, unconfirmed));
            } else {
                run(index + 1);
            }
        });
    }

    /** A long line is left out and not cut, since the coordinator could not mask part of a secret. */
    private static String failureOf(StepResult result) {
        return result.label() + " failed: " + result.detail()
                + result.lastWords()
                        .filter(line -> line.length() <= LONGEST_REASON)
                        .map(line -> ": " + line)
                        .orElse("");
    }

    /** Without a clear "no", staying is the choice that loses nothing. */
    private boolean keeps(StepResult check) {
        RepeatPolicy.Answer answer = RepeatPolicy.ofStayIf(check.exitCode());
        if (answer == RepeatPolicy.Answer.UNCLEAR) {
            host.log(check.label() + " gave no clear answer: " + check.detail());
        }
        return answer != RepeatPolicy.Answer.NO;
    }

    static boolean isCheck(Membership.Hook hook) {
        return hook.task().action().kind() == Task.Kind.STAY_IF;
    }
}
