package muster.coordinator.engine.steps;

import static java.util.Objects.requireNonNull;

import java.util.Optional;
import java.util.function.Function;
import java.util.function.Predicate;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.member.Agenda;
import muster.coordinator.engine.member.ClusterAuthorities;
import muster.coordinator.engine.member.Collected;
import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.run.Revoked;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.run.Secrets;
import muster.coordinator.plan.Reference;
import muster.coordinator.plan.Step;
import muster.protocol.Membership;
import muster.protocol.Task;

/** Fills in steps, and sends for whatever they lack. */
public record Resolver(
        Run run,
        Nodes nodes,
        Revoked revoked,
        Secrets secrets,
        ClusterAuthorities authorities,
        Formations formations,
        Lookups lookups) {

    /** A step for a node to keep, and to run by itself. */
    public Resolved<Task> resolveHook(Job job, Step step) {
        return resolve(job, step, filled -> filled.task(1, "", ""));
    }

    /** Where a {@code certificate} step has the node's key, if that can be told yet. */
    public Optional<Membership.KeyPlace> keyPlaceOf(Job job, Step certificate) {
        return resolve(job, certificate, FilledStep::keyPlace) instanceof Resolved.Ready<Membership.KeyPlace> ready
                ? Optional.of(ready.value())
                : Optional.empty();
    }

    /** If a secret or a file has yet to be read, asks for it and has the subject woken by the answer. */
    <T> Resolved<T> resolve(Job job, Step step, Function<FilledStep, T> part) {
        return resolve(job, step, false, part);
    }

    /** As {@link #resolve}, for what only says whether the step has to run, and why. */
    <T> Resolved<T> inspect(Job job, Step step, Function<FilledStep, T> part) {
        return resolve(job, step.asInputs(), true, part);
    }

    private <T> Resolved<T> resolve(Job job, Step step, boolean forInputs, Function<FilledStep, T> part) {
        Values values = new Values(run, nodes, formations, lookups, job, step, forInputs);
        T made = part.apply(new FilledStep(run, nodes, revoked, authorities, job, step, values));
        // First, so that they are masked in an obstacle's reason.
        values.secretParts().forEach(secret -> secrets.declare(secret.secret(), secret.text()));
        values.unread().ifPresent(lookup -> {
            lookups.seek(lookup);
            if (job.subject() != null) {
                job.subject().await(Agenda.Topic.LOOKUP);
            }
        });
        if (job.subject() != null) {
            values.read().forEach(lookup -> lookups.noteUse(lookup, requireNonNull(job.subject())));
        }
        watchRoles(job, step);
        return values.obstacle().<Resolved<T>>map(Resolved.Blocked::new).orElseGet(() -> new Resolved.Ready<>(made));
    }

    Resolved<String> inputsOf(Job job, Step step) {
        return inspect(job, step, FilledStep::inputs);
    }

    /** Why a step must wait for the nodes of a role, by the chosen ones of its references. */
    Optional<Obstacle> outputsAwaitedBy(Job job, Step step, Predicate<Collected> chosen) {
        Values values = new Values(run, nodes, formations, lookups, job, step, true);
        step.references()
                .filter(reference -> reference.isCollected() && chosen.test(values.collected(reference)))
                .forEach(values::of);
        watchRoles(job, step);
        return values.obstacle();
    }

    private void watchRoles(Job job, Step step) {
        if (job.subject() != null
                && nodes.collected().findAny().isPresent()
                && step.references().anyMatch(Reference::isCollected)) {
            job.subject().await(Agenda.Topic.OUTPUTS);
        }
    }

    /** Whether its inputs are all at hand, and are those that it last ran with. */
    boolean isUpToDate(Job job, Step step) {
        String applied = job.log().appliedInputs(step);
        Values values = new Values(run, nodes, formations, lookups, job, step, true);
        return applied != null
                && applied.equals(
                        new FilledStep(run, nodes, revoked, authorities, job, step.asInputs(), values).inputs())
                && values.obstacle().isEmpty();
    }
}
