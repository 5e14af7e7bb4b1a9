package muster.coordinator.runtime.request;

import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import muster.coordinator.Exit;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Reply.Upgraded.Result;
import muster.coordinator.api.Request;
import muster.coordinator.boot.AgentArchives;
import muster.coordinator.model.Cause;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Outcome;
import muster.coordinator.model.Status;
import muster.coordinator.runtime.Coordinator;
import muster.coordinator.runtime.Futures;
import muster.protocol.util.Threads;
import org.jspecify.annotations.Nullable;

/** Rolls this version's agent out: to one node first, then to a few at a time, and to no more once one has not come back. */
final class AgentRolls {
    private static final int UNASKED_AT_ONCE = 8;
    private static final Duration UNASKED_WAIT = Duration.ofMinutes(10);
    private static final Duration UNASKED_TRIAL = Duration.ofMinutes(1);

    private final Coordinator coordinator;
    private final AgentArchives archives = new AgentArchives();
    private final AtomicBoolean keeping = new AtomicBoolean();
    private final Object oneAtATime = new Object();

    AgentRolls(Coordinator coordinator) {
        this.coordinator = coordinator;
    }

    /** From now until the coordinator ends, replaces each agent that its goal waits for. */
    void keepCurrent() {
        if (!keeping.getAndSet(true)) {
            Threads.start("upgrades", () -> {
                try {
                    while (!coordinator.ended().isDone()) {
                        rollWhatIsDue();
                    }
                } catch (RuntimeException e) {
                    // Mostly the coordinator's own end. Any other would leave nodes waiting for ever.
                    coordinator.fail(e);
                }
            });
        }
    }

    Roll of(Request.Upgrade request, List<String> targets, Consumer<Reply> out) {
        return new Roll(request, targets, out);
    }

    private void rollWhatIsDue() {
        List<String> due = Futures.join(
                coordinator.when(engine -> Optional.of(engine.dueForUpgrade()).filter(nodes -> !nodes.isEmpty())));
        coordinator.tell(engine -> due.forEach(engine::beginUpgrade));
        Request.Upgrade request = new Request.Upgrade(
                due,
                UNASKED_AT_ONCE,
                false,
                UNASKED_WAIT.toMillis(),
                UNASKED_TRIAL.toMillis(),
                coordinator.published().goal().by());
        Roll roll = of(request, due, reply -> {
            if (reply instanceof Reply.Upgraded end) {
                conclude(end);
            } else {
                coordinator.publish(reply);
            }
        });
        roll.run();
    }

    private void conclude(Reply.Upgraded end) {
        boolean stopped = end.detail().startsWith(Roll.NOT_TRIED);
        Status setback =
                switch (end.result()) {
                    case UPGRADED, CURRENT -> null;
                    case UNCHANGED, FAILED ->
                        end.byHand()
                                ? Status.waiting(Cause.VERSION, end.detail())
                                : stopped
                                        ? Status.waiting(Cause.HELD, "its agent's upgrade was " + end.detail())
                                        : Status.of(
                                                NodeState.FAILED,
                                                Cause.UPGRADE_FAILED,
                                                "its agent was not upgraded: " + end.detail());
                };
        if (end.result() == Result.UPGRADED) {
            coordinator.publish(new Reply.Note(end.node() + ": its agent was upgraded from " + end.detail()));
        }
        coordinator.tell(
                engine -> engine.endUpgrade(end.node(), setback, end.result() == Result.UNCHANGED && !stopped));
    }

    /** One pass over some nodes. */
    final class Roll {
        private static final String NOT_TRIED = "not tried: ";

        private final Request.Upgrade request;
        private final Queue<String> queue;
        private final Consumer<Reply> out;
        private final Errands errands = new Errands(coordinator);
        private volatile @Nullable String stopped;
        private volatile boolean proven;
        private volatile boolean incomplete;

        private Roll(Request.Upgrade request, List<String> targets, Consumer<Reply> out) {
            this.request = request;
            this.queue = new ConcurrentLinkedQueue<>(targets);
            this.out = out;
        }

        void stop(String why) {
            stopped = why;
        }

        Outcome run() {
            synchronized (oneAtATime) {
                coordinator.addTap(errands);
                try {
                    workUntil(() -> proven);
                    Futures.join(CompletableFuture.allOf(IntStream.range(0, Math.min(request.parallel(), queue.size()))
                            .mapToObj(unused -> CompletableFuture.runAsync(
                                    () -> workUntil(() -> false), work -> Threads.start("upgrade", work)))
                            .toArray(CompletableFuture<?>[]::new)));
                    // What was noted of the last is durable after this.
                    return Futures.join(
                            coordinator.change(engine -> incomplete ? new Outcome(Exit.FAILED, "") : Outcome.DONE));
                } finally {
                    coordinator.removeTap(errands);
                }
            }
        }

        private void workUntil(BooleanSupplier enough) {
            while (!enough.getAsBoolean()) {
                String node = queue.poll();
                String why = stopped;
                if (node == null) {
                    return;
                }
                report(
                        why == null
                                ? new NodeUpgrade(coordinator, errands, archives, request, node, out).run()
                                : new Reply.Upgraded(node, Result.UNCHANGED, NOT_TRIED + why));
            }
        }

        private synchronized void report(Reply.Upgraded end) {
            proven |= end.result() == Result.UPGRADED;
            incomplete |= end.result() == Result.UNCHANGED || end.result() == Result.FAILED;
            if (end.result() == Result.FAILED) {
                stop("the roll stopped at " + end.node());
            }
            if (end.result() == Result.UPGRADED || end.result() == Result.FAILED) {
                coordinator.tell(engine -> engine.audit(
                        end.result() == Result.UPGRADED ? "upgraded" : "failed",
                        end.node(),
                        (end.result() == Result.FAILED ? "upgrade: " : "") + end.detail(),
                        request.by()));
            }
            out.accept(end);
        }
    }
}
