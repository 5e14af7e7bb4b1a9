package muster.coordinator.engine;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import muster.coordinator.engine.rebuild.MembershipCopies;
import muster.coordinator.model.ClusterRecord;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Event;
import muster.coordinator.model.Formation;
import muster.coordinator.model.Goal;
import muster.coordinator.model.GoalRecord;
import muster.coordinator.model.Progress;
import muster.coordinator.model.Roster;
import muster.coordinator.model.Snapshot;
import muster.coordinator.model.Stage;
import muster.coordinator.model.StepLogRecord;
import muster.coordinator.pki.MasterKey;
import muster.coordinator.pki.Sealer;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.plan.PlanSource;
import muster.protocol.Endpoint;
import muster.protocol.Grant;
import muster.protocol.LeaveReport;
import muster.protocol.Message;
import muster.protocol.StepResult;
import muster.protocol.Version;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class RebuildTest {
    private static final Plan PLAN = PlanReader.read(new PlanSource(
            "plan",
            "cluster: c\nroles: {manager: {}}\nadmit: [{name: add, run: add}]\nevict: [{name: drop, run: drop}]",
            Map.of()));
    private static final Formation FORMATION = new Formation("id", "m1", "m1", true, Map.of());

    private final Sealer sealer = new Sealer(MasterKey.parse(MasterKey.generate(), "key"), "c");
    private final List<Listing> nodes = Stream.of("m1", "m2", "m3")
            .map(name -> new Listing(name, "manager", new Endpoint(name, 1), null, null))
            .toList();
    private final Engine engine = new Engine(
            new Snapshot(ClusterRecord.blank("store"), List.of(), List.of()),
            new Goal(Goal.Mode.CONVERGE, PLAN, nodes, false, false, "run", "test"),
            sealer,
            false,
            0);

    @Test
    void anAdmissionUnderWayStaysWithItsLeaderThoughAnotherIsHeardFirst() {
        String id = "for/m2/admit:add";
        StepResult running = new StepResult(
                id,
                1,
                "earlier",
                "0:",
                "admit/add for m2",
                StepResult.Status.RUNNING,
                1,
                -1,
                "",
                Map.of(),
                false,
                List.of());
        assertThat(hear(3, Stage.MEMBER, StepLogRecord.EMPTY)).isEmpty();
        assertThat(hear(
                        2,
                        Stage.ADMITTING,
                        new StepLogRecord(
                                Map.of(id, new StepLogRecord.Entry(running, "m1", false, false)),
                                Map.of(),
                                Map.of(),
                                0,
                                "m1")))
                .isEmpty();
        assertThat(hear(1, Stage.MEMBER, StepLogRecord.EMPTY)).containsExactly("m1 " + id + " round 1");
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void anEvictionWaitsForTheLeaderThatMayHaveDoneItAlready(boolean done) {
        Roster roster = new Roster(
                "id",
                List.of(),
                done ? List.of("m3") : List.of(),
                List.of(),
                StepLogRecord.EMPTY,
                0,
                false,
                null,
                Map.of(),
                GoalRecord.NONE,
                List.of());
        LeaveReport left = new LeaveReport(LeaveReport.Reason.SHUTDOWN, true, List.of(), false);

        assertThat(hear(3, Stage.MEMBER, StepLogRecord.EMPTY, null, left)).isEmpty();
        assertThat(hear(2, Stage.MEMBER, StepLogRecord.EMPTY)).isEmpty();
        assertThat(hear(
                        1,
                        Stage.MEMBER,
                        StepLogRecord.EMPTY,
                        new Message.KeepRoster("digest", sealer.sealText("roster", roster)),
                        null))
                .isEqualTo(done ? List.of() : List.of("m1 for/m3/evict:drop round 1"));
    }

    @Test
    void aHelloThatAnotherLinkHasOvertakenIsNotBelieved() {
        greet(9, "m1", new Message.Report("", null, null, List.of(), null, Map.of()));
        hear(1, Stage.MEMBER, StepLogRecord.EMPTY);

        engine.handle(new Event.Received(9, new Message.Welcomed()), 0);

        assertThat(engine.decide(0).effects()).containsExactly(new Effect.Close(9));
        assertThat(engine.sessionOf("m1")).contains(1L);
    }

    private void greet(long session, String name, Message.Report report) {
        Message.Hello hello = new Message.Hello(
                Version.PROTOCOL, "", name, new Grant("manager", name, "default", 0), "", List.of(), "", report);
        engine.handle(new Event.Greeted(session, name, null, true, name, new Endpoint(name, 1), "", hello), 0);
    }

    private List<String> hear(int number, Stage stage, StepLogRecord ledger) {
        return hear(number, stage, ledger, null, null);
    }

    /** Returns the steps that the engine then asks for. */
    private List<String> hear(
            int number, Stage stage, StepLogRecord ledger, Message.KeepRoster roster, LeaveReport farewell) {
        String name = "m" + number;
        String sealed = MembershipCopies.seal(sealer, name, new Progress(1, "lost", stage, FORMATION, 0, ledger));
        greet(number, name, new Message.Report("", sealed, roster, List.of(), farewell, Map.of()));
        engine.handle(new Event.Received(number, new Message.Welcomed()), 0);
        List<String> asked = new ArrayList<>();
        for (int turn = 0; turn < 3; turn++) {
            for (Effect effect : engine.decide(0).effects()) {
                if (effect instanceof Effect.Run run) {
                    asked.add(run.executor() + " " + run.task().id() + " round "
                            + run.task().round());
                } else if (effect instanceof Effect.Send send && send.message() instanceof Message.Remember remember) {
                    engine.handle(
                            new Event.Received(
                                    send.session(),
                                    new Message.Kept(remember.standing().digest())),
                            0);
                }
            }
        }
        return asked;
    }
}
