package muster.coordinator.engine;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Event;
import muster.coordinator.model.Formation;
import muster.coordinator.model.LocalPath;
import muster.coordinator.model.Lookup;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Status;
import muster.coordinator.model.Value;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Reference;
import muster.coordinator.plan.Step;
import muster.coordinator.plan.Template;
import muster.protocol.Task;
import muster.protocol.util.Digests;
import org.jspecify.annotations.Nullable;

/** Fills in one step's references. Only the values that the step names end up in its task. */
final class Resolver {
    /** A value is not to be had, yet or at all. */
    static final class Blocked extends RuntimeException {
        final Cause why;
        /** The value would have come from a step of the node that has not run. */
        final boolean notMadeYet;

        Blocked(Cause why, String reason, boolean notMadeYet) {
            super(reason, null, false, false);
            this.why = why;
            this.notMadeYet = notMadeYet;
        }

        Status status(NodeState state) {
            NodeState shown = why == Cause.BAD_INPUT
                    ? NodeState.FAILED
                    : (why == Cause.ADDRESSES || why == Cause.LEADERS) && state != NodeState.LEAVING
                            ? NodeState.WAITING
                            : state;
            return Status.of(shown, why, String.valueOf(getMessage()));
        }
    }

    private final Cluster cluster;
    private final Job job;
    private final Step step;
    private final Set<String> secrets = new LinkedHashSet<>();
    private final Task.Action action;
    private final Task.Context context;
    private final PathRules paths;
    private final LocalPath localPath;
    private final List<LocalPath> localStepPaths = new ArrayList<>();

    /** Throws {@link Blocked}, as does {@link #inputs}. */
    Resolver(Cluster cluster, Job job, Step step) {
        this.cluster = cluster;
        this.job = job;
        this.step = step;
        Step.Action given = step.action();
        action = new Task.Action(
                given.kind(),
                fill(given.text()),
                given.argv().stream().map(this::fill).toList(),
                fill(given.path()),
                given.mode(),
                optional(given.owner()));
        Map<String, String> env = new TreeMap<>();
        step.context().env().forEach((name, value) -> env.put(name, fill(value)));
        context = new Task.Context(
                env,
                optional(step.context().stdin()),
                optional(step.context().dir()),
                optional(step.context().user()));
        paths = new PathRules(
                cluster, job, step, reference -> valueOf(reference).text());
        localPath = paths.onCoordinator(
                given.localPath(), given.kind() == Task.Kind.SEND ? PathRules.Use.FETCH : PathRules.Use.READ);
        Template dir = requireNonNullElse(step.context().dir(), Template.EMPTY);
        if (step.local()) {
            localStepPaths.add(paths.onCoordinator(given.path(), PathRules.Use.WRITE));
            localStepPaths.add(paths.onCoordinator(dir, PathRules.Use.ENTER));
        } else {
            paths.checkOnLeader(given.path());
            paths.checkOnLeader(dir);
        }
    }

    LocalPath localPath() {
        return localPath;
    }

    List<LocalPath> localStepPaths() {
        return localStepPaths;
    }

    /** A digest of all that should make the step run again. Where a source file lies is no part of it. */
    String inputs() {
        List<Object> inputs =
                new ArrayList<>(List.of(action, context, requireNonNullElse(step.unless(), ""), step.capture()));
        if (action.kind() == Task.Kind.RECEIVE) {
            inputs.add(look(new Lookup(Lookup.Kind.PATH, localPath.text())));
        } else {
            inputs.add(localPath.text());
        }
        for (Step.Trigger trigger : step.triggers()) {
            inputs.add(
                    switch (trigger.kind()) {
                        case VALUE -> fill(trigger.value());
                        case PATH ->
                            look(new Lookup(
                                    Lookup.Kind.PATH,
                                    paths.onCoordinator(trigger.value(), PathRules.Use.READ)
                                            .text()));
                        case ALWAYS -> cluster.goal.run();
                    });
        }
        return Digests.of(inputs);
    }

