package muster.coordinator.engine.rebuild;

import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.NodeProgress;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.run.FinishProgress;
import muster.coordinator.engine.run.KnownGoal;
import muster.coordinator.engine.run.Revoked;
import muster.coordinator.engine.run.Roles;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.run.Secrets;
import muster.coordinator.model.Formation;
import muster.coordinator.model.Progress;
import muster.coordinator.model.Roster;
import muster.coordinator.model.Stage;
import muster.coordinator.model.StepLogRecord;
import muster.protocol.Message;

/** Learns members from the rosters that leaders bring. Members are only added, so lists of any age merge in any order. */
public final class RosterMerge {

    private final Run run;
    private final Nodes nodes;
    private final Revoked revoked;
    private final Secrets secrets;
    private final KnownGoal knownGoal;
    private final FinishProgress finishProgress;
    private final Roles roles;
    private final Formations formations;
    private final Rosters rosters;
    private boolean knowsMembers;

    public RosterMerge(
            Run run,
            Nodes nodes,
            Revoked revoked,
            Secrets secrets,
            KnownGoal knownGoal,
            FinishProgress finishProgress,
            Roles roles,
            Formations formations,
            Rosters rosters) {
        this.run = run;
        this.nodes = nodes;
        this.revoked = revoked;
        this.secrets = secrets;
        this.knownGoal = knownGoal;
        this.finishProgress = finishProgress;
        this.roles = roles;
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
            secrets.noteUnprinted();
        }
        roles.learn(roster.evictSources());
        Optional.of(roster.goal())
                .filter(goal -> goal.formation().equals(formation.id()))
                .ifPresent(knownGoal::learn);
        roster.members().stream()
                .filter(member -> !revoked.keys().contains(member.key()))
                .forEach(member -> learn(member, formation));
        finishProgress.adoptIfNewer(roster.finish(), roster.finishSerial());
    }

    public void learn(Roster.Member member, Formation formation) {
        Node holder = nodes.named(member.name());
        Node known = nodes.withKey(member.key());
        if (known != null
                && revoked.isRebuilding()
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
                        || (member.machineId() != null && !run.goal().reinit()))
                && Objects.equals(holder.machine().machineId(), member.machineId())) {
            nodes.expel(holder);
            holder = nodes.named(member.name());
        }
        Node node = Node.heardOf(
                nodes,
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
