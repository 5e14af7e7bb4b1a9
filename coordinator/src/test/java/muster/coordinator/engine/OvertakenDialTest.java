package muster.coordinator.engine;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Map;
import muster.coordinator.model.ClusterRecord;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Event;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Snapshot;
import muster.coordinator.pki.MasterKey;
import muster.coordinator.pki.Sealer;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.plan.PlanSource;
import muster.protocol.Endpoint;
import muster.protocol.Grant;
import muster.protocol.Message;
import muster.protocol.Version;
import org.junit.jupiter.api.Test;

/** The list may change while a dial is under way, as it does under {@code serve}. */
class OvertakenDialTest {
    private static final Plan PLAN =
            PlanReader.read(new PlanSource("plan", "cluster: c\nroles: {manager: {}}", Map.of()));

    private final Engine engine = new Engine(
            new Snapshot(ClusterRecord.blank("store"), List.of(), List.of()),
            goal("old"),
            new Sealer(MasterKey.parse(MasterKey.generate(), "key"), "c"),
            false,
            0);

    @Test
    void onlyTheMachineAtTheListedAddressIsWelcomed() {
        engine.decide(0);
        engine.pursue(goal("new"), 0);
        assertThat(answerTo(1, "old")).contains(new Effect.Close(1)).noneMatch(Effect.Welcome.class::isInstance);
        assertThat(answerTo(2, "new")).anyMatch(Effect.Welcome.class::isInstance);
    }

    @Test
    void anAddressThatIsGivenUpWithinATurnIsNeverDialled() {
        engine.pursue(goal("new"), 0);
        assertThat(engine.decide(0).effects())
                .filteredOn(Effect.Dial.class::isInstance)
                .containsExactly(new Effect.Dial("m1", new Endpoint("new", 1)));
    }

    private List<Effect> answerTo(long session, String host) {
        Message.Hello hello = new Message.Hello(
                Version.PROTOCOL,
                "",
                "m1",
                new Grant("manager", "m1", "default", 0),
                "",
                List.of(),
                host,
                new Message.Report("", null, null, List.of(), null, Map.of()));
        engine.handle(
                new Event.Greeted(session, "key of " + host, null, true, "m1", new Endpoint(host, 1), host, hello), 0);
        return engine.decide(0).effects();
    }

    private static Goal goal(String host) {
        return new Goal(
                Goal.Mode.CONVERGE,
                PLAN,
                List.of(new Listing("m1", "manager", new Endpoint(host, 1), null, null)),
                false,
                false,
                host,
                "test");
    }
}
