package muster.coordinator.engine;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import muster.coordinator.model.ClusterRecord;
import muster.coordinator.model.Decision;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Event;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Snapshot;
import muster.coordinator.model.Status;
import muster.coordinator.pki.MasterKey;
import muster.coordinator.pki.Sealer;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.plan.PlanSource;
import muster.protocol.Endpoint;
import muster.protocol.Grant;
import muster.protocol.Message;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.Version;
import muster.protocol.util.Digests;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** A thousand nodes, each of whose events is a turn of its own, which is the worst case. */
class CollectedScaleTest {
    private static final int NODES = 1_000;
    private static final long NOW = 1_800_000_000_000L;
    private static final String PLAN = """
            cluster: c
            roles: {peer: {%s}}
            vars: {round: %d}
            %s:
              - {name: key, run: key, env: {ROUND: "${var.round}"}, output: key, public: true}
            %s
              - {name: peers, run: peers, stdin: "${role.peer.key}"}
            """;

    private final Deque<Event> events = new ArrayDeque<>();
    private Engine engine;
    private int writes;
    private int changes;
    private int listsSent;

    @ParameterizedTest
    @CsvSource({"'', setup, configure:", "'', configure, ''", "'parallel: 10', configure, ''"})
    void eachNodeGetsTheWholeListOnceAndIsStoredAFewTimes(String role, String phase, String then) {
        Sealer sealer = new Sealer(MasterKey.parse(MasterKey.generate(), "key"), "c");
        Snapshot blank = new Snapshot(ClusterRecord.blank("store"), List.of(), List.of());
        engine = new Engine(blank, goal(PLAN.formatted(role, 1, phase, then), "first"), sealer, false, NOW);
        IntStream.range(0, NODES).forEach(this::greet);
        settle();
        assertThat(listsSent).isEqualTo(NODES);
        engine.pursue(goal(PLAN.formatted(role, 2, phase, then), "second"), NOW);
        settle();
        assertThat(listsSent).isEqualTo(phase.equals("setup") ? NODES : 2 * NODES);
        assertThat(List.of(writes, changes)).allMatch(count -> count < 40 * NODES);
    }

    private void settle() {
        turn();
        while (!events.isEmpty()) {
            engine.handle(events.remove(), NOW);
            turn();
        }
        assertThat(engine.snapshot().nodes())
                .hasSize(NODES)
                .allMatch(node -> node.status().equals(Status.READY));
    }

    private void turn() {
        Decision decision = engine.decide(NOW);
        writes += decision.nodes().size();
        for (Effect effect : decision.effects()) {
            if (effect instanceof Effect.Changed) {
                changes++;
            } else if (effect instanceof Effect.Welcome welcome) {
                events.add(new Event.Received(welcome.session(), new Message.Welcomed()));
            } else if (effect instanceof Effect.Send send && send.message() instanceof Message.Remember remember) {
                events.add(new Event.Received(
                        send.session(), new Message.Kept(remember.standing().digest())));
            } else if (effect instanceof Effect.Run run) {
                events.add(new Event.Received(run.session(), new Message.Result(resultOf(run))));
            }
        }
    }

    private StepResult resultOf(Effect.Run run) {
        Task.Context context = run.task().context();
        if (context.stdin() != null) {
            assertThat(context.stdin().chars().filter(c -> c == ':').count()).isEqualTo(NODES);
            listsSent++;
        }
        String key = Digests.of(run.executor() + context.env().get("ROUND"));
        return StepResult.started(run.task())
                .attempted(1, 0, Map.of("key", key), List.of())
                .with(StepResult.Status.DONE, "");
    }

    private void greet(int number) {
        String name = "n" + number;
        Message.Hello hello = new Message.Hello(
                Version.PROTOCOL,
                "",
                name,
                new Grant("peer", name, "default", 0),
                "",
                List.of(),
                name,
                new Message.Report("", null, null, List.of(), null, Map.of()));
        events.add(new Event.Greeted(number, Digests.of(name), null, true, name, new Endpoint(name, 1), name, hello));
    }

    private static Goal goal(String plan, String run) {
        List<Listing> nodes = IntStream.range(0, NODES)
                .mapToObj(number -> new Listing("n" + number, "peer", new Endpoint("n" + number, 1), null, null))
                .toList();
        return new Goal(
                Goal.Mode.CONVERGE,
                PlanReader.read(new PlanSource("plan", plan, Map.of())),
                nodes,
                false,
                false,
                run,
                "test");
    }
}
