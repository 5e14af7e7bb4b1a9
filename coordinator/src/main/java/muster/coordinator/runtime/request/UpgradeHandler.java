package muster.coordinator.runtime.request;

import java.util.Comparator;
import java.util.List;
import java.util.TreeSet;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import muster.coordinator.MusterException;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.Outcome;
import muster.coordinator.model.Snapshot;
import muster.coordinator.plan.Problems;
import muster.coordinator.runtime.Coordinator;
import muster.coordinator.runtime.Futures;
import muster.coordinator.runtime.Mailbox;
import muster.protocol.util.Text;
import muster.protocol.util.Threads;

/** Replaces the agents of the nodes named, or of all. */
record UpgradeHandler(Coordinator coordinator, AgentRolls rolls) implements Handler<Request.Upgrade> {
    private static final long LATE_MILLIS = 10_000;

    @Override
    public Outcome handle(Request.Upgrade request, Consumer<Reply> out) {
        coordinator.awaitFirstTries();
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
        AgentRolls.Roll roll = rolls.of(request, targets, mailbox);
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
}
