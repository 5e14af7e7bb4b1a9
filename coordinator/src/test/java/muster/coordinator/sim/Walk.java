package muster.coordinator.sim;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.engine.Engine;
import muster.coordinator.model.Cause;
import muster.coordinator.model.ClusterRecord;
import muster.coordinator.model.Decision;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Event;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Keying;
import muster.coordinator.model.Published;
import muster.coordinator.model.Snapshot;
import muster.coordinator.pki.MasterKey;
import muster.coordinator.pki.Sealer;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.plan.PlanSource;
import muster.coordinator.report.DryRun;
import muster.protocol.Endpoint;
import muster.protocol.Grant;
import muster.protocol.LeaveReport;
import muster.protocol.Message;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.Version;
import muster.protocol.tls.Identity;

/**
 * A random walk over what the simulation leaves out: dialling in, removals, down, finish, local steps, dry runs. The
 * engine must always come to rest, and publish every change that it makes.
 */
final class Walk {
    private static final List<String> NAMES = List.of("m1", "m2", "m3", "w1", "w2", "w3");
    private static final Map<String, Plan> PLANS = new ConcurrentHashMap<>();

    private final class Agent {
        final String name;
        final String key = ++serial + "-key";
        final String token = world.oneIn(4) ? "other" : "default";
        final Map<String, StepResult> own = new TreeMap<>();
        final Map<String, Long> terms = new TreeMap<>();
        String digest = "";
        String sealed;
        Message.KeepRoster roster;
        LeaveReport left;
        long session = -1;

        Agent(String name) {
            this.name = name;
        }
    }

    private final World world;

    private final Sealer sealer = new Sealer(MasterKey.parse("0".repeat(64), "key"), "c");
    private final Map<String, Agent> agents = new TreeMap<>();
    private final Map<String, Endpoint> dialled = new TreeMap<>();
    private final Map<String, String> ids = new HashMap<>();
    private final Deque<Event> pending = new ArrayDeque<>();
    private final boolean dialIn;
    private final boolean listed;
    private final int shape;
    private Engine engine;
    private Published published;
    private int serial;
    private int version;
    private String absent = "";

    Walk(long seed) {
        world = new World(seed);
        dialIn = world.oneIn(3);
        listed = !dialIn || world.oneIn(2);
        shape = world.random.nextInt(1 << 10);
        NAMES.forEach(name -> agents.put(name, new Agent(name)));
    }

    void run() {
        start(blank());
        pursue(Goal.Mode.CONVERGE);
        int calm = world.pick(List.of(4, 12, 30));
        for (int turn = 0; turn < 250; turn++) {
            world.now += world.oneIn(60) ? world.pick(List.of(12_000, 1_000_000)) : world.random.nextInt(900);
            if (world.oneIn(calm)) {
                mayRefuse(() -> disturb(agents.get(world.pick(NAMES))));
            }
            agents.values().stream()
                    .filter(agent -> agent.session < 0 && world.oneIn(4))
                    .forEach(this::connect);
            for (int events = world.random.nextInt(9); events > 0 && !pending.isEmpty(); events--) {
                engine.handle(pending.remove(), world.now);
            }
            Decision decision = engine.decide(world.now);

            published.follow(decision, engine.goal(), engine.knowsRevocations(), world.now);
            decision.effects().forEach(this::act);
            // Asking must change nothing.
            mayRefuse(engine::outcome);
            engine.removalOutcome(List.of("m2", "w1"));
            engine.nextDeadline();
            engine.hasDelivered();
            engine.delivery();
            if (turn % 50 == 49) {
                mayRefuse(() -> new DryRun(published.view(), sealer, Keying.NONE, world.now)
                        .run(goal(Goal.Mode.CONVERGE), copy -> {}, this::look));
            }
            assertThat(published.snapshot()).isEqualTo(engine.snapshot());
        }
    }

    private static void mayRefuse(Runnable request) {
        try {
            request.run();
        } catch (MusterException e) {
            assertThat(e.exit()).isIn(Exit.USAGE, Exit.REFUSED);
        }
    }

