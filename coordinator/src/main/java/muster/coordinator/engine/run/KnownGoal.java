package muster.coordinator.engine.run;

import java.util.Objects;
import java.util.Optional;
import muster.coordinator.model.ClusterRecord;
import muster.coordinator.model.Formation;
import muster.coordinator.model.GoalRecord;
import org.jspecify.annotations.Nullable;

/** The newest goal that this store knows of, and whether a run may act on its own. */
public final class KnownGoal {
    private final Outbox outbox;
    private GoalRecord record;
    private @Nullable String knownTo;
    private GoalRecord.Mark newestOnNodes = GoalRecord.NONE.mark();
    private @Nullable PhaseResult hold;
    private String objection = "";
    private boolean calledOff;

    public KnownGoal(ClusterRecord stored, Outbox outbox) {
        this.outbox = outbox;
        record = stored.goal();
        knownTo = stored.goalKnownTo();
    }

    public GoalRecord record() {
        return record;
    }

    /** As {@link ClusterRecord#goalKnownTo}. */
    public @Nullable String knownTo() {
        return knownTo;
    }

    public GoalRecord.Mark newestOnNodes() {
        return newestOnNodes;
    }

    /** Why nothing may be run on any node, for now or for this whole run. */
    public Optional<PhaseResult> hold() {
        return Optional.ofNullable(hold);
    }

    /** Why this run is refused, or empty. */
    public String objection() {
        return objection;
    }

    /** What a node of that formation is to keep of it. */
    public GoalRecord.@Nullable Mark markFor(@Nullable Formation formation) {
        return formation != null && formation.id().equals(record.formation()) ? record.mark() : null;
    }

    /** From a leader of the cluster at hand. */
    public void learn(GoalRecord theirs) {
        if (theirs.supersedes(record)) {
            replace(theirs, null);
        }
    }

    /** From a member of the cluster at hand. */
    public void noteOnNode(GoalRecord.Mark mark) {
        if (mark.serial() > newestOnNodes.serial()) {
            newestOnNodes = mark;
        }
    }

    public void replace(GoalRecord next, @Nullable String seenBy) {
        if (!next.equals(record) || !Objects.equals(seenBy, knownTo)) {
            calledOff |= record.ending() && !next.ending();
            record = next;
            knownTo = seenBy;
            outbox.storeCluster();
            outbox.outdateRoster();
        }
    }

    /** The cluster is no more. Its vars are kept for the next. */
    public void endFormation() {
        newestOnNodes = GoalRecord.NONE.mark();
        replace(GoalRecord.NONE.wanting(record.vars(), "", ""), null);
        calledOff = false;
    }

    /** Whether a {@code down} has been called off since this was last asked, by this run or by one from another store. */
    public boolean takeCalledOff() {
        boolean taken = calledOff;
        calledOff = false;
        return taken;
    }

    /** Returns whether that is news. */
    public boolean noteHold(@Nullable PhaseResult next, String why) {
        boolean news = !Objects.equals(next, hold);
        hold = next;
        objection = why;
        return news;
    }
}
