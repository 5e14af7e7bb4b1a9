package muster.coordinator.engine.recovery;

import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.Node;
import muster.coordinator.engine.state.NodeProgress;
import muster.coordinator.engine.state.Nodes;
import muster.coordinator.model.Formation;
import muster.coordinator.model.Progress;
import muster.coordinator.model.Roster;
import muster.coordinator.model.Stage;
import muster.coordinator.model.StepLogRecord;
import muster.protocol.Message;

/** Learns members from the rosters that leaders bring. Members are only added, so lists of any age merge in any order. */
public final class RosterRecovery {

    private final Cluster cluster;
    private final Formations formations;
    private final Rosters rosters;
    private boolean knowsMembers;

    public RosterRecovery(Cluster cluster, Formations formations, Rosters rosters) {
        this.cluster = cluster;
        this.formations = formations;
        this.rosters = rosters;
    }

    /** Whether a leader has brought this formation's whole member list. */
    public boolean knowsMembers() {
        return knowsMembers;
    }

    /** The members that it knew were another cluster's. */
    public void forget() {
        knowsMembers = false;
    }

    /** Empty if it has none of this cluster's, or one that is no news. */
    public Optional<Roster> newsIn(Message.Report report) {
        return Optional.ofNullable(report.roster())
                .filter(kept -> !(knowsMembers && rosters.isCurrent(kept)))
                .flatMap(rosters::open);
    }

    /** Once its node is attached, since the list may name that node's predecessor. */
    public void adopt(Roster roster, Message.Report report) {
        Formation formation = formations.current();
        if (formation == null || !roster.formation().equals(formation.id()) || OwnCopies.wasTakenDown(report)) {
            return;
        }
        knowsMembers |= !roster.partial();
        if (roster.prints() == null) {
            cluster.secrets().noteUnprinted();
        }
        cluster.roles().learn(roster.evictSources());
        Optional.of(roster.goal())
                .filter(goal -> goal.formation().equals(formation.id()))
                .ifPresent(cluster.standing()::learn);
        roster.members().stream()
                .filter(member -> !cluster.revoked().keys().contains(member.key()))
                .forEach(member -> learn(member, formation));
        cluster.finish().adoptIfNewer(roster.finish(), roster.finishSerial());
    }

    public void learn(Roster.Member member, Formation formation) {
        Nodes nodes = cluster.nodes();
        Node holder = nodes.named(member.name());
        Node known = nodes.withKey(member.key());
        if (known != null
                && cluster.revoked().isRebuilding()
                && known.contact().target() == null
                && !known.isFormer()
                && member.machineId() != null) {
            known.machine().recallId(member.machineId(), known.stage().enlisted());
        }
        if (known != null
                || (holder != null
                        && holder.stage().enlisted()
                        && !holder.machine().isApartFrom(member.listing()))) {
            return;
        }
        // Had the member been known, a machine that merely dialled in under its name, or has its id, would have been
        // refused.
        if (holder != null
                && holder.isConnected()
                && !holder.stage().enlisted()
                && (holder.contact().target() == null
                        || (member.machineId() != null && !cluster.goal().reinit()))
                && Objects.equals(holder.machine().machineId(), member.machineId())) {
            nodes.expel(holder);
            holder = nodes.named(member.name());
        }
        Node node = Node.heardOf(
                cluster,
                member,
                new Progress(
                        0,
                        NodeProgress.HEARSAY,
                        Stage.MEMBER,
                        new Formation(formation.id(), formation.founder(), formation.founderKey(), true, Map.of()),
                        0,
                        new StepLogRecord(Map.of(), member.values(), Map.of(), 0, "")));
        // A machine that never joined and is out of reach may be the older of the two.
        if (holder != null && !node.isFormer()) {
            nodes.drop(holder);
        }
        nodes.add(node);
    }
}
