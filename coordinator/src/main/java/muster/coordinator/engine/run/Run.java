package muster.coordinator.engine.run;

import muster.coordinator.model.AuditEvent;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Goal;
import muster.coordinator.plan.Plan;
import muster.coordinator.secrets.Secrecy;

/** The request that the engine is working on, the time, and the way to say or order something in this turn. */
public final class Run {
    private final Outbox outbox;
    private final Secrets secrets;
    private final Roles roles;
    private Goal goal;
    private long now;

    public Run(Goal goal, long now, Outbox outbox, Secrets secrets, Roles roles) {
        this.goal = goal;
        this.now = now;
        this.outbox = outbox;
        this.secrets = secrets;
        this.roles = roles;
    }

    public Goal goal() {
        return goal;
    }

    /** A step that has failed is tried again only in a run of another id. */
    public String id() {
        return goal.run();
    }

    public Plan plan() {
        return goal.plan();
    }

    /** The name of the leader role. */
    public String leader() {
        return plan().leader();
    }

    /** Also for a role that the plan no longer has. */
    public Plan.Role role(String name) {
        return roles.named(name, plan());
    }

    public long now() {
        return now;
    }

    public boolean isConverging() {
        return goal.mode() == Goal.Mode.CONVERGE;
    }

    public boolean isObserving() {
        return goal.mode() == Goal.Mode.OBSERVE;
    }

    public boolean isTakingDown() {
        return goal.mode() == Goal.Mode.DOWN;
    }

    public Secrecy secrecy() {
        return secrets.secrecy();
    }

    public String mask(String text) {
        return secrets.mask(text);
    }

    public void setClock(long time) {
        now = time;
    }

    public void pursue(Goal next) {
        goal = next;
        roles.follow(plan());
    }

    public void withdrawReinit() {
        goal = goal.withoutReinit();
    }

    public void emit(Effect effect) {
        outbox.emit(effect);
    }

    public void audit(String kind, String node, String detail) {
        audit(kind, node, detail, goal.by());
    }

    public void audit(String kind, String node, String detail, String by) {
        outbox.audit(new AuditEvent(now, kind, node, detail, by, null));
    }
}
