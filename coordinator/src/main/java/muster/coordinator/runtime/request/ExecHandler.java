package muster.coordinator.runtime.request;

import java.util.List;
import java.util.TreeSet;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.Outcome;
import muster.coordinator.model.Snapshot;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.Problems;
import muster.coordinator.runtime.Coordinator;
import muster.coordinator.runtime.Futures;
import muster.coordinator.runtime.Mailbox;
import muster.protocol.util.Text;

/** Chooses the nodes for an operator's command, records who asked, and passes on what they answer. */
record ExecHandler(Coordinator coordinator) implements Handler<Request.Exec> {
    private static final long GRACE_MILLIS = 30_000;

    @Override
    public Outcome handle(Request.Exec request, Consumer<Reply> out) {
        coordinator.awaitFirstTries();
        List<NodeRecord> targets = Futures.join(coordinator.change(engine -> {
            List<NodeRecord> chosen = targets(engine.snapshot(), engine.goal().plan(), request);
            // Only the program: its arguments may hold secrets that nobody has declared.
            String program = request.command().get(0).strip().split("[\\s=]", 2)[0];
            engine.audit(
                    "exec",
                    chosen.size() == 1 ? chosen.get(0).name() : "",
                    Text.printable(Text.shorten(program, 80)) + " on " + Text.count(chosen.size(), "node"),
                    request.by());
            return chosen;
        }));
        Mailbox mailbox = new Mailbox();
        ExecRun run = new ExecRun(coordinator, request, targets, mailbox);
        coordinator.addTap(run);
        try {
            CompletableFuture<Outcome> done = run.start();
            long batches = targets.size() / request.parallel() + 1L;
            return mailbox.drainUntil(done, batches * (request.timeoutMillis() + GRACE_MILLIS), out)
                    ? Futures.join(done)
                    : new Outcome(Exit.TIMED_OUT, "some nodes did not answer");
        } finally {
            coordinator.removeTap(run);
            mailbox.close();
        }
    }

    private static List<NodeRecord> targets(Snapshot snapshot, Plan plan, Request.Exec request) {
        List<NodeRecord> all = snapshot.nodes().stream()
                .filter(node -> (!node.former() || node.connected())
                        && (node.listed() || !node.key().isEmpty()))
                .toList();
        Problems.requireKnown(
                "node",
                request.nodes(),
                all.stream().map(NodeRecord::handle).collect(Collectors.toCollection(TreeSet::new)));
        Problems.requireKnown("role", request.roles(), plan.roles().keySet());
        boolean everyone = request.nodes().isEmpty() && request.roles().isEmpty();
        List<NodeRecord> chosen = all.stream()
                .filter(node -> request.nodes().contains(node.handle())
                        || (node.expected() && (everyone || request.roles().contains(node.role()))))
                .toList();
        if (chosen.isEmpty()) {
            throw MusterException.usage("no node matches. See `muster status`, or give the node list with --nodes");
        }
        return chosen;
    }
}
