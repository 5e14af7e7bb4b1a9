package muster.coordinator.engine.operation;

import static java.util.Objects.requireNonNullElse;

import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import muster.coordinator.MusterException;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.steps.Repeats;
import muster.coordinator.engine.steps.Results;
import muster.coordinator.model.Removal;
import muster.coordinator.plan.Listing;
import muster.protocol.LeaveReport;
import muster.protocol.util.Text;

/** Sets nodes on their way out: at an operator's word, at their own, or because another machine has their name. */
public record Removals(Run run, Nodes nodes, Tombstones tombstones) {

    /** Throws, having changed nothing, if a node is unknown or the last of the leader role. */
    public void remove(List<String> names, boolean skipEvict, boolean skipDrain, String by) {
        Set<Node> chosen = new LinkedHashSet<>();
        for (String name : names) {
            List<Node> named = nodes.meantBy(name);
            // An earlier machine of the name that is stuck on its way out is the one meant, and so is its own new self.
            chosen.addAll(
                    named.size() > 1 && named.stream().anyMatch(Removals::isStuck)
                            ? named.stream()
                                    .filter(node -> isStuck(node) || node.isReturning())
                                    .toList()
                            : named.subList(0, 1));
        }
        if (chosen.stream()
                        .anyMatch(node -> node.isLeader()
                                && (node.removal() == null || (node.isConnected() && node.isOutgoing()))
                                && (node.stage().joined()
                                        || node.isFounder()
                                        || node.progress().isAdopted()))
                && nodes.leaders().all().stream()
                        .noneMatch(other -> other.stage().joined() && !other.isGoing() && !chosen.contains(other))) {
            throw MusterException.refused(
                    "that would remove the last " + run.leader() + ". To end the cluster, run `muster down`");
        }
        if (chosen.stream().anyMatch(Node::isLeader)) {
            refuseBesideRecovery(nodes, chosen);
        }
        for (Node node : chosen) {
            Removal earlier = requireNonNullElse(node.removal(), Removal.queued(Removal.Why.REMOVED, skipEvict));
            run.audit("requested", node.name(), "remove", by);
            node.departure()
                    .moveTo(new Removal(
                            Removal.Why.REMOVED, earlier.step(), earlier.unconfirmed(), skipEvict, false, skipDrain));
            node.machine().unlist();
            node.departure().noteAsked();
            Repeats.clearPlainFailures(node.log());
        }
    }

    /** Throws if a voter other than these is in reach and may be a cluster of one, since no vote can then be believed. */
    static void refuseBesideRecovery(Nodes nodes, Set<Node> chosen) {
        for (Node other : nodes.leaders().all()) {
            if (!chosen.contains(other) && other.isConnected() && Recover.isUndecided(other)) {
                throw MusterException.refused(other.handle()
                        + " may be a cluster of one already, since its recovery has not ended. Finish that with `muster recover "
                        + other.handle() + " --yes`, or call it off as `muster status` says");
            }
        }
    }

    /** A connected node says that it has run its leave hooks. */
    public void onLeft(Node node, LeaveReport report) {
        // Someone ran `muster-agent leave` on it, and would not thank us for bringing it back unasked.
        boolean forGood = node.removal() == null && report.reason() == LeaveReport.Reason.REMOVE && !report.returning();
        onReport(node, report);
        if (forGood) {
            node.machine().unlist();
        }
    }

    public void onReport(Node node, LeaveReport reported) {
        LeaveReport report = Results.clean(reported, run.secrecy());
        boolean takenDown = report.reason() == LeaveReport.Reason.DOWN && run.isTakingDown();
        Removal earlier = requireNonNullElse(
                node.removal(), Removal.queued(takenDown ? Removal.Why.DOWN : Removal.Why.LEFT, false));
        if (!report.finished()) {
            // What it says now cannot take its eviction back.
            if (!node.isGone()) {
                node.departure().moveTo(earlier.at(Removal.Step.LEAVE, List.of()));
            }
            return;
        }
        if (!node.isGone()) {
            String by =
                    earlier.why() == Removal.Why.LEFT ? node.name() : run.goal().by();
            run.audit("left", node.name(), Text.lower(report.reason()) + Removal.notes(report.unconfirmed()), by);
        }
        node.departure()
                .moveTo(new Removal(
                        earlier.why(),
                        Removal.Step.EVICT,
                        report.unconfirmed(),
                        earlier.skipEvict(),
                        // One that left for a `down` that is not this store's, or was called off, is wanted back.
                        report.returning()
                                || (earlier.why() == Removal.Why.LEFT && report.reason() == LeaveReport.Reason.DOWN),
                        earlier.skipDrain()));
    }

    /** It is all that is left to recover. A successor that has yet to join is still wanted, and enrols again. */
    void reinstateBeforeSuccessor(Node former) {
        Node holder = nodes.named(former.name());
        if (holder != null
                && holder.isListed()
                && holder.isEnrolled()
                && !holder.stage().enlisted()) {
            nodes.expel(holder);
        }
        reinstate(former);
    }

    /** The list means this former member again. */
    public void reinstate(Node former) {
        Node holder = nodes.named(former.name());
        if (holder != null) {
            nodes.reinstate(former, holder, () -> displace(holder, false));
        }
    }

    public void displace(Node earlier, boolean evictedAlready) {
        if (mayStillAnswer(earlier)) {
            nodes.setAside(earlier);
            earlier.departure()
                    .moveTo(requireNonNullElse(earlier.removal(), Removal.queued(Removal.Why.REPLACED, false)));
            return;
        }
        earlier.contact().hangUp("it was replaced");
        earlier.contact().search().dial(null);
        if (earlier.stage().enlisted() && !evictedAlready) {
            nodes.makeFormer(earlier);
            Removal removal = requireNonNullElse(earlier.removal(), Removal.queued(Removal.Why.REPLACED, false));
            earlier.departure().moveTo(removal.at(Removal.Step.EVICT, removal.unconfirmed()));
            return;
        }
        nodes.drop(earlier);
        if (earlier.isEnrolled()) {
            tombstones.revoke(earlier);
        }
    }

    /** Its successor is at another address, or both dial in. */
    private static boolean mayStillAnswer(Node earlier) {
        Listing place = earlier.machine().place();
        return earlier.stage().enlisted()
                && !earlier.isGone()
                && place != null
                && earlier.machine().isApartFrom(earlier.machine().listing())
                && (place.target() != null
                        || earlier.isConnected()
                        || !earlier.contact().wasTried());
    }

    private static boolean isStuck(Node node) {
        return node.isFormer() && (!node.isOutgoing() || !node.isConnected() || node.isDraining());
    }
}
