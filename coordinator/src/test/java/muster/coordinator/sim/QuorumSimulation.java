package muster.coordinator.sim;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.api.Reports;
import muster.coordinator.engine.Engine;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Goal;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.Outcome;
import muster.coordinator.model.Snapshot;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.plan.PlanSource;
import muster.protocol.Endpoint;
import muster.protocol.LeaveReport;

/** One seed: one to five voters, a few rounds of faults, and after each an operator who does only what Muster says. Then every machine may be replaced. */
public final class QuorumSimulation {
    private static final int MAX_EVENTS = 40_000;
    private static final int MOST_VOTERS = 5;
    private static final Plan PLAN = PlanReader.read(new PlanSource("sim", """
    cluster: sim
    check_every: never
    roles: {manager: {parallel: 1}}
    detect: [{run: detect}]
    init: [{run: init, unless: check}]
    admit: [{run: admit, retry: 1m}]
    join: [{run: join, unless: check}]
    check: [{run: check}]
    recover: [{run: recover, retry: 1m}]
    leads: [{run: leads}]
    drain: [{run: drain, retry: 1m}]
    leave: [{run: leave}, {stay_if: voter}]
    evict: [{run: evict, retry: 1m}]
    """, "", Map.of()));

    private final World world;
    private final Map<String, Machine> machines = new TreeMap<>();
    private final Map<String, Machine> byHost = new TreeMap<>();
    /** Replaced in the list, and running until a run succeeds. */
    private final List<Machine> deposed = new ArrayList<>();

    private final Quorum quorum = new Quorum();
    private final Operator operator;
    private FlakyStore.Shelf shelf = new FlakyStore.Shelf();
    private Operator.Process coordinator;
    private List<Listing> applied = List.of();
    private int built;

    private QuorumSimulation(long seed) {
        world = new World(seed);
        operator = new Operator(world, quorum, byHost);
    }

    /** Arguments: how many seeds, and the first. */
    public static void main(String[] args) {
        Seeds.report(args, seed -> new QuorumSimulation(seed).attempt(), seed -> {
            QuorumSimulation simulation = new QuorumSimulation(seed);
            return simulation.attempt().orElseGet(simulation.world::trace);
        });
    }

    public static Optional<String> firstBreachOf(String words, long first, long seeds) {
        return Seeds.firstBreachOf(
                words, first, seeds, seed -> new QuorumSimulation(seed).attempt(), "scripts/simulate --quorum 1 ");
    }

    private Optional<String> attempt() {
        return world.attempt(() -> {
            IntStream.rangeClosed(1, 1 + world.random.nextInt(MOST_VOTERS)).forEach(number -> build("m" + number));
            if (world.oneIn(3)) {
                quorum.formByHand(someOf(listed()));
            }
            converge();
            for (int rounds = 1 + world.random.nextInt(3); rounds > 0; rounds--) {
                quorum.calm = false;
                world.healed = false;
                for (int faults = 1 + world.random.nextInt(2); faults > 0; faults--) {
                    fault();
                }
                converge();
            }
            for (int rolls = world.random.nextInt(3); rolls > 0; rolls--) {
                roll();
            }
        });
    }

    /** As an apply with create_before_destroy, which may be killed, lose its store or meet a bad image any number of times. */
    private void roll() {
        int before = listed().size();
        applied = listed().stream().map(machine -> machine.listing).toList();
        deposeAll();
        quorum.fewest = Math.min(before, listed().size());
        if (world.oneIn(3)) {
            quorum.broken.add(world.pick(listed()));
            World.require(
                    await(up(false).engine::outcome).exit() == Exit.FAILED,
                    () -> "promise 7: a successor failed, and up did not");
            if (world.oneIn(2)) {
                deposeAll();
                quorum.fewest = Math.min(quorum.fewest, listed().size());
            }
            quorum.broken.clear();
        }
        for (int kills = world.random.nextInt(5); kills > 0; kills--) {
            if (world.oneIn(2)) {
                shelf = new FlakyStore.Shelf();
            }
            up(false);
            IntStream.range(0, world.random.nextInt(150 * before)).forEach(event -> world.step());
            if (world.oneIn(8)) {
                quorum.calm = false;
                quorum.fewest = 0;
                Optional.of(world.pick(world.oneIn(2) ? deposed : listed()))
                        .filter(machine -> machine.member != null)
                        .ifPresent(Machine::die);
            }
        }
        converge();
        quorum.fewest = 0;
        for (Machine old : deposed) {
            World.require(
                    !quorum.isVoter(old),
                    () -> "promise 7: up succeeded, and the earlier " + old.name() + " is still a voter");
            old.destroyed = true;
            old.die();
        }
        deposed.clear();
        quorum.requireMembers(listed());
    }

    /** The successors keep the names or not, and there may be one more or fewer. */
    private void deposeAll() {
        List<Machine> old = listed();
        deposed.addAll(old);
        machines.values().removeAll(old);
        int size = Math.max(1, old.size() - 1 + world.random.nextInt(3));
        for (int index = 0; index < size; index++) {
            String name = index < old.size() && !world.oneIn(3)
                    ? old.get(index).listing.name()
                    : "n" + built;
            build(name, name + "-at-" + built);
        }
    }

