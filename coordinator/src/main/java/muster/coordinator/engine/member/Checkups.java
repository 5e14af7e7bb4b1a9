package muster.coordinator.engine.member;

import java.util.HashSet;
import java.util.Set;

/** When answers about the formed system go out of date, and which a request still waits for. */
public final class Checkups {
    private final Agenda agenda;
    private final Set<Node> awaited = new HashSet<>();
    private long improvements;
    private long setbacks;
    private long requests;
    private long replans;

    public Checkups(Agenda agenda) {
        this.agenda = agenda;
    }

    public boolean areAwaited() {
        return !awaited.isEmpty();
    }

    /** A leader has come, or got better, so whatever failed may pass now. */
    public void noteLeaderBetter() {
        improvements++;
        agenda.wake(Agenda.Topic.HEALTH);
    }

    /** A leader has gone, or is about to, so no leader's last check counts any more. */
    public void noteLeaderWorse() {
        setbacks++;
        agenda.wake(Agenda.Topic.HEALTH);
    }

    /** Has every member checked afresh, even if the goal is only to look on. */
    public void request() {
        requests++;
    }

    /** The plan has changed in the middle of a run, so every answer was to another question. */
    public void outdateAll() {
        replans++;
    }

    public void await(Node node, boolean isAwaited) {
        if (isAwaited) {
            awaited.add(node);
        } else {
            awaited.remove(node);
        }
    }

    public long requests() {
        return requests + replans;
    }

    public boolean areRequested() {
        return requests > 0;
    }

    public long improvements() {
        return improvements;
    }

    public long setbacks() {
        return setbacks;
    }
}
