package muster.coordinator.engine.phase;

import static java.util.Objects.requireNonNull;

import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.membership.Tombstones;
import muster.coordinator.engine.poll.Leadership;
import muster.coordinator.engine.poll.MemberList;
import muster.coordinator.engine.poll.Poll;
import muster.coordinator.engine.recovery.Rosters;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.Move;
import muster.coordinator.engine.steps.Helpers;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.engine.steps.LocalCopies;
import muster.coordinator.engine.steps.MembershipSync;
import muster.coordinator.engine.steps.Probes;
import muster.coordinator.engine.steps.Repeats;
import muster.coordinator.model.Removal;
import muster.coordinator.model.Stage;
import org.jspecify.annotations.Nullable;

/** A node's life, in order. */
public final class Phases {
    private final Map<Stage, StagePhases> arrival = new EnumMap<>(Stage.class);
    private final Map<Removal.Step, NodePhase> departure = new EnumMap<>(Removal.Step.class);
    private final Checks checks;
    private final Recover recover;

    public Phases(
            Cluster cluster,
            Formations formations,
            Jobs jobs,
            MembershipSync memberships,
            Rosters rosters,
            Tombstones tombstones,
            Probes probes,
            MemberList members,
            Poll poll,
            Recover recover,
            LocalCopies copies,
            RoleOrder order) {
        Helpers helpers = new Helpers(cluster);
        Repeats repeats = new Repeats(cluster);

        Ready ready = new Ready(cluster, jobs, helpers);

        ClusterId clusterId = new ClusterId(cluster, formations, probes);
        checks = new Checks(cluster, probes, clusterId);
        this.recover = recover;
        Leadership leadership = new Leadership(cluster, probes, members);
        Succession succession = new Succession(cluster, new VoterSuccession(cluster, leadership));

        from(Stage.SETUP, Move.SET_UP, new Setup(jobs));
        from(
                Stage.WAITING,
                Move.ENLIST,
                new Detect(cluster, formations, probes, clusterId, tombstones),
                new Enlist(cluster, formations, helpers, succession));
        from(Stage.ADMITTING, Move.ADMIT, new Admit(cluster, jobs, helpers, rosters));
        from(
                Stage.JOINING,
                Move.JOIN,
                new Adopt(cluster, formations, jobs, helpers),
                new Init(cluster, formations, jobs),
                new Join(cluster, jobs, helpers, repeats));
        from(Stage.CHECKING, Move.PASS_READY, ready);
        from(
                Stage.MEMBER,
                null,
                new Refetch(jobs, copies),
                new Watch(cluster, jobs, poll, leadership, order, copies),
                checks,
                new Probation(cluster));
        from(Stage.CONFIGURING, Move.END_CHANGE, new Configure(jobs, order, poll));
        from(Stage.RECHECKING, Move.PASS_READY, new Reconfigure(jobs, repeats, order, ready), ready);
        AwaitTurn turn =
                new AwaitTurn(cluster, memberships, rosters, poll, succession, new Drain(cluster, jobs, helpers, poll));
        departure.put(Removal.Step.WAIT, turn);
        departure.put(Removal.Step.DRAIN, turn);
        departure.put(Removal.Step.LEAVE, new Leave(cluster));
        departure.put(
                Removal.Step.EVICT,
                new Evict(cluster, formations, jobs, helpers, tombstones, poll, new Confirmation(cluster, members)));
    }

    Recover recover() {
        return recover;
    }

    Checks checks() {
        return checks;
    }

    StagePhases at(Stage stage) {
        return requireNonNull(arrival.get(stage));
    }

    NodePhase at(Removal.Step step) {
        return requireNonNull(departure.get(step));
    }

    private void from(Stage stage, @Nullable Move next, NodePhase... phases) {
        arrival.put(stage, new StagePhases(List.of(phases), next));
    }
}
