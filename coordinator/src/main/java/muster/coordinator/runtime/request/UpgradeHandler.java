package muster.coordinator.runtime.request;

import java.util.Comparator;
import java.util.List;
import java.util.Queue;
import java.util.TreeSet;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Reply.Upgraded.Result;
import muster.coordinator.api.Request;
import muster.coordinator.boot.AgentArchives;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.Outcome;
import muster.coordinator.model.Snapshot;
import muster.coordinator.plan.Problems;
import muster.coordinator.runtime.Coordinator;
import muster.coordinator.runtime.Futures;
import muster.coordinator.runtime.Mailbox;
import muster.protocol.util.Text;
import muster.protocol.util.Threads;
import org.jspecify.annotations.Nullable;

/** Rolls this version's agent out: to one node first, then to a few at a time, and to no more once one has not come back. */
record UpgradeHandler(Coordinator coordinator, AgentArchives archives) implements Handler<Request.Upgrade> {
    private static final long LATE_MILLIS = 10_000;

    @Override
    public Outcome handle(Request.Upgrade request, Consumer<Reply> out) {
        coordinator.awaitProbes();
        List<String> targets = Futures.join(coordinator.change(engine -> {
            List<String> chosen = targets(engine.snapshot(), request);
            engine.audit("requested", "", "upgrade of " + Text.count(chosen.size(), "node"), request.by());
            return chosen;
        }));
        // As when a command that was cut off has left an agent restarting.
        coordinator.await(
                engine ->
                        targets.stream().allMatch(node -> engine.sessionOf(node).isPresent()),
                LATE_MILLIS);
        Mailbox mailbox = new Mailbox();
        Roll roll = new Roll(request, targets, mailbox);
        try {
            CompletableFuture<Outcome> done =
                    coordinator.track(CompletableFuture.supplyAsync(roll::run, work -> Threads.start("upgrade", work)));
            mailbox.drainUntil(done, Long.MAX_VALUE, out);
            return Futures.join(done);
        } finally {
            // If its operator has gone, those under way are seen through.
            roll.stop("the command ended");
        }
    }

    /** Leaders last, so that a bad agent shows on a node that matters less. */
    private static List<String> targets(Snapshot snapshot, Request.Upgrade request) {
        List<NodeRecord> all =
                snapshot.nodes().stream().filter(NodeRecord::expected).toList();
        Problems.requireKnown(
                "node",
                request.nodes(),
                all.stream().map(NodeRecord::name).collect(Collectors.toCollection(TreeSet::new)));
        if (all.isEmpty()) {
            throw MusterException.usage("no node is known. See `muster status`, or give the node list with --nodes");
        }
        return all.stream()
                .filter(node -> request.nodes().isEmpty() || request.nodes().contains(node.name()))
                .sorted(Comparator.comparing((NodeRecord node) ->
                                node.role().equals(snapshot.cluster().leader()))
                        .thenComparing(NodeRecord::name))
                .map(NodeRecord::name)
                .toList();
    }

    private final class Roll {
        private final Request.Upgrade request;
        private final Queue<String> queue;
        private final Mailbox mailbox;
        private final Errands errands = new Errands(coordinator);
        private volatile @Nullable String stopped;
        private volatile boolean proven;
        private volatile boolean incomplete;

        Roll(Request.Upgrade request, List<String> targets, Mailbox mailbox) {
            this.request = request;
            this.queue = new ConcurrentLinkedQueue<>(targets);
            this.mailbox = mailbox;
        }

        void stop(String why) {
            stopped = why;
        }

        Outcome run() {
            coordinator.addTap(errands);
            try {
                workUntil(() -> proven);
                CompletableFuture.allOf(IntStream.range(0, Math.min(request.parallel(), queue.size()))
                                .mapToObj(unused -> CompletableFuture.runAsync(
                                        () -> workUntil(() -> false), work -> Threads.start("upgrade", work)))
                                .toArray(CompletableFuture<?>[]::new))
                        .join();
                // What was noted of the last is durable after this.
                return Futures.join(
                        coordinator.change(engine -> incomplete ? new Outcome(Exit.FAILED, "") : Outcome.DONE));
            } finally {
                coordinator.removeTap(errands);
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
                                ? new NodeUpgrade(coordinator, errands, archives, request, node, mailbox).run()
                                : new Reply.Upgraded(node, Result.UNCHANGED, "not tried: " + why));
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
            mailbox.accept(end);
        }
    }
}
