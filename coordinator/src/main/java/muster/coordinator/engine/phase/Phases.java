package muster.coordinator.engine.phase;

import static java.util.Objects.requireNonNull;

import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.member.Move;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.poll.Leadership;
import muster.coordinator.engine.poll.Poll;
import muster.coordinator.engine.rebuild.Rosters;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.steps.Helpers;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.engine.steps.LocalCopies;
import muster.coordinator.engine.steps.Repeats;
import muster.coordinator.model.Stage;
import org.jspecify.annotations.Nullable;

/** The phases of each stage, in order, and the move that follows once all of them are done. */
public final class Phases {
    private final Map<Stage, StagePhases> byStage = new EnumMap<>(Stage.class);

    public Phases(
            Run run,
            Nodes nodes,
            Formations formations,
            Jobs jobs,
            Helpers helpers,
            Rosters rosters,
            LocalCopies copies,
            RoleOrder order,
            Poll poll,
            Leadership leadership,
            Checks checks,
            Detect detect,
            Enlist enlist) {
        Repeats repeats = new Repeats(run);
        Ready ready = new Ready(run, jobs, helpers);
        Prepare prepare = new Prepare(jobs, poll, ready);
        from(Stage.SETUP, Move.SET_UP, new Setup(jobs));
        from(Stage.WAITING, Move.ENLIST, detect, prepare, enlist);
        from(Stage.ADMITTING, Move.ADMIT, prepare, new Admit(nodes, jobs, helpers, rosters));
        from(
                Stage.JOINING,
                Move.JOIN,
                prepare,
                new Adopt(run, formations, jobs, helpers),
                new Init(run, formations, jobs),
                new Join(run, nodes, jobs, helpers, repeats));
        from(Stage.CHECKING, Move.PASS_READY, prepare, ready);
        from(
                Stage.MEMBER,
                null,
                new Refetch(jobs, copies),
                new Watch(run, nodes, jobs, poll, leadership, order, copies),
                checks,
                new Probation(nodes));
        from(Stage.CONFIGURING, Move.END_CHANGE, new Configure(jobs, order, poll));
        from(Stage.RECHECKING, Move.PASS_READY, new Reconfigure(jobs, repeats, order, ready), ready);
    }

    StagePhases at(Stage stage) {
        return requireNonNull(byStage.get(stage));
    }

    private void from(Stage stage, @Nullable Move next, NodePhase... phases) {
        byStage.put(stage, new StagePhases(List.of(phases), next));
    }
}
