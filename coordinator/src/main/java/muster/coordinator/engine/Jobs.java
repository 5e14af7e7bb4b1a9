package muster.coordinator.engine;

import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Goal;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Stage;
import muster.coordinator.model.Status;
import muster.coordinator.model.StepLogRecord;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Step;
import muster.protocol.RepeatPolicy;
import muster.protocol.StepResult;
import muster.protocol.Task;

/** Takes a job's steps in order, and repeats one only as {@link RepeatPolicy} allows. */
final class Jobs {
    private final Cluster cluster;
    private final MembershipCopies standings;
    private final StepOutputs outputs;

    Jobs(Cluster cluster, MembershipCopies standings) {
        this.cluster = cluster;
        this.standings = standings;
        this.outputs = new StepOutputs(cluster);
    }

    /** Empty once every step is done; otherwise where the job stands. */
    Optional<Status> advance(Job job) {
        try {
            for (Step step : job.steps()) {
                Optional<Status> status = advance(job, step);
                if (status.isPresent()) {
                    return status;
                }
            }
            return Optional.empty();
        } catch (Resolver.Blocked blocked) {
            return Optional.of(blocked.status(job.state()));
        }
    }

    /** Whether any step's inputs differ from those it last ran with. Throws {@link Resolver.Blocked}. */
    boolean isDue(Job job) {
        if (job.book()
                .applied
                .keySet()
                .retainAll(job.steps().stream().map(Step::id).collect(Collectors.toSet()))) {
            save(job);
        }
        for (Step step : job.steps()) {
            String applied = job.book().applied.get(step.id());
            if (applied == null || !applied.equals(new Resolver(cluster, job, step).inputs())) {
                return true;
            }
        }
        return false;
    }

    void onResult(Job job, String executor, StepResult reported) {
        StepLogRecord.Entry entry = job.book().steps.get(reported.id());
        if (entry == null
                || !entry.executor().equals(executor)
                || reported.round() < entry.result().round()) {
            return;
        }
        Step step = job.steps().stream()
                .filter(candidate -> job.taskId(candidate, cluster).equals(reported.id()))
                .findFirst()
                .orElse(null);
        StepResult cleaned = Results.clean(reported, entry.result().label(), step, cluster.secrecy);
        StepResult result = step == null ? cleaned : outputs.vet(job, step, cleaned);
        job.book().steps.put(result.id(), entry.with(result));
        // A step that runs again is first answered with its last round, which is no news.
        boolean earlierPass = !result.input().isEmpty() && StepInput.of(result).pass() != job.book().pass;
        if (result.status() != StepResult.Status.RUNNING && !earlierPass) {
            String how = result.detail().isEmpty() ? "" : ": " + result.detail();
            cluster.audit(
                    result.status() == StepResult.Status.DONE ? "ran" : "failed",
                    job.executor().name,
                    result.label() + how);
        }
        save(job);
    }

    /**
     * The member that should act for a subject. It stays the same while it is in reach, and while it may be in the middle
     * of a step that cannot be repeated elsewhere.
     */
    Optional<Node> helperFor(StepLog book) {
        Node current = cluster.byKey.get(book.helper);
        if (current != null && !current.isGone()) {
            boolean pinned = book.withStatus(StepResult.Status.RUNNING)
                    .anyMatch(entry -> entry.executor().equals(current.key) && !entry.repeatable());
            if (canHelp(current) || pinned || !current.probed) {
                return Optional.of(current).filter(this::canHelp);
            }
        }
        // With an empty store, a leader that has yet to be heard from may be the one that has the step in hand.
        if (current == null
                && !cluster.revokedKeys.contains(book.helper)
                && book.withStatus(StepResult.Status.RUNNING)
                        .anyMatch(entry ->
                                !book.helper.isEmpty() && entry.executor().equals(book.helper))
                && cluster.leaders().expectedAway.stream().anyMatch(leader -> leader.key.isEmpty() && !leader.probed)) {
            return Optional.empty();
        }
        Node fallback = null;
        for (Node node : cluster.leaders().all) {
            if (canHelp(node) && node.removal == null && node.stage == Stage.MEMBER) {
                return Optional.of(node);
            }
            if (canHelp(node)
                    && (fallback == null
                            || (fallback.status.state() == NodeState.FAILED
                                    && node.status.state() != NodeState.FAILED))) {
                fallback = node;
            }
        }
        return Optional.ofNullable(fallback);
    }

    boolean canHelp(Node node) {
        return node.isConnected() && node.stage.joined() && !node.isGoing() && cluster.leads(node);
    }

