package muster.coordinator.engine.steps;

import java.util.function.Function;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.state.Agenda;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.Job;
import muster.coordinator.plan.Step;
import muster.protocol.Task;

/** Fills in steps, and sends for whatever they lack. */
public final class Resolver {
    private final Cluster cluster;
    private final Formations formations;
    private final Lookups lookups;

    public Resolver(Cluster cluster, Formations formations, Lookups lookups) {
        this.cluster = cluster;
        this.formations = formations;
        this.lookups = lookups;
    }

    /** A step for a node to keep, and to run by itself. */
    public Resolved<Task> resolveHook(Job job, Step step) {
        return resolve(job, step, filled -> filled.task(1, "", ""));
    }

    /** If a secret or a file has yet to be read, asks for it and has the subject woken by the answer. */
    <T> Resolved<T> resolve(Job job, Step step, Function<FilledStep, T> part) {
        Values values = new Values(cluster, formations, lookups, job, step);
        T made = part.apply(new FilledStep(cluster, job, step, values));
        // First, so that they are masked in an obstacle's reason.
        values.secretParts().forEach(secret -> cluster.secrets().declare(secret.secret(), secret.text()));
        values.unread().ifPresent(lookup -> {
            lookups.seek(lookup);
            if (job.subject() != null) {
                cluster.agenda().await(Agenda.Topic.LOOKUP, job.subject());
            }
        });
        return values.obstacle().<Resolved<T>>map(Resolved.Blocked::new).orElseGet(() -> new Resolved.Ready<>(made));
    }

    /** Whether its inputs are all at hand, and are those that it last ran with. */
    boolean isUpToDate(Job job, Step step) {
        String applied = job.log().appliedInputs(step);
        Values values = new Values(cluster, formations, lookups, job, step);
        return applied != null
                && applied.equals(new FilledStep(cluster, job, step, values).inputs())
                && values.obstacle().isEmpty();
    }
}