    private void disturb(Agent agent) {
        switch (world.random.nextInt(19)) {
            case 0, 1 -> hangUp(agent);
            case 2 -> {
                hangUp(agent);
                agents.put(agent.name, new Agent(agent.name));
                ids.put(agent.name, "id" + ++serial);
            }
            case 3 -> {
                hangUp(agent);
                absent = world.oneIn(3) ? "" : agent.name;
            }
            case 4 -> {
                agent.left = new LeaveReport(
                        world.pick(List.of(LeaveReport.Reason.values())), !world.oneIn(3), List.of(), world.oneIn(2));
                reply(agent, new Message.Left(agent.left));
            }
            case 5, 6 -> {
                start(world.oneIn(3) ? blank() : engine.snapshot());
                if (!world.oneIn(3)) {
                    pursue(Goal.Mode.CONVERGE);
                }
            }
            case 7 -> engine.remove(List.of(agent.name), world.oneIn(3), false, "me");
            case 8 -> pursue(world.pick(List.of(Goal.Mode.DOWN, Goal.Mode.REMOVE)));
            case 9, 10 -> engine.retry(agent.name, world.oneIn(2), "me");
            case 11 -> engine.revoke(world.oneIn(2) ? "token/other" : "viewer/x", "me");
            case 12, 13, 14 -> {
                version++;
                pursue(Goal.Mode.CONVERGE);
            }
            default -> pursue(Goal.Mode.CONVERGE);
        }
    }

    private Snapshot blank() {
        return new Snapshot(ClusterRecord.blank("store" + ++serial), List.of(), List.of());
    }

    private void start(Snapshot snapshot) {
        pending.clear();
        dialled.clear();
        agents.values().forEach(agent -> agent.session = -1);
        engine = new Engine(snapshot, goal(Goal.Mode.OBSERVE), sealer, dialIn, world.now);
        published = new Published(engine.snapshot(), engine.goal());
    }

    private void pursue(Goal.Mode mode) {
        engine.pursue(goal(mode), world.now);
    }

    private Goal goal(Goal.Mode mode) {
        List<Listing> nodes = new ArrayList<>();
        for (String name : NAMES) {
            if (!world.oneIn(12)) {
                Endpoint address = dialIn ? null : new Endpoint("10.0.0." + NAMES.indexOf(name), 1);
                nodes.add(new Listing(name, roleOf(name), address, null, ids.get(name)));
            }
        }
        boolean lists = listed && (mode == Goal.Mode.CONVERGE || world.oneIn(2));
        return new Goal(mode, plan(), lists ? nodes : null, world.oneIn(2), world.oneIn(4), "run" + ++serial, "me");
    }

    private Plan plan() {
        String text = """
                cluster: c
                leader: manager
                vars: {version: %d}
                secrets: {root: {command: root}, doc: {env: DOC}}
                roles:
                  manager: {parallel: 1, count: %s %s}
                  worker: {%s}
                setup: [{name: setup, run: setup, output: id, public: true} %s]
                init: [{name: init, run: init, output: token}]
                admit: [{name: admit, run: admit, output: ticket %s}]
                join: [{name: join, run: join, env: {T: "${init.token}" %s}}]
                ready: [{name: ready, run: ready}]
                configure: [{name: a, run: a, env: {V: "${var.version}", S: "${secret.doc.part}"}} %s]
                finish: [%s]
                leave: [{name: leave, run: leave, env: {ID: "${node.id}" %s}}]
                evict: [{name: evict, run: evict, env: {ID: "${peer.id}"} %s}]
                """.formatted(
                        version,
                        has(0, "3", "1"),
                        has(1, ", evict_after: 10s", ""),
                        has(2, "parallel: 2, evict_after: 10s", has(1, "address: 10.0.0.0/8, max: 2", "")),
                        has(3, ", {name: here, run: here, where: coordinator}", ""),
                        has(4, ", where: coordinator", ""),
                        has(5, ", ALL: \"${role.manager.addresses}\"", ""),
                        version % 3 == 1 ? "" : has(6, ", {name: b, file: /b, source: b, on_failure: continue}", ""),
                        has(7, "{name: f, run: f, output: out, triggers: [always]}", has(8, "{name: f, run: f}", "")),
                        has(8, ", R: \"${secret.root}\"", ""),
                        has(9, ", on_failure: continue", ""));
        return PLANS.computeIfAbsent(text, unused -> PlanReader.read(new PlanSource("plan", text, Map.of())));
    }

    private String has(int bit, String yes, String no) {
        return (shape >> bit & 1) == 1 ? yes : no;
    }

    private static String roleOf(String name) {
        return name.startsWith("m") ? "manager" : "worker";
    }

