package muster.coordinator.engine.operation;

import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import muster.coordinator.engine.member.Agenda;
import muster.coordinator.engine.member.Group;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.poll.Leadership;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Run;
import muster.coordinator.model.Cause;

/**
 * Moves a quorum onto other machines, one change at a time. The next move follows from the records alone, so a run that is
 * killed at any point resumes.
 */
public record VoterTurns(Run run, Nodes nodes, Successors successors, Leadership leadership) {
    /** What is awaited before anyone else may move. */
    private sealed interface Next {}

    /** It is for one of these to join or to go. */
    private record Turn(List<Node> nodes) implements Next {}

    private record Hold(PhaseResult result) implements Next {}

    /** Done if it is this node's move: to join, or to go. */
    PhaseResult awaitMove(Node node) {
        if (nodes.leaders().departing().stream().noneMatch(Node::isOutgoing)) {
            return PhaseResult.done();
        }
        node.await(Agenda.Topic.VOTERS);
        node.await(Agenda.Topic.HEALTH);
        Next next = next();
        if (next instanceof Hold hold) {
            return hold.result();
        }
        List<Node> movers = ((Turn) next).nodes();

        Node first = movers.get(0);
        return movers.contains(node)
                ? PhaseResult.done()
                : PhaseResult.waiting(
                        Cause.REMOVAL,
                        "waiting for "
                                + (first.isOutgoing()
                                        ? nameOf(first) + " to go first"
                                        : "the new " + first.name() + " to join first"));
    }

    private Next next() {
        Group leaders = nodes.leaders();
        List<Node> outgoing =
                leaders.departing().stream().filter(Node::isOutgoing).toList();
        List<Node> incoming = leaders.incoming().stream()
                .sorted(Comparator.comparing(Node::name))
                .toList();
        if (!leaders.untried().isEmpty()
                || outgoing.stream().anyMatch(old -> old.findings().isUnchecked())) {
            return new Hold(PhaseResult.preparing("checking every " + leaders.role() + " first"));
        }
        List<Node> begun =
                outgoing.stream().filter(old -> successors.goesAtOnce(old)).toList();
        if (!begun.isEmpty()) {
            return new Turn(begun);
        }
        Optional<Node> joining = incoming.stream()
                .filter(node -> node.stage().enlisted()
                        && node.removal() == null
                        && !node.machine().awaitsSuccessor())
                .findFirst();
        if (joining.isPresent()) {
            return new Hold(PhaseResult.waiting(
                    Cause.REMOVAL, "waiting for the new " + joining.get().name() + " to be ready"));
        }
        Optional<Node> unheard = leaders.expected().stream()
                .filter(node -> node.progress().isHearsay())
                .findFirst();
        // A roster lists a machine from its admission on, so it proves nothing of one that has not been heard from.
        if (unheard.isPresent()) {
            return new Hold(PhaseResult.of(
                    PhaseResult.Kind.AWAITS_LEADER,
                    Cause.LEADERS,
                    "waiting for " + unheard.get().name() + " to be in reach"));
        }
        List<Node> succeeded = outgoing.stream()
                .filter(old ->
                        successorOf(old).filter(next -> !next.isIncoming()).isPresent())
                .toList();
        if (!succeeded.isEmpty()) {
            return new Turn(succeeded);
        }
        return begin(
                outgoing.stream().filter(old -> !successors.isOrphaned(old)).toList(), incoming);
    }

    /** No change is under way. */
    private Next begin(List<Node> outgoing, List<Node> incoming) {
        List<Node> paired =
                outgoing.stream().flatMap(old -> successorOf(old).stream()).toList();
        List<Node> added = incoming.stream()
                .filter(node -> !paired.contains(node) && !node.machine().awaitsSuccessor())
                .toList();
        int dropped = outgoing.size() - paired.size();
        if (outgoing.isEmpty()) {
            return new Turn(incoming);
        }
        if (added.size() > dropped) {
            return new Turn(added);
        }
        Optional<Node> unready =
                incoming.stream().filter(node -> !Successors.isSetUp(node)).findFirst();
        if (unready.isPresent()) {
            return new Hold(PhaseResult.waiting(
                    Cause.REMOVAL, "waiting for the new " + unready.get().name() + " to be set up first"));
        }
        Optional<List<Node>> leading = outgoing.size() > 1 ? leadership.among(outgoing) : Optional.of(List.of());
        if (leading.isEmpty()) {
            return new Hold(PhaseResult.preparing("asking which " + run.leader() + " leads"));
        }
        Node old = Collections.min(
                outgoing,
                Comparator.<Node, Boolean>comparing(leading.get()::contains)
                        .thenComparing(node -> successorOf(node).isEmpty())
                        .thenComparing(Node::name));
        Optional<Node> successor = successorOf(old);
        if (successor.isPresent()) {
            return new Turn(List.of(successors.leavesFirst(old) ? old : successor.get()));
        }
        boolean spare = dropped > added.size()
                && (added.isEmpty() || !nodes.leaders().members().isEmpty());
        return new Turn(spare ? List.of(old) : added);
    }

    private Optional<Node> successorOf(Node old) {
        return successors.of(old).filter(Node::isLeader);
    }

    private static String nameOf(Node node) {
        return (node.isFormer() ? "the earlier " : "") + node.name();
    }
}
