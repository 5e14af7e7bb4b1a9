package muster.coordinator.model;

import java.util.List;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Plan;
import org.jspecify.annotations.Nullable;

/**
 * What the engine is working toward.
 *
 * @param nodes absent to keep the list that the store has
 * @param run names one request; steps that failed in an earlier one are tried again
 * @param by who asked
 * @param occasion a step that always runs does so once for each. It is the run, unless the request only continues an earlier one
 */
public record Goal(
        Mode mode,
        Plan plan,
        @Nullable List<Listing> nodes,
        boolean prune,
        boolean reinit,
        String run,
        String by,
        boolean skipDrain,
        Lineage lineage,
        String occasion,
        Consent consent) {
    public Goal(
            Mode mode,
            Plan plan,
            @Nullable List<Listing> nodes,
            boolean prune,
            boolean reinit,
            String run,
            String by,
            boolean skipDrain,
            Lineage lineage) {
        this(mode, plan, nodes, prune, reinit, run, by, skipDrain, lineage, run, Consent.NONE);
    }

    public Goal(
            Mode mode, Plan plan, @Nullable List<Listing> nodes, boolean prune, boolean reinit, String run, String by) {
        this(mode, plan, nodes, prune, reinit, run, by, false, Lineage.NONE);
    }

    /** How much the engine may do. */
    public enum Mode {
        /** Hears from nodes, and starts nothing. */
        OBSERVE,
        /** Carries out removals and a recovery only. */
        REMOVE,
        CONVERGE,
        DOWN
    }

    public Goal withoutReinit() {
        return new Goal(mode, plan, nodes, prune, false, run, by, skipDrain, lineage, occasion, consent);
    }

    public Goal with(Plan other) {
        return new Goal(mode, other, nodes, prune, reinit, run, by, skipDrain, lineage, occasion, consent);
    }

    public Goal with(Consent given) {
        return new Goal(mode, plan, nodes, prune, reinit, run, by, skipDrain, lineage, occasion, given);
    }
}