    /** Every value that goes to a node goes in a task, so this is where they wait for the revocations. */
    Task task(int round, String run, String input) {
        paths.enforce();
        boolean givesAway = !secrets.isEmpty() || !localPath.text().isEmpty() || step.local() || job.isDelegated();
        if (!cluster.knowsRevocations() && (givesAway || (cluster.rebuilding && !cluster.leadersTried))) {
            throw Revocations.unknown(cluster);
        }
        Node self = job.executor();
        Map<String, String> env = new TreeMap<>(Map.of(
                "MUSTER_CLUSTER",
                cluster.plan().cluster(),
                "MUSTER_NODE",
                self.name,
                "MUSTER_ROLE",
                self.role,
                "MUSTER_ADDRESS",
                self.address));
        Node peer = job.subject();
        String label = step.label();
        if (job.isDelegated() && peer != null) {
            env.putAll(Map.of(
                    "MUSTER_PEER_NODE", peer.name, "MUSTER_PEER_ROLE", peer.role, "MUSTER_PEER_ADDRESS", peer.address));
            label += " for " + peer.name;
        }
        env.putAll(context.env());
        return new Task(
                job.taskId(step, cluster),
                round,
                run,
                input,
                label,
                job.isDelegated() ? Task.Scope.DELEGATED : Task.Scope.OWN,
                action,
                new Task.Context(env, context.stdin(), context.dir(), context.user()),
                step.unless(),
                step.capture(),
                step.retryMillis(),
                step.timeoutMillis(),
                List.copyOf(secrets));
    }

    private @Nullable String optional(@Nullable Template template) {
        return template == null ? null : fill(template);
    }

    private String fill(Template template) {
        return template.fill(reference -> {
            Value value = valueOf(reference);
            if (value.secret()) {
                secrets.add(value.text());
            }
            return value.text();
        });
    }

    private Value valueOf(Reference reference) {
        Formation formation = cluster.formation;
        Value value =
                switch (reference.scope()) {
                    case VAR -> Value.open(cluster.plan().vars().getOrDefault(reference.name(), ""));
                    case SECRET -> secret(reference);
                    case ROLE -> roleFact(reference.name());
                    case NODE -> job.executor().fact(reference.name());
                    case PEER -> requireNonNull(job.subject()).fact(reference.name());
                    case INIT ->
                        formation != null && formation.initialized()
                                ? formation.outputs().get(reference.key())
                                : job.book().values.get(reference.key());
                    case ADMIT, VIA, FINISH -> job.book().values.get(reference.key());
                };
        if (value == null) {
            throw new Blocked(
                    Cause.BAD_INPUT,
                    step.label() + " needs " + reference
                            + ", and the step that makes it has not run here or was skipped",
                    true);
        }
        return value;
    }

    private Value secret(Reference reference) {
        String whole = look(new Lookup(Lookup.Kind.SECRET, reference.secretName()));
        if (reference.name().equals(reference.secretName())) {
            return new Value(whole, true);
        }
        String part = reference.pick(whole);
        if (part.isEmpty()) {
            throw new Blocked(
                    Cause.BAD_INPUT,
                    "the secret '" + reference.secretName() + "' is not a JSON object with a value for " + reference,
                    false);
        }
        cluster.declare(reference.secretName(), part);
        return new Value(part, true);
    }

    private Value roleFact(String name) {
        String role = name.substring(0, name.lastIndexOf('.'));
        String fact = name.substring(role.length() + 1);
        Group group = cluster.group(role);
        // On the way out, a list with gaps is better than none.
        boolean urgent = job.phase() == Phase.LEAVE || job.phase() == Phase.EVICT;
        if (!group.factsComplete && !urgent && !fact.equals("count")) {
            throw new Blocked(
                    Cause.ADDRESSES, "waiting to learn the address of every " + role + ", for " + step.label(), false);
        }
        return Value.open(group.facts.getOrDefault(fact, ""));
    }

    private String look(Lookup lookup) {
        Event.Found found = cluster.seek(lookup);
        String what = (lookup.kind() == Lookup.Kind.SECRET ? "the secret '" : "the path '")
                + cluster.secrecy.clean(lookup.name(), 500) + "'";
        if (found == null || found.error() != null) {
            if (job.subject() != null) {
                cluster.await(Cluster.Topic.LOOKUP, job.subject());
            }
            throw found == null
                    ? new Blocked(Cause.PREPARING, "reading " + what, false)
                    : new Blocked(
                            Cause.BAD_INPUT,
                            "cannot read " + what + ": " + cluster.secrecy.clean(String.valueOf(found.error()), 1_000),
                            false);
        }
        return found.value();
    }
}
