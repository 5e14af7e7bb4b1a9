package muster.coordinator.runtime;

import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.api.Overview;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Reports;
import muster.coordinator.api.Request;
import muster.coordinator.api.Service;
import muster.coordinator.api.StatusReport;
import muster.coordinator.engine.Engine;
import muster.coordinator.model.Delivery;
import muster.coordinator.model.Goal;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.Outcome;
import muster.coordinator.model.PlannedAction;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.plan.PlanSource;
import muster.coordinator.plan.Problems;
import muster.coordinator.plan.Reference;
import muster.coordinator.store.Records;
import muster.protocol.util.Durations;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/** Carries out requests with a running {@link Coordinator}, on the caller's thread. */
public final class Desk implements Service {
    private static final long PROBE_MILLIS = 120_000;
    private static final long DELIVERY_MILLIS = 60_000;

    private final Coordinator coordinator;
    private final Records records;
    private final Supplier<List<String>> problems;
    private final @Nullable String holder;

    /**
     * @param holder absent when the coordinator only looks on
     */
    public Desk(Coordinator coordinator, Records records, @Nullable String holder, Supplier<List<String>> problems) {
        this.coordinator = coordinator;
        this.records = records;
        this.holder = holder;
        this.problems = problems;
    }

    @Override
    public Outcome perform(Request request, Consumer<Reply> out) {
        if (request instanceof Request.Up up) {
            return up.dryRun() ? rehearse(up, out) : up(up, out);
        } else if (request instanceof Request.Remove remove) {
            return remove(remove, out);
        } else if (request instanceof Request.Down down) {
            return watch(
                    down.timeoutMillis(),
                    out,
                    () -> pursue(engine -> goalAfter(engine.goal(), Goal.Mode.DOWN, down.by())));
        } else if (request instanceof Request.Retry retry) {
            return retry(retry, out);
        } else if (request instanceof Request.Exec exec) {
            return exec(exec, out);
        } else if (request instanceof Request.Logs logs) {
            return LogRelay.run(coordinator, sessionFor(logs.node()), logs, out);
        } else if (request instanceof Request.Revoke revoke) {
            return revoke(revoke, out);
        } else if (request instanceof Request.Outputs outputs) {
            out.accept(new Reply.Values(coordinator.outputs(outputs.secrets())));
        } else if (request instanceof Request.Events) {
            out.accept(new Reply.Trail(records.events()));
        } else if (request instanceof Request.Status status) {
            StatusReport report = report(status.brief());
            out.accept(status.folded() ? new Reply.Folded(Overview.of(report)) : new Reply.Report(report));
        }
        return Outcome.DONE;
    }

    /** Waits until every node has been tried once. */
    public void awaitProbes() {
        coordinator.await(Engine::allProbed, PROBE_MILLIS);
    }

    /** Waits until this node is connected and the leaders have told what to mask, or every node has been tried. */
    public void awaitProbe(String node) {
        coordinator.await(
                engine -> engine.allProbed() || (engine.sessionOf(node).isPresent() && !engine.isRebuilding()),
                PROBE_MILLIS);
    }

    /** Sets the engine's goal, and stores it for whichever coordinator comes next. */
    public CompletableFuture<Goal> adopt(Function<Engine, Goal> next) {
        return coordinator.change(engine -> {
            Goal goal = next.apply(engine);
            engine.pursue(goal, System.currentTimeMillis());
            records.put("plan", goal.plan().source());
            records.put("intent", new Records.Intent(goal.mode(), goal.prune(), goal.run(), goal.by()));
            return goal;
        });
    }

    public static <T> T join(CompletableFuture<T> future) {
        try {
            return future.join();
        } catch (CompletionException e) {
            throw e.getCause() instanceof RuntimeException cause ? cause : e;
        }
    }

    private StatusReport report() {
        return report(false);
    }

    private StatusReport report(boolean brief) {
        String cluster = coordinator.read(engine -> engine.goal().plan().cluster());
        return Reports.status(
                cluster, coordinator.read(Engine::snapshot), System.currentTimeMillis(), holder, problems.get(), brief);
    }

