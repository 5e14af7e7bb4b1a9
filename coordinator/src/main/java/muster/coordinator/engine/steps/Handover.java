package muster.coordinator.engine.steps;

import static java.util.Objects.requireNonNull;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.SentAhead;
import muster.coordinator.engine.run.Outbox;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Run;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Effect;
import muster.coordinator.model.StepLogRecord;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Step;
import muster.protocol.StepResult;
import muster.protocol.Task;

/** Gives a step that is recorded as running to whoever runs it, and takes their results into the log. */
public final class Handover {
    private record Order(Task task, FilledStep filled) {}

    private record Occasion(String input, String why) {}

    private final Run run;
    private final Outbox outbox;
    private final Lookahead lookahead;
    private final Resolver resolver;
    private final Lookups lookups;
    private final StepOutputs outputs;
    private final MembershipSync memberships;

    private final Map<String, Job> runningLocally = new HashMap<>();

    public Handover(
            Run run,
            Outbox outbox,
            Lookahead lookahead,
            Resolver resolver,
            Lookups lookups,
            StepOutputs outputs,
            MembershipSync memberships) {
        this.run = run;
        this.outbox = outbox;
        this.lookahead = lookahead;
        this.resolver = resolver;
        this.lookups = lookups;
        this.outputs = outputs;
        this.memberships = memberships;
    }

    /** A result counts only from the executor that was asked for it. */
    public void onResult(Node executor, StepResult result) {
        Job job = executor.orders().asked().get(result.id());
        if (job == null) {
            keepIfSentAhead(executor.orders().sentAhead(), result);
            return;
        }
        record(job, executor.key(), result);
        if (result.status() != StepResult.Status.RUNNING) {
            executor.orders().noteAnswered(result.id());
            Step step = stepOf(job, result);
            if (step.action().kind() == Task.Kind.SEND) {
                lookups.forgetFilesAndErrors();
                if (result.status() == StepResult.Status.DONE && !step.isDelegated()) {
                    executor.orders().noteFetched(result.id());
                }
            }
        }
    }

    public void onLocalResult(StepResult result) {
        Job job = runningLocally.get(result.id());
        if (job == null) {
            return;
        }
        record(job, "", result);
        if (result.status() != StepResult.Status.RUNNING) {
            runningLocally.remove(result.id());
            lookups.forgetFilesAndErrors();
        }
    }

    /** Hears how a step that an earlier command ordered stands, and never starts it. */
    public PhaseResult recall(Job job, Step step) {
        StepResult begun = requireNonNull(job.entryOf(step)).result();
        if (!job.executor().orders().asked().containsKey(begun.id())) {
            job.executor().orders().recall(job, begun);
        }
        return PhaseResult.of(
                        PhaseResult.Kind.RUNNING,
                        Cause.RUNNING,
                        "waiting for the end of " + step.label() + ", which an earlier command began")
                .at(PhaseResult.AtStep.of(Results.masked(begun, run.secrecy()), step.position()));
    }

    boolean mayStart(Job job) {
        boolean recovering = job.executor().equals(job.subject())
                && job.executor().progress().isRecovering();
        return (job.phase().isDeparture() || recovering || job.steps().stream().anyMatch(Renewals::isForRevocations))
                ? !run.isObserving()
                : run.isConverging()
                        && (job.subject() == null
                                || job.subject().isExpected()
                                || job.idPrefix().equals(Renewals.PREFIX));
    }

    /** Whoever was running it can no longer say how it ended. */
    boolean isOrphaned(Job job, Step step, StepLogRecord.Entry entry) {
        String id = entry.result().id();
        return mayStart(job)
                && (step.local()
                        ? !job.log().isUnsent(id) && !runningLocally.containsKey(id)
                        : !entry.executor().equals(job.executor().key()));
    }

