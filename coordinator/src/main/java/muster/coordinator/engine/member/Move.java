package muster.coordinator.engine.member;

import static muster.coordinator.model.Stage.ADMITTING;
import static muster.coordinator.model.Stage.CHECKING;
import static muster.coordinator.model.Stage.CONFIGURING;
import static muster.coordinator.model.Stage.JOINING;
import static muster.coordinator.model.Stage.MEMBER;
import static muster.coordinator.model.Stage.RECHECKING;
import static muster.coordinator.model.Stage.SETUP;
import static muster.coordinator.model.Stage.WAITING;

import java.util.List;
import java.util.function.Function;
import java.util.function.Predicate;
import muster.coordinator.model.Stage;

/** Every transition of a {@link Standing}. The table in docs/architecture.md is tested against this one. */
@SuppressWarnings("ImmutableEnumChecker")
public enum Move {
    SET_UP(staying(SETUP), to(WAITING)),
    ENLIST(staying(WAITING), to(ADMITTING)),
    FOUND_OR_ADOPT(staying(WAITING), to(JOINING)),
    ADMIT(staying(ADMITTING), to(JOINING)),
    ADMIT_AGAIN(staying(JOINING), to(ADMITTING)),
    RECOVER(staying(WAITING, ADMITTING, JOINING), to(JOINING)),
    JOIN(staying(JOINING), to(CHECKING)),
    PASS_READY(staying(CHECKING, RECHECKING), to(MEMBER)),
    BEGIN_CHANGE(staying(MEMBER, RECHECKING), to(CONFIGURING)),
    END_CHANGE(staying(CONFIGURING), to(RECHECKING)),
    WITHDRAW(staying(Stage.values()), to(WAITING)),
    LEAVE(staying(Stage.values()), Standing.Leaving::new),
    GO(from -> !(from instanceof Standing.Gone), Standing.Gone::new),
    STAY(from -> !(from instanceof Standing.Staying), Standing.Staying::new);

    private final Predicate<Standing> from;
    private final Function<Stage, Standing> to;

    Move(Predicate<Standing> from, Function<Stage, Standing> to) {
        this.from = from;
        this.to = to;
    }

    public boolean isOpenTo(Standing standing) {
        return from.test(standing);
    }

    /** Throws for a move that the table does not have, which is a bug in the engine. */
    public Standing apply(Standing standing) {
        if (!isOpenTo(standing)) {
            throw new IllegalStateException(this + " is no move from " + standing);
        }
        return to.apply(standing.stage());
    }

    private static Predicate<Standing> staying(Stage... stages) {
        return from -> from instanceof Standing.Staying && List.of(stages).contains(from.stage());
    }

    private static Function<Stage, Standing> to(Stage stage) {
        return unused -> new Standing.Staying(stage);
    }
}
