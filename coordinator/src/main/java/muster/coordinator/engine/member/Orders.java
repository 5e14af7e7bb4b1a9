package muster.coordinator.engine.member;

import static java.util.Collections.unmodifiableMap;

import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import muster.coordinator.engine.machine.Machine;
import muster.coordinator.model.Effect;
import muster.coordinator.model.LocalPath;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.Step;
import muster.protocol.Message;
import muster.protocol.StepResult;
import muster.protocol.Task;

/** The steps that one node has been handed on its present link. */
public final class Orders {
    private final Machine machine;
    private final Nodes nodes;
    private final Map<String, Job> asked = new LinkedHashMap<>();
    private final SentAhead sentAhead = new SentAhead();
    private final Set<String> fetched = new HashSet<>();

    Orders(Machine machine, Nodes nodes) {
        this.machine = machine;
        this.nodes = nodes;
    }

    /** Those that have yet to end, by id. */
    public Map<String, Job> asked() {
        return unmodifiableMap(asked);
    }

    public SentAhead sentAhead() {
        return sentAhead;
    }

    /** By the node's own journal. */
    public boolean hasFetched(Step step) {
        return fetched.contains(step.id());
    }

    public void noteFetched(String id) {
        fetched.add(id);
    }

    public void ask(Job job, Task task, LocalPath localPath, String why, List<Task> ahead) {
        asked.put(task.id(), job);
        nodes.run.emit(new Effect.Run(
                machine.contact().session(), machine.name(), job.subjectName(), task, localPath, why, ahead));
    }

    public void recall(Job job, StepResult begun) {
        asked.put(begun.id(), job);
        machine.contact().send(new Message.Recall(begun));
    }

    public void stop(String id) {
        asked.remove(id);
        machine.contact().send(new Message.Stop(id));
    }

    public void noteAnswered(String id) {
        asked.remove(id);
    }

    Set<String> fetched() {
        return Set.copyOf(fetched);
    }

    void begin(Plan.Role rules, Message.Report report) {
        fetched.clear();
        rules.allSteps()
                .filter(step -> step.action().kind() == Task.Kind.SEND)
                .map(Step::id)
                .filter(id -> report.steps().stream()
                        .anyMatch(result -> result.id().equals(id) && result.status() == StepResult.Status.DONE))
                .forEach(fetched::add);
    }

    void end() {
        asked.values().stream().map(Job::subject).filter(Objects::nonNull).forEach(Node::wake);
        asked.clear();
        sentAhead.clear();
    }
}
