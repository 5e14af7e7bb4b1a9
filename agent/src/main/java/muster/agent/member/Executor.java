package muster.agent.member;

import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import muster.agent.journal.Change;
import muster.agent.journal.Journal;
import muster.protocol.Message;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.link.Link;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/** Runs each round of a step once. Asked again, it answers from the journal. */
final class Executor {
    private final Object lock;
    private final Journal journal;
    private final Host host;
    private final Links links;
    private final Map<String, StepResult> running = new HashMap<>();
    private final Map<String, Runnable> deferred = new HashMap<>();
    private @Nullable Sequel sequel;
    private boolean stopping;

    /** @param lock held by every caller, and taken here for what the host's threads report */
    Executor(Object lock, Journal journal, Host host, Links links) {
        this.lock = lock;
        this.journal = journal;
        this.host = host;
        this.links = links;
    }

    boolean isStopping() {
        return stopping;
    }

    /** The latest that is known of each. */
    List<StepResult> ownSteps() {
        return journal.ownSteps().stream()
                .map(step -> running.getOrDefault(step.id(), step))
                .toList();
    }

    /** The machine or the agent is stopping: no more steps start. */
    void noteStopping() {
        stopping = true;
    }

    /** Whatever the running steps report from now on is not recorded. */
    void abandonSteps() {
        running.clear();
        sequel = null;
    }

    /** @param askAgain gives an order that has had to wait its turn */
    void run(Link link, Message.Run order, Consumer<Message.Run> askAgain) throws IOException {
        if (stopping) {
            return;
        }
        Task task = order.task();
        StepResult underway = running.get(task.id());
        StepResult known = journal.step(task.id())
                .filter(result -> result.round() >= task.round())
                .orElse(null);
        if (underway != null) {
            link.send(new Message.Result(underway));
        } else if (known != null && known.status() != StepResult.Status.RUNNING) {
            link.send(new Message.Result(known));
            return;
        } else if (known != null) {
            start(task.resuming(known), true);
        } else if (task.scope() == Task.Scope.DELEGATED
                && running.keySet().stream().anyMatch(id -> id.startsWith(task.idPrefix()))) {
            // An eviction must not overtake an admission that an earlier coordinator began.
            deferred.put(task.idPrefix(), () -> {
                if (links.isCommander(link)) {
                    askAgain.accept(order);
                }
            });
            return;
        } else {
            record(task, StepResult.started(task));
            start(task, false);
        }
        if (order.ahead() != null) {
            sequel = new Sequel(link, task, order.ahead(), host.uptime() + Message.Run.AHEAD_MILLIS, askAgain);
        }
        if (task.action().kind().usesTransport()) {
            host.resumeTransfer(task.id(), link);
        }
    }

    StepResult recall(StepResult begun) {
        return Optional.ofNullable(running.get(begun.id()))
                .or(() -> journal.step(begun.id())
                        .filter(known -> known.round() >= begun.round() && known.status() != StepResult.Status.RUNNING))
                .orElse(begun.with(StepResult.Status.UNKNOWN, "it was cut off"));
    }

    void stop(String id) throws IOException {
        StepResult underway = running.get(id);
        if (underway != null && journal.step(id).isPresent() && !stopping) {
            StepResult stopped = underway.with(StepResult.Status.FAILED, "a later command stopped it");
            journal.record(new Change.Stepped(stopped, true));
            running.remove(id);
            sequel = null;
            host.stopStep(id);
            links.tell(new Message.Result(stopped));
        }
    }

    private boolean isRunning(StepResult round) {
        return running.containsKey(round.id()) && running.get(round.id()).round() == round.round();
    }

    private void start(Task task, boolean cutOff) {
        running.put(task.id(), StepResult.started(task));
        if (task.scope() == Task.Scope.OWN) {
            sequel = null;
        }
        // A check comes every minute, and is news only if it fails.
        if (!task.isProbe()) {
            links.outdateHellos();
            host.log((cutOff ? "picking up " : "running ") + task.label());
        }
        host.run(task, cutOff, new Host.StepListener() {
            @Override
            public void output(List<String> lines) {
                links.stream(task, lines);
            }

            @Override
            public void retrying(StepResult state) {
                synchronized (lock) {
                    if (isRunning(state)) {
                        running.put(state.id(), state);
                        links.tell(new Message.Result(state));
                    }
                }
            }

            @Override
            public boolean finished(StepResult result) {
                synchronized (lock) {
                    return finish(task, result);
                }
            }
        });
    }

    private boolean finish(Task task, StepResult result) {
        // While the machine stops, a failure may be the shutdown's doing. It stays "cut off".
        if (!isRunning(result) || (stopping && result.status() != StepResult.Status.DONE)) {
            return true;
        }
        try {
            record(task, result);
        } catch (IOException e) {
            links.refuseCommanderForDisk(e);
            return false;
        }
        running.remove(task.id());
        if (!task.isProbe() || result.status() != StepResult.Status.DONE) {
            host.log(task.label() + ": " + Text.lower(result.status())
                    + (result.detail().isEmpty() ? "" : " (" + result.detail() + ")"));
        }
        links.tell(new Message.Result(result));
        Optional.ofNullable(deferred.remove(task.idPrefix())).ifPresent(Runnable::run);
        goOnFrom(result);
        return true;
    }

    private void goOnFrom(StepResult result) {
        Sequel waiting = sequel;
        if (waiting == null || !waiting.after().id().equals(result.id())) {
            return;
        }
        sequel = null;
        if (waiting.isOpenedBy(result, host.uptime()) && links.isCommander(waiting.link())) {
            waiting.obey().accept(new Message.Run(waiting.next()));
            sequel = running.containsKey(waiting.next().id()) ? waiting.rest() : null;
        }
    }

    private void record(Task task, StepResult result) throws IOException {
        if (task.isJournaled()) {
            journal.record(new Change.Stepped(result, task.scope() == Task.Scope.OWN));
        }
    }
}