    private void connect(Agent agent) {
        Endpoint target = dialled.get(agent.name);
        if (agent.name.equals(absent) && target != null) {
            pending.add(
                    new Event.Unreachable(agent.name, world.oneIn(9) ? Cause.WRONG_KEY : Cause.NO_ANSWER, "no answer"));
        } else if (!agent.name.equals(absent) && (dialIn || target != null)) {
            agent.session = ++serial;
            String ip = "10.0.0." + NAMES.indexOf(agent.name);
            Message.Hello hello = new Message.Hello(
                    world.oneIn(90) ? 9 : Version.PROTOCOL,
                    "1.0",
                    agent.name,
                    new Grant(roleOf(agent.name), shape % 3 == 0 ? agent.name : null, agent.token, 0),
                    "",
                    world.oneIn(20) ? List.of() : List.of(new Message.Address("eth0", ip)),
                    ip,
                    new Message.Report(
                            agent.digest,
                            agent.sealed,
                            agent.roster,
                            List.copyOf(agent.own.values()),
                            agent.left,
                            Map.copyOf(agent.terms)));
            Identity certified = agent.terms.isEmpty()
                    ? null
                    : new Identity("c", Identity.Kind.NODE, roleOf(agent.name), agent.name);
            String at = target == null ? null : agent.name;
            pending.add(new Event.Greeted(
                    agent.session, agent.key, certified, !world.oneIn(40), at, target, "there", hello));
        }
    }

    private void hangUp(Agent agent) {
        if (agent.session >= 0) {
            pending.add(new Event.Closed(agent.session, "closed"));
            agent.session = -1;
        }
    }

    private void reply(Agent agent, Message message) {
        pending.add(new Event.Received(agent.session, message));
    }

    private Event.Found look(Effect.Look look) {
        return world.oneIn(12)
                ? new Event.Found(look.lookup(), "", "it is missing")
                : new Event.Found(look.lookup(), "{\"part\": \"secret-" + version / 4 + "\"}", null);
    }

    private void act(Effect effect) {
        if (effect instanceof Effect.Dial dial) {
            dialled.put(dial.node(), dial.target());
        } else if (effect instanceof Effect.Look look) {
            pending.add(look(look));
        } else if (effect instanceof Effect.RunLocal run) {
            pending.add(new Event.LocalResult(result(run.task())));
        }
        for (Agent agent : List.copyOf(agents.values())) {
            if (effect instanceof Effect.Close close && close.session() == agent.session) {
                hangUp(agent);
            } else if (effect instanceof Effect.Welcome welcome && welcome.session() == agent.session) {
                agent.terms.put(welcome.store(), welcome.term() + (world.oneIn(20) ? 5 : 0));
                reply(agent, new Message.Welcomed());
            } else if (effect instanceof Effect.Send send && send.session() == agent.session) {
                receive(agent, send.message());
            } else if (effect instanceof Effect.Run run && run.session() == agent.session) {
                StepResult known = agent.own.get(run.task().id());
                StepResult result = known != null && known.round() >= run.task().round() ? known : result(run.task());
                if (run.task().scope() == Task.Scope.OWN) {
                    agent.own.put(result.id(), result);
                }
                if (world.oneIn(8)) {
                    reply(
                            agent,
                            new Message.Result(StepResult.started(run.task()).attempted(2, 1, Map.of(), List.of())));
                }
                reply(agent, new Message.Result(result));
            }
        }
    }

    private void receive(Agent agent, Message message) {
        if (message instanceof Message.Remember remember) {
            agent.digest = remember.standing().digest();
            agent.sealed = remember.standing().sealed();
            reply(agent, new Message.Kept(agent.digest));
        } else if (message instanceof Message.KeepRoster roster) {
            agent.roster = roster;
            reply(agent, new Message.Kept(roster.digest()));
        } else if (message instanceof Message.Leave leave && !world.oneIn(8)) {
            agent.left = new LeaveReport(leave.reason(), true, world.oneIn(4) ? List.of("a hook") : List.of(), false);
            reply(agent, new Message.Left(agent.left));
        } else if (message instanceof Message.Reset) {
            hangUp(agent);
            agents.put(agent.name, new Agent(agent.name));
        }
    }

    private StepResult result(Task task) {
        Map<String, String> outputs = new TreeMap<>();
        task.capture().names().forEach(name -> outputs.put(name, world.oneIn(15) ? "same" : "output-" + ++serial));
        StepResult.Status status = world.oneIn(14)
                ? world.pick(List.of(StepResult.Status.FAILED, StepResult.Status.FAILED, StepResult.Status.UNKNOWN))
                : StepResult.Status.DONE;
        int code = status == StepResult.Status.DONE ? 0 : world.pick(List.of(0, 1, 1, 137));
        return StepResult.started(task)
                .attempted(1, code, code == 0 ? outputs : Map.of(), List.of())
                .with(status, code == 0 ? "" : "it broke");
    }
}