    private Outcome up(Request.Up up, Consumer<Reply> out) {
        Goal goal = goalOf(up);
        try {
            return watch(up.timeoutMillis(), out, () -> pursue(engine -> goal));
        } finally {
            coordinator.read(engine -> {
                if (engine.goal().run().equals(goal.run())) {
                    engine.withdrawReinit();
                }
                return true;
            });
        }
    }

    private CompletableFuture<Outcome> pursue(Function<Engine, Goal> next) {
        return adopt(next)
                .thenCompose(goal ->
                        coordinator.when(engine -> engine.goal().run().equals(goal.run())
                                ? engine.outcome()
                                : Optional.of(new Outcome(
                                        Exit.REFUSED,
                                        "a later request by " + engine.goal().by() + " took its place"))));
    }

    private Outcome remove(Request.Remove remove, Consumer<Reply> out) {
        return watch(
                remove.timeoutMillis(),
                out,
                () -> coordinator
                        .when(engine -> Optional.of(true).filter(unused -> engine.allProbed()))
                        .thenCompose(probed -> coordinator.change(engine -> {
                            engine.remove(remove.nodes(), remove.skipEvict(), remove.by());
                            if (engine.goal().mode() == Goal.Mode.OBSERVE) {
                                engine.pursue(
                                        goalAfter(engine.goal(), Goal.Mode.REMOVE, remove.by()),
                                        System.currentTimeMillis());
                            }
                            return true;
                        }))
                        .thenCompose(begun -> coordinator.when(engine -> engine.removalOutcome(remove.nodes()))));
    }

    /** Streams progress until the work ends, then gives the cluster's status. */
    private Outcome watch(long timeoutMillis, Consumer<Reply> out, Supplier<CompletableFuture<Outcome>> work) {
        Mailbox mailbox = new Mailbox();
        out.accept(new Reply.Report(report()));
        coordinator.watch(mailbox);
        try {
            CompletableFuture<Outcome> outcome = work.get();
            boolean inTime = mailbox.drainUntil(outcome, timeoutMillis, out);
            List<String> trouble = problems.get();
            Outcome result = inTime
                    ? join(outcome)
                    : trouble.isEmpty()
                            ? new Outcome(Exit.TIMED_OUT, "timed out after " + Durations.format(timeoutMillis))
                            : new Outcome(Exit.STORE_UNAVAILABLE, trouble.get(0));
            out.accept(new Reply.Report(report()));
            return result;
        } finally {
            coordinator.unwatch(mailbox);
        }
    }

    private Outcome rehearse(Request.Up up, Consumer<Reply> out) {
        Goal goal = goalOf(up);
        awaitProbes();
        List<PlannedAction> actions = coordinator.read(Engine::rehearsal).run(goal, coordinator::look);
        List<String> notes = new ArrayList<>();
        Optional<Plan> earlier = problems.get().isEmpty()
                ? records.get("plan", PlanSource.class).map(PlanReader::read)
                : Optional.empty();
        for (Phase phase : List.of(Phase.SETUP, Phase.INIT, Phase.JOIN)) {
            if (earlier.isPresent() && !outline(earlier.get(), phase).equals(outline(goal.plan(), phase))) {
                notes.add(phase.key() + " was edited, which affects "
                        + (phase == Phase.INIT ? "only a cluster formed later" : "only nodes that have yet to run it"));
            }
        }
        out.accept(new Reply.Rehearsed(actions, notes));
        return Outcome.DONE;
    }

    private static Set<String> outline(Plan plan, Phase phase) {
        return plan.steps()
                .filter(step -> step.phase() == phase)
                .map(step -> step.unless()
                        + step.templates()
                                .map(template -> template.fill(reference -> reference.scope() == Reference.Scope.VAR
                                        ? plan.vars().getOrDefault(reference.name(), "")
                                        : reference.toString()))
                                .toList())
                .collect(Collectors.toSet());
    }

