package muster.coordinator.engine;

import java.util.List;
import muster.coordinator.engine.formation.Adoption;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.member.Agenda;
import muster.coordinator.engine.member.Checkups;
import muster.coordinator.engine.member.ClusterAuthorities;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.member.Upgrades;
import muster.coordinator.engine.reach.Dialling;
import muster.coordinator.engine.run.FinishProgress;
import muster.coordinator.engine.run.KnownGoal;
import muster.coordinator.engine.run.Outbox;
import muster.coordinator.engine.run.Ownership;
import muster.coordinator.engine.run.Revoked;
import muster.coordinator.engine.run.Roles;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.run.Scouts;
import muster.coordinator.engine.run.Secrets;
import muster.coordinator.engine.run.Term;
import muster.coordinator.model.ClusterRecord;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Keying;
import muster.coordinator.model.Snapshot;
import muster.coordinator.pki.Sealer;

/** What one engine knows, each piece behind its own class. Only {@link Parts} and {@link Engine} see it whole. */
abstract class Memory {
    final Outbox outbox = new Outbox();
    final Agenda agenda = new Agenda();
    final Checkups checkups = new Checkups(agenda);
    final Sealer sealer;
    final Keying keying;
    final boolean listening;

    final List<String> memberWarnings;
    final Secrets secrets;
    final Roles roles;
    final Run run;
    final Term term;
    final Revoked revoked;
    final Scouts scouts;
    final KnownGoal knownGoal;
    final Ownership ownership;
    final FinishProgress finishProgress;
    final Upgrades upgrades;
    final Nodes nodes;
    final ClusterAuthorities authorities;
    final Adoption adoption;
    final Formations formations;
    final Dialling dialling;

    /** @param listening nodes can dial in */
    Memory(Snapshot snapshot, Goal goal, Sealer sealer, Keying keying, boolean listening, long now) {
        this.sealer = sealer;
        this.keying = keying;
        this.listening = listening;
        memberWarnings = snapshot.cluster().memberWarnings();
        ClusterRecord stored = snapshot.cluster();
        secrets = new Secrets(stored, outbox);
        roles = new Roles(stored, outbox);
        run = new Run(goal, now, outbox, secrets, roles);
        term = new Term(stored, outbox);
        revoked = new Revoked(snapshot, outbox);
        scouts = new Scouts(stored, outbox);
        knownGoal = new KnownGoal(stored, outbox);
        ownership = new Ownership(stored, outbox);
        finishProgress = new FinishProgress(stored, outbox, secrets);
        upgrades = new Upgrades(run, agenda, knownGoal);
        nodes = new Nodes(run, agenda, checkups, outbox, secrets, scouts, knownGoal, upgrades);
        snapshot.nodes().forEach(record -> nodes.add(Node.restore(nodes, record, listening)));
        authorities = new ClusterAuthorities(run, nodes, keying, ownership);
        adoption = new Adoption(run, nodes, revoked);
        formations = new Formations(
                run,
                nodes,
                agenda,
                outbox,
                revoked,
                secrets,
                scouts,
                knownGoal,
                finishProgress,
                adoption,
                authorities,
                stored);
        dialling = new Dialling(run, nodes, revoked, formations, listening);
    }
}