    /** Whether a step that did not succeed is to be tried again. */
    boolean mayRepeat(StepLogRecord.Entry entry, Step step) {
        return mayRepeat(entry, needsOperator(step, entry.result()));
    }

    boolean mayRepeat(StepLogRecord.Entry entry, boolean needsOperator) {
        boolean earlierRun =
                !entry.result().run().equals(cluster.goal.run()) && cluster.goal.mode() != Goal.Mode.OBSERVE;
        return entry.cleared() || (earlierRun && !needsOperator);
    }

    /** It failed, as opposed to being cut off, and is to be tried again. */
    boolean willRetry(StepLogRecord.Entry entry, Step step) {
        return RepeatPolicy.statusOf(entry.result(), step.repeatable()) == StepResult.Status.FAILED
                && mayRepeat(entry, step);
    }

    private static boolean needsOperator(Step step, StepResult result) {
        return RepeatPolicy.needsOperator(result, step.repeatable(), step.phase() == Phase.INIT);
    }

    private Status failure(Job job, Step step, StepResult stored) {
        StepResult result = Results.masked(stored, cluster.secrecy);
        String where = where(job, step);
        boolean unknown = RepeatPolicy.statusOf(result, step.repeatable()) == StepResult.Status.UNKNOWN;
        String reason = unknown
                ? "outcome unknown for " + result.label() + where + ": " + result.detail()
                : result.label() + " failed" + where
                        + (result.attempt() > 1 ? " after " + result.attempt() + " attempts" : "") + ": "
                        + result.detail()
                        + (needsOperator(step, result)
                                ? ". It exited 0, so it runs again only after `muster retry " + job.subjectName() + "`"
                                : "");
        return new Status(
                NodeState.FAILED,
                unknown ? Cause.OUTCOME_UNKNOWN : Cause.STEP_FAILED,
                reason,
                result.label(),
                step.position(),
                result.attempt(),
                result.tail());
    }

    private Optional<Status> advance(Job job, Step step) {
        StepLog book = job.book();
        String id = job.taskId(step, cluster);
        StepLogRecord.Entry entry = book.steps.get(id);
        boolean running = entry != null && entry.result().status() == StepResult.Status.RUNNING;
        String inputs = job.phase().reruns() ? new Resolver(cluster, job, step).inputs() : "";
        if (job.phase().reruns() && !running && inputs.equals(book.applied.get(step.id()))) {
            return Optional.empty();
        }
        StepInput input = inputOf(job, step, inputs);
        if (entry != null && running && isOrphaned(job, step, entry)) {
            entry = entry.with(entry.result()
                    .with(
                            StepResult.Status.UNKNOWN,
                            step.local() ? "the coordinator stopped while it ran" : "the node that ran it is gone"));
            entry = new StepLogRecord.Entry(entry.result(), entry.executor(), entry.repeatable(), entry.repeatable());
            book.steps.put(id, entry);
            save(job);
        } else if (entry != null && running) {
            return Optional.of(hand(job, step, entry));
        }
        if (entry != null && StepInput.of(entry.result()).isSameAs(input)) {
            // One that came in a hello has yet to be vetted.
            StepResult result = outputs.vet(job, step, entry.result());
            if (!result.equals(entry.result())) {
                entry = entry.with(result);
                book.steps.put(id, entry);
                save(job);
            }
            if (result.status() == StepResult.Status.DONE
                    || StepOutputs.isForgiven(step, result)
                    || (step.continueOnFailure() && !entry.cleared())) {
                keep(job, step, result, inputs);
                return Optional.empty();
            }
        }
        if (entry != null && stillStands(step, entry, input) && !mayRepeat(entry, step)) {
            return Optional.of(failure(job, step, entry.result()));
        }
        if (!mayStart(job)) {
            return Optional.of(Status.of(
                    job.state() == NodeState.LEAVING ? job.state() : NodeState.WAITING,
                    Cause.IDLE,
                    step.label() + " has yet to run, and no coordinator is at work"));
        }
        Task task = new Resolver(cluster, job, step)
                .task(entry == null ? 1 : entry.result().round() + 1, cluster.goal.run(), input.text());
        entry = new StepLogRecord.Entry(
                StepResult.started(task), step.local() ? "" : job.executor().key, task.repeatable(), false);
        book.steps.put(id, entry);
        book.unsent.add(id);
        // Whatever becomes of this round, the node may no longer be as the last one left it.
        book.applied.replace(step.id(), "");
        save(job);
        return Optional.of(hand(job, step, entry));
    }