    private Outcome retry(Request.Retry retry, Consumer<Reply> out) {
        awaitProbes();
        List<String> cleared = join(coordinator.change(engine -> engine.retry(retry.node(), retry.skip(), retry.by())));
        String next = coordinator.read(engine -> engine.goal().mode()) == Goal.Mode.CONVERGE
                ? ""
                : " Run `muster up` to carry on.";
        out.accept(new Reply.Note(
                cleared.isEmpty()
                        ? retry.node() + " has no failed step."
                        : String.join(", ", cleared) + " on " + retry.node()
                                + (retry.skip() ? " now counts as done." : " will run again.") + next));
        return Outcome.DONE;
    }

    private Outcome exec(Request.Exec request, Consumer<Reply> out) {
        awaitProbes();
        List<NodeRecord> targets = join(coordinator.change(engine -> {
            List<NodeRecord> chosen = Exec.targets(engine, request);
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
        Exec exec = new Exec(coordinator, request, targets, mailbox);
        coordinator.taps().add(exec);
        try {
            CompletableFuture<Outcome> done = exec.start();
            long rounds = targets.size() / request.parallel() + 1L;
            return mailbox.drainUntil(done, rounds * (request.timeoutMillis() + 30_000), out)
                    ? join(done)
                    : new Outcome(Exit.TIMED_OUT, "some nodes did not answer");
        } finally {
            coordinator.taps().remove(exec);
            mailbox.close();
        }
    }

    private Outcome revoke(Request.Revoke revoke, Consumer<Reply> out) {
        join(coordinator.change(engine -> {
            engine.revoke(revoke.name(), revoke.by());
            return true;
        }));
        coordinator.await(Engine::hasDelivered, DELIVERY_MILLIS);
        Delivery delivery = coordinator.read(Engine::delivery);
        String missed = "could not reach " + String.join(", ", delivery.missed());
        String later = coordinator.read(engine -> engine.goal().mode()) == Goal.Mode.CONVERGE
                ? "This server passes it on as they come back"
                : "The next `muster up` with this store passes it on";
        if (delivery.safe()) {
            out.accept(new Reply.Note(
                    "It is kept on " + String.join(", ", delivery.reached()) + ", so it outlives the store."
                            + (delivery.missed().isEmpty() ? "" : " Muster " + missed + ". " + later + ".")));
        } else if (delivery.missed().isEmpty()) {
            out.accept(
                    new Reply.Note("warning: it could not reach a leader, as there is none, so only this store has it. "
                            + later + "."));
        } else {
            return new Outcome(
                    Exit.TIMED_OUT,
                    "the revocation is stored, but " + missed + ", so it may not outlive the store. " + later);
        }
        return Outcome.DONE;
    }

    private long sessionFor(String name) {
        return coordinator.read(engine -> engine.sessionOf(name)).orElseThrow(() -> {
            List<StatusReport.NodeView> nodes = report().nodes();
            return nodes.stream()
                    .filter(node -> node.name().equals(name))
                    .findFirst()
                    .map(node -> new MusterException(
                            Exit.FAILED,
                            "logs are kept on the node, and " + name + " is out of reach: " + node.reason()
                                    + node.logTail().stream()
                                            .map(line -> "\n  | " + line)
                                            .collect(Collectors.joining())))
                    .orElseGet(() -> MusterException.usage("there is no node '" + Text.printable(name) + "'. "
                            + Problems.suggest(
                                    name,
                                    nodes.stream()
                                            .map(StatusReport.NodeView::name)
                                            .toList(),
                                    "Give the node list with --nodes.")));
        });
    }

    private Goal goalOf(Request.Up up) {
        Plan plan = PlanReader.read(up.plan());
        String cluster = coordinator.read(engine -> engine.goal().plan().cluster());
        if (!plan.cluster().equals(cluster)) {
            throw MusterException.refused(
                    "this coordinator is for the cluster '" + cluster + "', not '" + plan.cluster() + "'");
        }
        return new Goal(Goal.Mode.CONVERGE, plan, up.nodes(), up.prune(), up.reinit(), up.run(), up.by());
    }

    private static Goal goalAfter(Goal goal, Goal.Mode mode, String by) {
        return new Goal(mode, goal.plan(), null, false, false, UUID.randomUUID().toString(), by);
    }
}
