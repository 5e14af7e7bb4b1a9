package muster.coordinator.sim;

import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Stream;
import muster.agent.member.Member;
import muster.coordinator.MusterException;
import muster.coordinator.engine.Engine;
import muster.coordinator.link.LinkFailures;
import muster.coordinator.model.Cause;
import muster.coordinator.model.ClusterRecord;
import muster.coordinator.model.Consent;
import muster.coordinator.model.Decision;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Event;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Keying;
import muster.coordinator.model.Lineage;
import muster.coordinator.model.Origin;
import muster.coordinator.model.Outcome;
import muster.coordinator.model.Owner;
import muster.coordinator.model.Trail;
import muster.coordinator.pki.ClusterKeys;
import muster.coordinator.pki.MasterKey;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Plan;
import muster.coordinator.store.Records;
import muster.coordinator.store.RetryingStore;
import muster.coordinator.store.StoreException;
import muster.protocol.Message;
import muster.protocol.tls.Anchors;
import muster.protocol.tls.Identity;
import muster.protocol.tls.Peer;
import muster.protocol.util.Backoff;

/** Starts coordinators: the real engine, records and retries, in the loop that the real one has. */
final class Operator {
    private static final ThreadLocal<ClusterKeys> KEYS =
            ThreadLocal.withInitial(() -> ClusterKeys.derive(MasterKey.parse("0".repeat(64), "key"), "sim"));

    private final World world;
    private final FormedSystem referee;
    /** By host. */
    private final Map<String, Machine> machines;

    /** What later coordinators have. With none, they have one fixed key, which no agent checks. */
    ClusterKeys keys;

    private long sessions;
    private int runs;

    Operator(World world, FormedSystem referee, Map<String, Machine> machines) {
        this.world = world;
        this.referee = referee;
        this.machines = machines;
    }

    Process up(FlakyStore.Shelf shelf, Plan plan, List<Listing> nodes, boolean reinit) {
        return up(shelf, plan, nodes, reinit, List.of(), Consent.NONE);
    }

    /** As the Terraform module runs it. */
    Process up(
            FlakyStore.Shelf shelf,
            Plan plan,
            List<Listing> nodes,
            boolean reinit,
            List<Listing> earlier,
            Consent consent) {
        String name = "up" + ++runs;
        return new Process(
                name,
                runs,
                shelf,
                new Goal(
                                Goal.Mode.CONVERGE,
                                plan,
                                nodes,
                                true,
                                reinit,
                                name,
                                name,
                                false,
                                new Lineage(
                                        new Owner("state", "default"),
                                        "",
                                        new Trail(earlier, Trail.Source.LAST_APPLY, "")))
                        .with(consent));
    }

    Process start(FlakyStore.Shelf shelf, Goal goal) {
        return new Process("run" + ++runs, runs, shelf, goal);
    }

    static Optional<Outcome> unlessRefused(Supplier<Optional<Outcome>> outcome) {
        try {
            return outcome.get();
        } catch (MusterException e) {
            return Optional.of(new Outcome(e.exit(), e.getMessage()));
        }
    }

    /** One {@code muster up}. */
    final class Process {
        final FlakyStore store;
        final Engine engine;
        boolean alive = true;
        Optional<Outcome> outcome = Optional.empty();
        private final String name;
        private final ClusterKeys own = keys;
        private final Map<Anchors, Peer> asSeen = new HashMap<>();
        private final Records records;
        private final Map<Long, Pipe> pipes = new LinkedHashMap<>();
        private final Map<String, Effect.Dial> dialers = new HashMap<>();
        private final List<Event> inbox = new ArrayList<>();
        private final Set<String> storedTokens = new HashSet<>();
        private final int number;
        private boolean revoking;
        private boolean turnDue;
        private long alarm = Long.MAX_VALUE;

        Process(String name, int number, FlakyStore.Shelf shelf, Goal goal) {
            this.number = number;
            this.name = name;
            world.note(
                    name,
                    "starts for "
                            + Stream.ofNullable(goal.nodes())
                                    .flatMap(List::stream)
                                    .map(Listing::id)
                                    .toList() + (goal.reinit() ? " with --reinit" : ""));
            store = new FlakyStore(world, shelf);
            store.tryLock(name, () -> {});
            records = new Records(
                    new RetryingStore(store, Duration.ofDays(1), text -> {}, () -> new Backoff(0, 0)),
                    own == null ? KEYS.get() : own);
            engine = new Engine(
                    records.load(),
                    new Goal(Goal.Mode.OBSERVE, goal.plan(), null, false, false, "", name),
                    (own == null ? KEYS.get() : own).sealer(),
                    own == null ? Keying.NONE : own.keying(),
                    false,
                    world.now);
            engine.pursue(goal, world.now);
            post(new Event.Tick());
        }

        /** As the agent's handshake finds it. */
        Peer peerFor(Member member) {
            return own == null
                    ? Keys.COORDINATOR
                    : asSeen.computeIfAbsent(member.anchors(), anchors -> Keys.coordinatorOf(own, anchors));
        }

        void kill() {
            if (alive) {
                world.note(name, "ends");
                alive = false;
                pipes.values().forEach(Pipe::cut);
            }
        }

        void retry(String node, boolean skip) {
            engine.retry(node, skip, name);
            turn();
        }

        boolean isAtRest() {
            return !turnDue;
        }

        /** For any other request. */
        void ask(Consumer<Engine> request) {
            request.accept(engine);
            turn();
        }

