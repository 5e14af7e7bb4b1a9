package muster.coordinator.engine.state;

import muster.coordinator.model.AuditEvent;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Keying;
import muster.coordinator.model.Owner;
import muster.coordinator.model.Snapshot;
import muster.coordinator.pki.Sealer;
import muster.coordinator.plan.Plan;
import org.jspecify.annotations.Nullable;

/** The goal and the time, and the way to the owner of every other piece of state. */
public final class Cluster {
    private final Sealer sealer;
    private final Keying keying;
    private final Outbox outbox = new Outbox();
    private final Agenda agenda = new Agenda();
    private final Checkups checkups = new Checkups(agenda);
    private final Nodes nodes = new Nodes(this);
    private final Upgrades upgrades = new Upgrades(this);
    private final Term term;
    private final Roles roles;
    private final Revoked revoked;
    private final Secrets secrets;
    private final FinishProgress finish;
    private final Scouts scouts;
    private final StandingGoal standing;
    private @Nullable Owner owner;
    private boolean destroyed;
    private final Run run;

    /** It has no nodes until they are added. */
    public Cluster(Snapshot snapshot, Goal goal, Sealer sealer, Keying keying, long now) {
        this.keying = keying;
        this.sealer = sealer;

        owner = snapshot.cluster().owner();
        destroyed = snapshot.cluster().destroyed();
        standing = new StandingGoal(snapshot.cluster(), outbox);
        scouts = new Scouts(snapshot.cluster(), outbox);
        term = new Term(snapshot.cluster(), outbox);
        roles = new Roles(snapshot.cluster(), outbox);
        revoked = new Revoked(snapshot, outbox);
        secrets = new Secrets(snapshot.cluster(), outbox);
        finish = new FinishProgress(snapshot.cluster(), outbox, secrets);
        run = new Run(goal, now, outbox, secrets, roles);
    }

    public Run run() {
        return run;
    }

    public Sealer sealer() {
        return sealer;
    }

    public Keying keying() {
        return keying;
    }

    public Outbox outbox() {
        return outbox;
    }

    public Agenda agenda() {
        return agenda;
    }

    public Nodes nodes() {
        return nodes;
    }

    public Checkups checkups() {
        return checkups;
    }

    public Upgrades upgrades() {
        return upgrades;
    }

    public Term term() {
        return term;
    }

    public Roles roles() {
        return roles;
    }

    public Revoked revoked() {
        return revoked;
    }

    public Secrets secrets() {
        return secrets;
    }

    public FinishProgress finish() {
        return finish;
    }

    public Scouts scouts() {
        return scouts;
    }

    /** The Terraform state that it belongs to, if any. */
    public @Nullable Owner owner() {
        return owner;
    }

    /** Terraform has destroyed that state's module, so its machines are expected to be gone. */
    public boolean isDestroyed() {
        return destroyed;
    }

    public void noteDestroyed(boolean isDestroyed) {
        destroyed = isDestroyed;
        outbox.storeCluster();
    }

    public StandingGoal standing() {
        return standing;
    }

    public void belongTo(Owner next) {
        owner = next;
        outbox.storeCluster();
    }

    public Goal goal() {
        return run.goal();
    }

    public Plan plan() {
        return goal().plan();
    }

    public long now() {
        return run.now();
    }

    public boolean isConverging() {
        return goal().mode() == Goal.Mode.CONVERGE;
    }

    public boolean isObserving() {
        return goal().mode() == Goal.Mode.OBSERVE;
    }

    public Plan.Role role(String name) {
        return roles.named(name, plan());
    }

    public Group leaders() {
        return nodes.group(plan().leader());
    }

    public void setClock(long time) {
        run.setClock(time);
    }

    public void pursue(Goal next) {
        run.pursue(next);
        nodes.follow(plan());
    }

    public void withdrawReinit() {
        run.withdrawReinit();
    }

    public void audit(String kind, String node, String detail) {
        audit(kind, node, detail, goal().by());
    }

    public void audit(String kind, String node, String detail, String by) {
        outbox.audit(new AuditEvent(now(), kind, node, detail, by, null));
    }
}
