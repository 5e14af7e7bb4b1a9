package muster.coordinator.engine.steps;

import static java.util.Objects.requireNonNull;

import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import muster.coordinator.engine.member.Agenda;
import muster.coordinator.engine.member.Inquiry;
import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Run;
import muster.coordinator.model.Cause;
import muster.coordinator.model.LocalPath;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Step;
import muster.coordinator.secrets.Secrecy;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.util.Text;

/** Runs the steps of {@code detect}, {@code check}, {@code members} and {@code leads}. They change nothing, so a lost one is simply asked again. */
public final class Probes {
    private static final long GRACE_MILLIS = 30_000;
    private static final int LONGEST_ID = 1_000;
    public static final String ANSWER = "answer";
    private static final String DATA = "data ";
    private static final String ALARM = "alarm: ";
    private static final Pattern VAR = Pattern.compile("var ([\\w-]+)=(\\S*) (.+)", Pattern.DOTALL);

    private final Run run;
    private final Nodes nodes;
    private final Agenda agenda;
    private final Helpers helpers;
    private final Resolver resolver;

    private long rounds;

    public Probes(Run run, Nodes nodes, Agenda agenda, Helpers helpers, Resolver resolver) {
        this.run = run;
        this.nodes = nodes;
        this.agenda = agenda;
        this.helpers = helpers;
        this.resolver = resolver;
    }

    /**
     * Sees to it that the node's {@link Findings} come to hold a fresh answer.
     *
     * @param everyMillis how soon to ask again though nothing has happened; 0 for never
     * @return whether an answer has just come
     */
    public boolean pursue(Node node, Phase phase, long everyMillis) {
        Inquiry inquiry = node.findings().of(phase);
        boolean answered = false;
        while (isUnderway(node, inquiry) || beginIfDue(node, phase, everyMillis)) {
            if (!proceed(node, phase, inquiry)) {
                break;
            }
            answered |= inquiry.round().isEmpty();
        }
        return answered;
    }

    /** Returns whether the result is of a probe. */
    public boolean onResult(Node executor, StepResult result) {
        Job job = executor.orders().asked().get(result.id());
        if (job == null || !job.phase().isProbe()) {
            return false;
        }
        Node subject = requireNonNull(job.subject());
        Inquiry inquiry = subject.findings().of(job.phase());
        if (inquiry.question()
                        .filter(asked ->
                                asked.executor().equals(executor) && asked.id().equals(result.id()))
                        .isPresent()
                && inquiry.round().orElseThrow().token().equals(result.input())) {
            inquiry.hear(result);
        }
        if (result.status() != StepResult.Status.RUNNING) {
            executor.orders().noteAnswered(result.id());
        }
        subject.wake();
        if (job.phase() == Phase.LEADS) {
            agenda.wake(Agenda.Topic.VOTERS);
        }
        return true;
    }

    /** What is said of a node that has no answer yet. */
    public PhaseResult progressOf(Node node, Phase phase) {
        Inquiry inquiry = node.findings().of(phase);
        Step step = node.rules()
                .steps(phase)
                .get(inquiry.round().map(Inquiry.Round::next).orElse(0));
        return inquiry.reply()
                .filter(reply -> reply.attempt() > 1)
                .map(reply -> StepStatus.running(Job.own(phase, node), step, cleaned(reply, step)))
                .orElseGet(() -> new PhaseResult(
                        PhaseResult.Kind.RUNNING,
                        Cause.RUNNING,
                        "running " + step.label(),
                        new PhaseResult.AtStep(step.label(), step.position(), 1, List.of())));
    }

    private static boolean isUnderway(Node node, Inquiry inquiry) {
        return inquiry.round()
                .filter(round -> node.findings().occasion().continues(round.occasion()))
                .isPresent();
    }

    private boolean beginIfDue(Node node, Phase phase, long everyMillis) {
        Optional<Inquiry.Answer> fresh = node.findings().fresh(phase);
        if (fresh.isPresent() && everyMillis == 0) {
            return false;
        }
        long due = fresh.map(answer -> answer.at() + everyMillis).orElse(0L);
        if (run.now() < due) {
            node.wakeAt(due);
            return false;
        }
        node.findings()
                .of(phase)
                .moveTo(new Inquiry.Round(node.findings().occasion(), run.now() + "-" + ++rounds, 0, "", ""));
        return true;
    }

    /** Returns whether it got any further. */
    private boolean proceed(Node node, Phase phase, Inquiry inquiry) {
        Inquiry.Round round = inquiry.round().orElseThrow();
        Step step = node.rules().steps(phase).get(round.next());
        Optional<StepResult> ended = inquiry.reply().filter(reply -> reply.status() != StepResult.Status.RUNNING);
        Optional<Inquiry.Question> open = inquiry.question()
                .filter(asked -> asked.executor().orders().asked().containsKey(asked.id()));
        if (ended.isPresent()) {
            take(node, step, round, ended.get());
        } else if (open.isEmpty()) {
            return ask(node, step, round);
        } else if (run.now() < open.get().deadline()) {
            node.wakeAt(open.get().deadline());
            return false;
        } else {
            open.get().executor().orders().noteAnswered(open.get().id());
            conclude(node, phase, PhaseResult.failed(causeOf(phase), step.label() + " was not answered"));
        }
        return true;
    }

