package muster.coordinator.engine;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import muster.coordinator.engine.rebuild.MembershipCopies;
import muster.coordinator.model.ClusterRecord;
import muster.coordinator.model.Decision;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Event;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Outcome;
import muster.coordinator.model.Snapshot;
import muster.coordinator.pki.MasterKey;
import muster.coordinator.pki.Sealer;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.plan.PlanSource;
import muster.protocol.Grant;
import muster.protocol.Message;
import muster.protocol.Version;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** {@code evict_after}, on the real engine under a fake clock. */
class SilenceTest {
    private static final Plan PLAN = PlanReader.read(new PlanSource(
            "plan",
            "cluster: c\nleader: manager\nroles: {manager: {evict_after: 1m}, worker: {evict_after: 1m}}",
            Map.of()));
    private static final List<String> NODES = List.of("m1", "m2", "m3", "w1", "w2");

    private final Sealer sealer = new Sealer(MasterKey.parse(MasterKey.generate(), "key"), "c");
    private final List<String> evicted = new ArrayList<>();
    private long now = 1_000_000;
    private Engine engine = start(new Snapshot(ClusterRecord.blank("store"), List.of(), List.of()));

    @BeforeEach
    void form() {
        NODES.forEach(this::connect);
        pass(10);
        assertThat(engine.outcome()).hasValue(Outcome.DONE);
    }

    @Test
    void aNodeIsEvictedOnlyOnceItHasBeenSilentForThatLong() {
        disconnect("w1");
        pass(58);
        assertThat(evicted).isEmpty();
        pass(4);
        assertThat(evicted).containsExactly("w1");
    }

    @Test
    void theSilenceOfAnUpgradeDoesNotCount() {
        engine.excuse("w1", now + 120_000);
        disconnect("w1");
        pass(178);
        assertThat(evicted).isEmpty();
        pass(4);
        assertThat(evicted).containsExactly("w1");
    }

    @Test
    void shortPartitionsEvictNobody() {
        for (int partition = 0; partition < 3; partition++) {
            disconnect("m3");
            pass(50);
            connect("m3");
            pass(1);
        }
        assertThat(evicted).isEmpty();
    }

    @ParameterizedTest
    @ValueSource(strings = {"m1 w1 w2", "m1 m2"})
    void nobodyIsEvictedWhileAMajorityIsSilentNorAsItComesBack(String silent) {
        Stream.of(silent.split(" ")).forEach(this::disconnect);
        pass(600);
        connect("m1");
        pass(55);
        assertThat(evicted).isEmpty();
        pass(10);
        assertThat(evicted)
                .containsExactlyInAnyOrder(silent.substring("m1 ".length()).split(" "));
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void timeThatTheCoordinatorWasPausedOrStoppedDoesNotCount(boolean stopped) {
        disconnect("w1");
        pass(30);
        now += 3_600_000;
        if (stopped) {
            engine = start(engine.snapshot());
            List.of("m1", "m2", "m3", "w2").forEach(this::connect);
        }
        pass(55);
        assertThat(evicted).isEmpty();
        pass(10);
        assertThat(evicted).containsExactly("w1");
    }

    private Engine start(Snapshot snapshot) {
        List<Listing> nodes = NODES.stream()
                .map(node -> new Listing(node, roleOf(node), null, null, null))
                .toList();
        return new Engine(
                snapshot, new Goal(Goal.Mode.CONVERGE, PLAN, nodes, false, false, "run", "test"), sealer, true, now);
    }

    private void connect(String node) {
        String sealed = engine.snapshot().nodes().stream()
                .filter(record -> record.name().equals(node) && !record.key().isEmpty())
                .map(record -> MembershipCopies.seal(sealer, node, record.progress()))
                .findFirst()
                .orElse(null);
        Message.Hello hello = new Message.Hello(
                Version.PROTOCOL,
                "",
                node,
                new Grant(roleOf(node), node, "default", 0),
                "",
                List.of(),
                "192.0.2.1",
                new Message.Report("", sealed, null, List.of(), null, Map.of()));
        engine.handle(new Event.Greeted(NODES.indexOf(node), node, null, true, null, null, "", hello), now);
        engine.handle(new Event.Received(NODES.indexOf(node), new Message.Welcomed()), now);
    }

    private void disconnect(String node) {
        engine.handle(new Event.Closed(NODES.indexOf(node), "silence"), now);
    }

    private void pass(int seconds) {
        for (int second = 0; second < seconds; second++) {
            now += 1_000;
            Decision decision = engine.decide(now);
            decision.events().stream()
                    .filter(event -> event.kind().equals("evicted"))
                    .forEach(event -> evicted.add(event.node()));
            for (Effect effect : decision.effects()) {
                if (effect instanceof Effect.Send send && send.message() instanceof Message.Remember remember) {
                    engine.handle(
                            new Event.Received(
                                    send.session(),
                                    new Message.Kept(remember.standing().digest())),
                            now);
                } else if (effect instanceof Effect.Send send && send.message() instanceof Message.KeepRoster roster) {
                    engine.handle(new Event.Received(send.session(), new Message.Kept(roster.digest())), now);
                }
            }
        }
    }

    private static String roleOf(String node) {
        return node.startsWith("m") ? "manager" : "worker";
    }
}
