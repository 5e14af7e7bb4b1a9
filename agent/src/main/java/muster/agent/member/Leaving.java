package muster.agent.member;

import static java.util.Objects.requireNonNullElse;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.function.Predicate;
import muster.agent.journal.Change;
import muster.agent.journal.Journal;
import muster.protocol.LeaveReport;
import muster.protocol.Membership;
import muster.protocol.Message;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/** Whether the node leaves, and the record of how far it has: its hooks run at most once for each membership. */
final class Leaving {
    /** In the journal while hooks have begun and a {@code stay_if} has yet to say whether the node is leaving. */
    private static final StepResult UNDECIDED = new StepResult(
            "leave", 1, "", "", "leave", StepResult.Status.RUNNING, 1, -1, "", Map.of(), false, List.of());

    private final Object lock;
    private final Journal journal;
    private final Host host;
    private final Links links;
    private final Executor executor;
    private @Nullable CompletableFuture<HookReport> begun;
    private boolean returning;

    /** @param lock held by every caller, and taken here for what the host's threads report */
    Leaving(Object lock, Journal journal, Host host, Links links, Executor executor) throws IOException {
        this.lock = lock;
        this.journal = journal;
        this.host = host;
        this.links = links;
        this.executor = executor;
        LeaveReport earlier = journal.leaveReport().orElse(null);
        if (earlier != null && (!earlier.finished() || earlier.reason() == LeaveReport.Reason.SHUTDOWN)) {
            journal.record(new Change.Departed(earlier.afterRestart()));
        }
    }

    boolean hasBegun() {
        return begun != null || journal.leaveReport().isPresent();
    }

    Optional<LeaveReport> finished() {
        return journal.leaveReport().filter(LeaveReport::finished);
    }

    CompletableFuture<?> atStop(BooleanSupplier poweringOff) {
        Membership.LeaveOn when = hooks().leaveOn();
        boolean departs =
                when == Membership.LeaveOn.STOP || (when == Membership.LeaveOn.POWEROFF && poweringOff.getAsBoolean());
        return departs ? begin(LeaveReport.Reason.SHUTDOWN) : underway();
    }

    /** Done unless hooks are running. */
    CompletableFuture<?> underway() {
        return begun == null ? CompletableFuture.completedFuture(false) : begun;
    }

    CompletableFuture<HookReport> begin(LeaveReport.Reason reason) {
        if (begun != null) {
            return begun;
        }
        LeaveReport earlier = journal.leaveReport().orElse(null);
        if (earlier != null) {
            return CompletableFuture.completedFuture(new HookReport(false, earlier.unconfirmed()));
        }
        if (isUndecided()) {
            return askChecks();
        }
        if (journal.isMember()) {
            host.makeRoom();
        }
        Predicate<Membership.Hook> due = hook -> reason == LeaveReport.Reason.SHUTDOWN || !LeaveHooks.isCheck(hook);
        if (hooks().steps().stream().filter(due).noneMatch(LeaveHooks::isCheck)) {
            noteChanging(reason, true);
        }
        executor.abandonSteps();
        host.log("leaving (" + Text.lower(reason) + ")");
        return runHooks(due, reason, report -> hooksEnded(reason, report));
    }

    /**
     * If the machine stopped between a hook and the check that was to judge it, that check now says whether the node left.
     * No other hook runs again.
     */
    CompletableFuture<?> resume() {
        return begun == null && isUndecided() ? askChecks() : CompletableFuture.completedFuture(false);
    }

    void intendToRejoin() {
        returning = true;
    }

    void askToRejoin() {
        journal.leaveReport()
                .ifPresent(report ->
                        note(new Change.Departed(new LeaveReport(report.reason(), true, report.unconfirmed(), true))));
        links.closeAll();
    }

    /** The node has started afresh. */
    void forget() {
        begun = null;
        returning = false;
    }

    private boolean isUndecided() {
        return journal.leaveReport().isEmpty() && journal.step(UNDECIDED.id()).isPresent();
    }

    private Membership.Hooks hooks() {
        return journal.membership()
                .filter(Membership::member)
                .map(Membership::hooks)
                .orElse(Membership.Hooks.NONE);
    }

    private CompletableFuture<HookReport> askChecks() {
        host.log("its leave hooks were cut short; asking stay_if whether it left");
        return runHooks(LeaveHooks::isCheck, LeaveReport.Reason.SHUTDOWN, this::checksEnded);
    }

    private CompletableFuture<HookReport> runHooks(
            Predicate<Membership.Hook> due, LeaveReport.Reason reason, Consumer<HookReport> then) {
        CompletableFuture<HookReport> left = new CompletableFuture<>();
        begun = left;
        LeaveHooks hooks = new LeaveHooks(host, hooks(), due, reason, new LeaveHooks.Listener() {
            @Override
            public void changing(boolean decided) {
                synchronized (lock) {
                    noteChanging(reason, decided);
                }
            }

            @Override
            public void output(Task task, List<String> lines) {
                links.stream(task, lines);
            }

            @Override
            public void ended(HookReport report) {
                synchronized (lock) {
                    then.accept(report);
                }
                left.complete(report);
            }
        });
        host.stopSteps(hooks::start);
        return left;
    }

    private void noteChanging(LeaveReport.Reason reason, boolean decided) {
        if (journal.leaveReport().isEmpty()) {
            note(
                    decided
                            ? new Change.Departed(new LeaveReport(reason, false, List.of(), false))
                            : new Change.Stepped(UNDECIDED, false));
        }
    }

    private void hooksEnded(LeaveReport.Reason reason, HookReport hooks) {
        hooks.unconfirmed().forEach(host::log);
        if (hooks.stayed()) {
            stay();
        } else {
            List<String> unconfirmed = new ArrayList<>(hooks.unconfirmed());
            // A daemon that no hook has taken out runs on, or starts again at the next boot, and needs its key.
            if (unconfirmed.isEmpty()
                    && (reason != LeaveReport.Reason.SHUTDOWN
                            || !hooks().steps().stream().allMatch(LeaveHooks::isCheck))) {
                deleteKeys(unconfirmed);
            }
            host.log("left");
            LeaveReport report = new LeaveReport(reason, true, unconfirmed, returning);
            note(new Change.Departed(report));
            links.tell(new Message.Left(report));
        }
    }

    private void deleteKeys(List<String> unconfirmed) {
        for (Membership.KeyPlace place : requireNonNullElse(hooks().keys(), List.<Membership.KeyPlace>of())) {
            try {
                host.deleteKey(place);
            } catch (IOException e) {
                unconfirmed.add("its key in " + place.folder() + " was not deleted: " + SafeFiles.describe(e));
            }
        }
    }

    private void checksEnded(HookReport checks) {
        if (checks.stayed()) {
            begun = null;
            stay();
        } else {
            note(new Change.Departed(
                    new LeaveReport(LeaveReport.Reason.SHUTDOWN, false, List.of(), false).afterRestart()));
        }
    }

    private void stay() {
        host.log("staying a member, as stay_if asks");
        if (isUndecided()) {
            note(new Change.Stepped(UNDECIDED, false, true));
        }
    }

    /** A broken disk must not keep a node from leaving. */
    private void note(Change change) {
        try {
            journal.record(change);
        } catch (IOException e) {
            host.log("cannot write the journal: " + SafeFiles.describe(e));
        }
    }
}