    private void fault() {
        Machine machine = world.pick(listed());
        switch (world.random.nextInt(9)) {
            case 0, 1 -> someOf(listed()).forEach(off -> world.after(world.delay(), () -> off.shutDown(true)));
            case 2 ->
                someOf(listed()).stream().filter(off -> off.member != null).forEach(Machine::die);
            case 3 -> quorum.stopped.add(machine);
            case 4 -> someOf(listed()).forEach(this::replace);
            case 5 -> machine.dropped = listed().size() > 1;
            case 6 ->
                IntStream.rangeClosed(1, MOST_VOTERS)
                        .mapToObj(number -> "m" + number)
                        .filter(name -> !machines.containsKey(name))
                        .findFirst()
                        .ifPresent(this::build);
            case 7 -> {
                // With a voter that is no longer listed, an empty store might never hear of the cluster.
                if (listed().size() == machines.size() && listed().stream().allMatch(quorum::isVoter)) {
                    shelf = new FlakyStore.Shelf();
                    converge();
                }
            }
            default -> recover(machine);
        }
        if (world.oneIn(2)) {
            up(false);
        }
        IntStream.range(0, world.random.nextInt(200)).forEach(event -> world.step());
    }

    private void converge() {
        world.note("", "the faults end");
        Optional.ofNullable(coordinator).ifPresent(Operator.Process::kill);
        world.healed = true;
        settle(() -> false);
        quorum.calm = true;
        boolean reinit = false;
        for (int tries = 0; tries < 16; tries++) {
            Outcome outcome = await(up(reinit).engine::outcome);
            if (outcome.exit() == Exit.DONE) {
                quorum.requireMembers(listed());
                coordinator.kill();
                return;
            }
            reinit = followAdvice(outcome);
            coordinator.kill();
            settle(() -> false);
        }
        throw new World.Broken("no convergence: up kept failing");
    }

    /** Returns whether to start a new cluster. */
    private boolean followAdvice(Outcome outcome) {
        Snapshot snapshot = coordinator.engine.snapshot();
        String problems = String.join(
                "\n",
                Reports.status("sim", snapshot, world.now, null, List.of(), true)
                        .problems());
        Optional<Machine> survivor = machines.values().stream()
                .filter(quorum::hasCopy)
                .filter(machine -> problems.contains("muster recover " + machine.name())
                        || (problems.contains("muster recover NODE") && !machine.dropped))
                .findFirst();
        if (quorum.isLostForGood() && survivor.isPresent()) {
            recover(survivor.get());
            return false;
        }
        if (outcome.message().contains("--reinit")) {
            World.require(quorum.isLostForGood(), () -> "promise 8: --reinit is advised, and the voters are there");
            quorum.mayInit = true;
            return true;
        }
        for (NodeRecord node : snapshot.nodes()) {
            Machine machine = machines.get(node.name());
            Cause cause = node.status().cause();
            if (cause == Cause.UNHEALTHY
                    && !quorum.stopped.remove(machine)
                    && !quorum.isVoter(machine)
                    && quorum.hasQuorum()) {
                request(engine -> engine.remove(List.of(node.name()), false, false, "me"));
                await(() -> coordinator.engine.removalOutcome(List.of(node.name())));
            } else if (cause == Cause.QUORUM || node.removal() != null) {
                quorum.stopped.clear();
            } else if (cause == Cause.REVOKED) {
                machine.member.intendToRejoin();
                machine.member.leave(LeaveReport.Reason.REMOVE).thenRun(machine.member::askToRejoin);
            } else if (cause == Cause.OUTCOME_UNKNOWN) {
                coordinator.retry(node.name(), false);
            }
        }
        return false;
    }

    /** Whether or not there is a quorum: it is for Muster to refuse. */
    private void recover(Machine survivor) {
        coordinator.kill();
        world.healed = true;
        settle(() -> false);
        coordinator = operator.start(
                shelf, new Goal(Goal.Mode.REMOVE, PLAN, null, false, false, "recover" + world.now, "me"));
        settle(coordinator.engine::allProbed);
        if (request(engine -> engine.prepareRecovery(survivor.name()))) {
            settle(coordinator.engine::hasJudgedRecovery);
            if (request(engine -> engine.recover(survivor.name(), false, "me"))) {
                await(() -> coordinator.engine.recoveryOutcome(survivor.name()));
            }
        }
    }

    /** Returns false if it is refused. */
    private boolean request(Consumer<Engine> request) {
        try {
            coordinator.ask(request);
            return true;
        } catch (MusterException e) {
            world.note("", e.getMessage());
            return false;
        }
    }

    private Outcome await(Supplier<Optional<Outcome>> outcome) {
        long deadline = world.now + 120_000;
        settle(() -> (coordinator.isAtRest() && outcome.get().isPresent()) || world.now > deadline);
        return outcome.get().orElseThrow(() -> new World.Broken("no convergence: a request timed out"));
    }

    private void settle(BooleanSupplier done) {
        for (int events = 0; !done.getAsBoolean() && world.step(); events++) {
            World.require(events < MAX_EVENTS, () -> "no convergence: it never rests");
        }
    }

    private Operator.Process up(boolean reinit) {
        Optional.ofNullable(coordinator).ifPresent(Operator.Process::kill);
        coordinator = operator.up(
                shelf, PLAN, listed().stream().map(machine -> machine.listing).toList(), reinit, applied);
        return coordinator;
    }

    private List<Machine> listed() {
        return machines.values().stream().filter(machine -> !machine.dropped).toList();
    }

    private List<Machine> someOf(List<Machine> all) {
        Machine certain = world.pick(all);
        return all.stream()
                .filter(machine -> machine == certain || world.oneIn(2))
                .toList();
    }

    private void replace(Machine machine) {
        machine.destroyed = true;
        machine.die();
        build(machine.name());
    }

    private void build(String name) {
        build(name, name);
    }

    private void build(String name, String host) {
        Machine machine = new Machine(
                world, quorum, new Listing(name, "manager", new Endpoint(host, 1), null, name + "." + ++built));
        machines.put(name, machine);
        byHost.put(host, machine);
        machine.bootsAt = world.now + 7_000;
        world.after(7_000, machine::boot);
    }
}