        void revoke() {
            world.note(name, "revokes the token " + Bans.TOKEN);
            engine.revoke("token/" + Bans.TOKEN, name);
            revoking = true;
            post(new Event.Tick());
        }

        void post(Event event) {
            inbox.add(event);
            if (!turnDue) {
                turnDue = true;
                world.after(world.delay(), this::turn);
            }
        }

        void receive(Pipe pipe, Message message) {
            if (message instanceof Message.Hello hello) {
                Identity certified = pipe.machine.journal.terms().isEmpty()
                        ? null
                        : new Identity("sim", Identity.Kind.NODE, hello.grant().role(), pipe.machine.listing.name());
                Origin origin = own == null
                        ? null
                        : own.originOf(
                                        hello.grant(),
                                        hello.proof(),
                                        pipe.key,
                                        pipe.peer().key())
                                .orElse(null);
                post(new Event.Greeted(
                        pipe.session,
                        pipe.key,
                        certified,
                        own == null || origin != null,
                        pipe.dialled,
                        pipe.machine.listing.target(),
                        "",
                        hello,
                        origin));
            } else if (message instanceof Message.Refused refused) {
                post(new Event.Closed(pipe.session, refused.detail()));
                post(LinkFailures.ofRefusal(pipe.dialled, refused));
                pipe.closeByCoordinator();
            } else {
                post(new Event.Received(pipe.session, message));
            }
        }

        void closed(Pipe pipe) {
            pipes.remove(pipe.session);
            post(new Event.Closed(pipe.session, "closed"));
            redial(pipe.dialled, pipe.dialer);
        }

        private void turn() {
            turnDue = false;
            if (!alive) {
                return;
            }
            inbox.forEach(event -> engine.handle(event, world.now));
            inbox.clear();
            Decision decision = engine.decide(world.now);
            int commits = store.commits;
            try {
                records.commit(decision, world.now);
            } catch (StoreException | World.Crash e) {
                if (store.commits > commits) {
                    referee.decided(decision);
                }
                kill();
                return;
            }
            Optional.ofNullable(decision.cluster())
                    .map(ClusterRecord::formation)
                    .map(formation -> formation.outputs().get("init.token"))
                    .ifPresent(token -> storedTokens.add(token.text()));
            decision.events().forEach(event -> world.note(name, event));
            decision.nodes().forEach(referee::recorded);
            referee.decided(decision);
            if (revoking
                    && engine.hasDelivered()
                    && engine.delivery().safe()
                    && !referee.bans().areInForce()) {
                world.note(name, "says that the revocation is safe");
                referee.bans().enforce(runs + 1, engine.snapshot().revokedKeys());
            }
            decision.effects().forEach(this::act);
            outcome = unlessRefused(engine::outcome);
            long deadline = engine.nextDeadline();
            if (deadline != Long.MAX_VALUE && (deadline < alarm || alarm <= world.now)) {
                alarm = deadline;
                world.after(Math.max(1, deadline - world.now), () -> post(new Event.Tick()));
            }
        }

        private void act(Effect effect) {
            if (effect instanceof Effect.Dial dial) {
                dialers.put(dial.node(), dial);
                if (dial.target() != null) {
                    dial(dial.node(), dialers.get(dial.node()));
                }
            } else if (effect instanceof Effect.Close close) {
                Optional.ofNullable(pipes.get(close.session())).ifPresent(Pipe::closeByCoordinator);
            } else if (effect instanceof Effect.Welcome welcome) {
                send(
                        welcome.session(),
                        new Message.Welcome(welcome.name(), welcome.store(), welcome.term(), name, List.of()));
            } else if (effect instanceof Effect.Send send) {
                send(send.session(), send.message());
            } else if (effect instanceof Effect.Run run) {
                referee.ordered(run, storedTokens);
                send(run.session(), run.message());
            } else if (effect instanceof Effect.Look look) {
                world.after(
                        world.delay(),
                        () -> post(new Event.Found(
                                look.lookup(),
                                look.lookup().name().equals("root") ? Referee.MANAGERS_SECRET : Referee.SHARED_SECRET,
                                null)));
            } else if (effect instanceof Effect.Changed) {
                world.note(name, effect);
            }
        }

        private void send(long session, Message message) {
            Optional.ofNullable(pipes.get(session)).ifPresent(pipe -> {
                if (message instanceof Message.Run run) {
                    referee.bans().given(number, pipe, run.task());
                    Optional.ofNullable(run.ahead())
                            .ifPresent(tasks ->
                                    tasks.forEach(task -> referee.bans().given(number, pipe, task)));
                } else if (message instanceof Message.Remember remember) {
                    remember.standing()
                            .hooks()
                            .steps()
                            .forEach(hook -> referee.bans().given(number, pipe, hook.task()));
                }
                pipe.toAgent(message);
            });
        }

        private void redial(String node, Object dialer) {
            world.after(200 + world.random.nextLong(1_800), () -> dial(node, dialer));
        }

        private void dial(String node, Object dialer) {
            if (!alive || dialers.get(node) != dialer) {
                return;
            }
            Machine machine = machines.get(dialers.get(node).target().host());
            Member member = machine.member;
            if (!machine.isInReach()) {
                post(new Event.Unreachable(node, Cause.NO_ANSWER, "no answer"));
                redial(node, dialer);
            } else {
                Pipe pipe = new Pipe(world, ++sessions, this, machine, node);
                pipe.dialer = dialer;
                pipes.put(pipe.session, pipe);
                machine.pipes.removeIf(Pipe::isOver);
                machine.pipes.add(pipe);
                machine.act(member, () -> member.opened(pipe));
            }
        }
    }
}