    private static StepInput inputOf(Job job, Step step, String values) {
        return job.phase().reruns()
                ? new StepInput(job.book().pass, values, step.action().digest())
                : job.phase() == Phase.READY || job.phase() == Phase.ADMIT
                        ? new StepInput(job.book().pass, "", "")
                        : StepInput.ONCE;
    }

    /** New values are a reason to try a failed step again. They say nothing of what one that was cut off did. */
    private static boolean stillStands(Step step, StepLogRecord.Entry entry, StepInput now) {
        StepInput then = StepInput.of(entry.result());
        return then.isSameAs(now)
                || (then.pass() >= now.pass()
                        && !now.isEditOf(then)
                        && !step.continueOnFailure()
                        && needsOperator(step, entry.result()));
    }

    private boolean mayStart(Job job) {
        return job.phase() == Phase.EVICT
                ? cluster.goal.mode() != Goal.Mode.OBSERVE
                : cluster.converging()
                        && (job.subject() == null || job.subject().isExpected());
    }

    /** Whoever was running it can no longer say how it ended. */
    private boolean isOrphaned(Job job, Step step, StepLogRecord.Entry entry) {
        String id = entry.result().id();
        if (!mayStart(job) || (step.local() && job.book().unsent.contains(id))) {
            return false;
        }
        if (step.local()) {
            return !cluster.runningLocally.containsKey(id);
        }
        return !entry.executor().equals(job.executor().key);
    }

    /** Asks for a running step once per session. An agent that has it already answers from its journal. */
    private Status hand(Job job, Step step, StepLogRecord.Entry entry) {
        StepResult state = Results.masked(entry.result(), cluster.secrecy);
        Map<String, Job> asked = step.local() ? cluster.runningLocally : job.executor().asked;
        boolean retrying = state.attempt() > 1;
        String reason = retrying
                ? "retrying " + state.label() + where(job, step) + ": " + state.detail()
                : "running " + state.label() + where(job, step);
        Status status = new Status(
                job.state(),
                retrying ? Cause.RETRYING : Cause.RUNNING,
                reason,
                state.label(),
                step.position(),
                state.attempt(),
                state.tail());
        if (asked.containsKey(state.id()) || !mayStart(job)) {
            return status;
        }
        Node subject = job.subject();
        // Its hooks reach it first. A link keeps order, so only a step that runs elsewhere must wait for the receipt.
        if (subject != null
                && job.phase() != Phase.EVICT
                && !standings.sync(subject)
                && (job.isDelegated() || step.local())) {
            return status;
        }
        Resolver resolver = new Resolver(cluster, job, step);
        String input =
                job.phase().reruns() ? inputOf(job, step, resolver.inputs()).text() : state.input();
        Task task = resolver.task(state.round(), state.run(), input);
        String why = why(job, step, state);
        job.book().unsent.remove(state.id());
        asked.put(state.id(), job);
        cluster.emit(
                step.local()
                        ? new Effect.RunLocal(job.subjectName(), task, resolver.localStepPaths(), why)
                        : new Effect.Run(
                                job.executor().session,
                                job.executor().name,
                                job.subjectName(),
                                task,
                                resolver.localPath(),
                                why));
        return status;
    }

    private static String why(Job job, Step step, StepResult state) {
        if (!job.book().unsent.contains(state.id())) {
            return "it began in an earlier run";
        }
        if (job.phase().reruns()) {
            boolean always = step.triggers().stream().anyMatch(trigger -> trigger.kind() == Step.Trigger.Kind.ALWAYS);
            return always
                    ? "it always runs"
                    : job.book().applied.containsKey(step.id()) ? "its inputs changed" : "it is new or edited";
        }
        return switch (job.phase()) {
            case EVICT -> job.subjectName() + " is gone";
            case READY -> job.book().pass > 0 ? "to check the node after a change" : "to check the new member";
            default ->
                state.round() > 1
                        ? "it did not succeed last time"
                        : job.phase() == Phase.INIT
                                ? "the cluster is not formed"
                                : job.subjectName() + " is not a member";
        };
    }

    private void keep(Job job, Step step, StepResult result, String inputs) {
        boolean applied =
                job.phase().reruns() && !inputs.equals(job.book().applied.put(step.id(), inputs));
        if (outputs.keep(job, step, result) || applied) {
            save(job);
        }
    }

    private static String where(Job job, Step step) {
        return step.local() ? " on the coordinator" : job.isDelegated() ? " on " + job.executor().name : "";
    }

    private void save(Job job) {
        if (job.subject() == null) {
            cluster.finishSerial++;
            cluster.rosterStale = true;
            cluster.saveRecord();
        } else {
            cluster.save(job.subject());
        }
    }
}
