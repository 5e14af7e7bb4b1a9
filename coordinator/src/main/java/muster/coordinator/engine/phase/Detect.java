package muster.coordinator.engine.phase;

import java.util.Optional;
import muster.coordinator.engine.formation.Adoption;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.member.Agenda;
import muster.coordinator.engine.member.Inquiry;
import muster.coordinator.engine.member.Move;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.operation.Tombstones;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Revoked;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.steps.Helpers;
import muster.coordinator.engine.steps.Probes;
import muster.coordinator.model.Predecessor;
import muster.coordinator.model.Stage;
import muster.coordinator.model.Status;
import muster.coordinator.plan.Phase;

/** Asks a node whether it is in a cluster already. One that is in this cluster goes straight on to {@link Adopt}. */
public record Detect(
        Run run,
        Nodes nodes,
        Agenda agenda,
        Revoked revoked,
        Adoption adoption,
        Formations formations,
        Probes probes,
        ClusterId clusterId,
        Tombstones tombstones)
        implements NodePhase {
    private static final long RETRY_MILLIS = 30_000;

    @Override
    public boolean appliesTo(Node node) {
        return node.rules().has(Phase.DETECT);
    }

    @Override
    public PhaseResult advance(Node node) {
        if (!node.isDriven()) {
            // Another cluster's node is no concern of `down`.
            return node.story().heldBack().filter(found -> !run.isTakingDown()).orElse(PhaseResult.done());
        }
        if (probes.pursue(node, Phase.DETECT, node.findings().detectedId().isPresent() ? 0 : RETRY_MILLIS)) {
            agenda.wake(Agenda.Topic.SUCCESSOR);
            if (node.isLeader()) {
                agenda.wake(Agenda.Topic.FORMATION);
            }
        }
        Optional<Inquiry.Answer> answer = node.findings().fresh(Phase.DETECT);
        if (answer.isEmpty() || !answer.get().result().isDone()) {
            node.await(Agenda.Topic.HEALTH);
            return answer.map(Inquiry.Answer::result).orElseGet(() -> probes.progressOf(node, Phase.DETECT));
        }
        String id = answer.get().printed();
        node.await(Agenda.Topic.FORMATION);
        if (formations.isBarredByDataOn(node)) {
            return PhaseResult.conflict(
                    Status.INIT_BARRED + node.findings().dataFound().orElseThrow()
                            + ". Only if that data can be given up: muster up --reinit");
        }
        return id.isEmpty()
                ? PhaseResult.done()
                : formations.formed().isPresent() ? place(node, id) : beforeFormation(node, id);
    }

    /** {@link Enlist} chooses the founder, unless the leaders are evenly split. */
    private PhaseResult beforeFormation(Node node, String id) {
        boolean split = formations.current() == null
                && node.isLeader()
                && adoption.haveAllLeadersAnswered()
                && adoption.candidates().size() > 1;
        return split
                ? PhaseResult.conflict("it is in the cluster " + run.mask(id) + ", and as many listed " + node.role()
                        + " nodes are in another")
                : PhaseResult.done();
    }

    private PhaseResult place(Node node, String id) {
        if (formations.systemId().isEmpty()
                && node.isLeader()
                && nodes.leaders().members().stream()
                        .noneMatch(member -> member.stage().joined())
                && revoked.areAllKnown()) {
            formations.identify(id);
        }
        String ours = formations.systemId().orElse(null);
        if (ours == null) {
            node.await(Agenda.Topic.HELPER);
            return clusterId.source().isPresent()
                            || nodes.leaders().members().stream().noneMatch(Helpers::canHelp)
                            || nodes.leaders().members().stream().anyMatch(leader -> leader.stage() != Stage.MEMBER)
                    ? PhaseResult.awaitingLeader(
                            "waiting for a working " + run.leader() + " to say which cluster this is")
                    : PhaseResult.conflict("it is in the cluster " + run.mask(id) + ", and no " + run.leader()
                            + " says that it is in that one");
        }
        if (!ours.equals(id)) {
            return PhaseResult.conflict(run.mask("it is in another cluster, " + id + "; this one is " + ours));
        }
        Optional<Node> former = nodes.formerOf(node);
        boolean evicted = node.predecessor().filter(Predecessor::evicted).isPresent()
                || former.filter(earlier ->
                                adoption.isBeingEvicted(earlier) || adoption.undecidedUntil(earlier) <= run.now())
                        .isPresent();
        // Enlist then holds it, or has it join afresh.
        if (evicted || !revoked.areAllKnown()) {
            return PhaseResult.done();
        }
        former.ifPresent(tombstones::dropUnevicted);
        run.audit("adopted", node.name(), "it is in the cluster already");
        formations.enlist(node);
        node.progress().noteAdopted();
        node.move(Move.FOUND_OR_ADOPT);
        return PhaseResult.done();
    }
}