    /** Asks once on each session. An agent that has the step already answers from its journal. */
    PhaseResult hand(Job job, Step step, StepLogRecord.Entry entry, Permit permit) {
        StepResult begun = Results.masked(entry.result(), run.secrecy());
        PhaseResult running = StepStatus.running(job, step, begun);
        if ((step.local() ? runningLocally : job.executor().orders().asked()).containsKey(begun.id())
                || !mayStart(job)) {
            return running;
        }
        Optional<StepResult> early =
                job.executor().orders().sentAhead().take(begun.id()).filter(result -> result.round() >= begun.round());
        if (early.isPresent()) {
            job.log().noteSent(begun.id());
            record(job, job.executor().key(), early.get());
            return running;
        }
        Node subject = job.subject();
        if (subject != null && !job.phase().isDeparture() && !Renewals.isForRevocations(step)) {
            PhaseResult synced = memberships.sync(subject);
            if (!synced.isDone()) {
                return synced;
            }
            // Its hooks reach it first. A link keeps order, so only a step that runs elsewhere must wait for the
            // receipt.
            if (!subject.receipts().hasLatestMembership() && (step.isDelegated() || step.local())) {
                return running;
            }
        }
        Resolved<Occasion> occasion = job.phase().reruns()
                ? resolver.inspect(
                        job,
                        step,
                        filled -> new Occasion(
                                StepInput.now(job, step, filled.inputs()).text(),
                                StepStatus.why(job, step, begun, filled::parts)))
                : new Resolved.Ready<>(new Occasion(begun.input(), StepStatus.why(job, step, begun, Map::of)));
        return occasion.then(given -> resolver.resolve(
                        job, step, filled -> new Order(filled.task(begun.round(), begun.run(), given.input()), filled))
                .then(order -> {
                    PhaseResult allowed = permit.allows(step);
                    if (allowed.isDone()) {
                        send(job, step, order, given.why(), permit);
                    }
                    return allowed.isDone() ? running : allowed;
                }));
    }

    private void send(Job job, Step step, Order order, String why, Permit permit) {
        job.log().noteSent(order.task().id());
        if (step.isCertificate()) {
            CertificateOrders.noteIssued(job.executor(), order.task(), run.now());
            outbox.outdateRoster();
        }
        if (step.local()) {
            runningLocally.put(order.task().id(), job);
            run.emit(new Effect.RunLocal(
                    job.subjectName(), order.task(), order.filled().localStepPaths(), why));
        } else {
            job.executor()
                    .orders()
                    .ask(
                            job,
                            order.task(),
                            order.filled().localPath(),
                            why,
                            permit.equals(Permit.ALWAYS) ? lookahead.after(job, step) : List.of());
        }
    }

    /** Results that come together are all taken in before the engine gets to their steps. */
    private void keepIfSentAhead(SentAhead sent, StepResult result) {
        if (result.status() == StepResult.Status.DONE) {
            sent.step(result.id())
                    .ifPresent(step -> sent.keep(Results.clean(result, step.label(), step, run.secrecy())));
        }
    }

    private void record(Job job, String executor, StepResult reported) {
        StepLogRecord.Entry entry = job.log().entry(reported.id());
        if (entry != null
                && entry.executor().equals(executor)
                && reported.round() >= entry.result().round()) {
            Step step = stepOf(job, reported);
            StepResult result = outputs.vet(
                    job, step, Results.clean(reported, entry.result().label(), step, run.secrecy()));
            job.log().put(entry.with(result));
            if (job.phase() == Phase.CONFIGURE && result.status() != StepResult.Status.RUNNING) {
                // The step may have undone what the last check found.
                requireNonNull(job.subject()).findings().of(Phase.CHECK).forget();
            }
            audit(job, step, result);
        }
        Optional.ofNullable(job.subject()).ifPresent(Node::wake);
    }

    private static Step stepOf(Job job, StepResult result) {
        return job.steps().stream()
                .filter(candidate -> job.idOf(candidate).equals(result.id()))
                .findFirst()
                .orElseThrow();
    }

    private void audit(Job job, Step step, StepResult result) {
        // A step that runs again is first answered with its last round, which is no news.
        boolean earlierPass = !result.input().isEmpty()
                && StepInput.of(result).pass() != job.log().pass();
        if (result.status() != StepResult.Status.RUNNING && !earlierPass) {
            run.audit(
                    result.status() == StepResult.Status.DONE ? "ran" : "failed",
                    job.executor().name(),
                    result.label()
                            + (result.detail().isEmpty() ? "" : ": " + result.detail())
                            + result.warnings().stream()
                                    .map(warning -> "; " + warning)
                                    .collect(Collectors.joining()));
            Stream.concat(
                            result.warnings().stream().map(warning -> step.label() + ": " + warning),
                            StepStatus.ignored(step, result).stream())
                    .forEach(warning -> run.emit(job.warning(warning)));
        }
    }
}