    private boolean ask(Node node, Step step, Inquiry.Round round) {
        Phase phase = step.phase();
        Node executor = step.isDelegated() ? helpers.best().orElse(null) : node;
        if (executor == null || (step.isDelegated() && executor.findings().isUnhealthy())) {
            if (nodes.leaders().all().stream()
                            .anyMatch(leader -> leader.findings().awaitsCheck())
                    && !node.isLeader()) {
                node.await(Agenda.Topic.HELPER);
                return false;
            }
            if (!node.isLeader()) {
                conclude(
                        node,
                        phase,
                        PhaseResult.awaitingLeader(
                                "waiting for a working " + run.leader() + " to run " + step.label()));
                return true;
            }
        }
        // With no leader to vouch for it, a leader speaks for itself.
        Node runner = executor == null || executor.findings().isUnhealthy() ? node : executor;
        Job job = Job.delegated(phase, node.rules().steps(phase), node, runner);
        PhaseResult sent = resolver.resolve(job, step, filled -> filled.task(1, run.id(), round.token()))
                .then(filled -> {
                    Task task = filled.asProbe(
                            phase == Phase.CHECK
                                    ? Task.Capture.NONE
                                    : new Task.Capture(List.of(ANSWER), false, false, false));
                    runner.orders()
                            .ask(
                                    job,
                                    task,
                                    new LocalPath("", LocalPath.Steering.PLAN),
                                    node.stage().enlisted() ? "" : "to learn whether it is in a cluster already",
                                    List.of());
                    Inquiry inquiry = node.findings().of(phase);
                    inquiry.moveTo(round);
                    inquiry.ask(new Inquiry.Question(
                            runner,
                            task.id(),
                            run.now() + task.retryMillis() + 2 * task.timeoutMillis() + GRACE_MILLIS));
                    return PhaseResult.done();
                });
        if (!sent.isDone() && !sent.is(PhaseResult.Kind.PREPARING)) {
            conclude(node, phase, sent);
        }
        return !sent.is(PhaseResult.Kind.PREPARING);
    }

    /** What a probe prints is data, so it is masked only where a sentence quotes it. */
    private void take(Node node, Step step, Inquiry.Round round, StepResult reported) {
        Phase phase = step.phase();
        Secrecy secrecy = run.secrecy();
        String printed = reported.outputs().getOrDefault(ANSWER, "");
        StepResult result = cleaned(reported, step);
        PhaseResult.AtStep at = PhaseResult.AtStep.of(result, step.position());
        Optional<String> alarm = result.lastWords().filter(words -> phase == Phase.CHECK && words.startsWith(ALARM));
        Matcher var = VAR.matcher(phase == Phase.DETECT ? printed : "");
        if (alarm.isPresent()) {
            node.findings()
                    .of(phase)
                    .conclude(new Inquiry.Answer(
                            round.occasion(),
                            PhaseResult.failed(Cause.ALARM, alarm.get()).at(at),
                            "",
                            alarm.get(),
                            run.now()));
        } else if (result.status() != StepResult.Status.DONE
                || (result.exitCode() == Task.FOREIGN && phase != Phase.DETECT)) {
            conclude(
                    node,
                    phase,
                    PhaseResult.failed(causeOf(phase), step.label() + " failed: " + StepStatus.ownWords(result))
                            .at(at));
        } else if (phase != Phase.DETECT) {
            goOn(node, phase, round, printed.isEmpty() ? round.printed() : printed, "");
        } else if (var.matches()) {
            // If the plan leaves the var open, the plan is read again with that value, and this is asked afresh.
            node.findings().noteVarsFound(Map.of(var.group(1), Text.shorten(Text.printable(var.group(2)), LONGEST_ID)));
            conclude(
                    node,
                    phase,
                    PhaseResult.conflict(secrecy.clean(var.group(3), 500)).at(at));
        } else if (result.exitCode() == Task.FOREIGN) {
            String why = printed.isEmpty()
                    ? step.label() + " found something that must not be adopted"
                    : secrecy.clean(printed, 500);
            conclude(node, phase, PhaseResult.conflict(why).at(at));
        } else if (printed.startsWith(DATA)) {
            goOn(node, phase, round, round.printed(), secrecy.clean(printed.substring(DATA.length()), 1_000));
        } else if (printed.chars().anyMatch(Character::isWhitespace)
                || printed.length() > LONGEST_ID
                || !printed.equals(Text.printable(printed))) {
            conclude(
                    node,
                    phase,
                    PhaseResult.failed(
                                    Cause.STEP_FAILED,
                                    step.label() + " printed '" + secrecy.clean(printed, LONGEST_ID)
                                            + "', and an id is one word; send other text to stderr")
                            .at(at));
        } else {
            goOn(node, phase, round, printed.isEmpty() ? round.printed() : printed, round.remark());
        }
    }

    private void goOn(Node node, Phase phase, Inquiry.Round round, String id, String remark) {
        Inquiry inquiry = node.findings().of(phase);
        if (round.next() + 1 < node.rules().steps(phase).size()) {
            inquiry.moveTo(new Inquiry.Round(round.occasion(), round.token(), round.next() + 1, id, remark));
            return;
        }
        if (phase == Phase.DETECT && id.isEmpty()) {
            node.findings().noteVarsFound(Map.of());
        }
        inquiry.conclude(new Inquiry.Answer(round.occasion(), PhaseResult.done(), id, remark, run.now()));
    }

    private void conclude(Node node, Phase phase, PhaseResult result) {
        Inquiry inquiry = node.findings().of(phase);
        inquiry.conclude(new Inquiry.Answer(inquiry.round().orElseThrow().occasion(), result, "", "", run.now()));
    }

    private StepResult cleaned(StepResult result, Step step) {
        return Results.clean(result, step.label(), step, run.secrecy());
    }

    private static Cause causeOf(Phase phase) {
        return phase == Phase.CHECK ? Cause.UNHEALTHY : Cause.STEP_FAILED;
    }
}
