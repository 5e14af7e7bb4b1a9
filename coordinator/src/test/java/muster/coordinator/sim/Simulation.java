package muster.coordinator.sim;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.BooleanSupplier;
import java.util.stream.IntStream;
import muster.coordinator.Exit;
import muster.coordinator.model.Cause;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.Outcome;
import muster.coordinator.plan.Listing;
import muster.protocol.Endpoint;

/** One seed: a small cluster under a run of faults, then healed, when it must converge. */
public final class Simulation {
    private static final int MAX_EVENTS = 20_000;

    private final World world;
    private final Map<String, Machine> machines = new TreeMap<>();
    private final Referee referee;
    private final Operator operator;
    private final List<Operator.Process> coordinators = new ArrayList<>();
    private final boolean losesStores;

    private FlakyStore.Shelf shelf = new FlakyStore.Shelf();
    private Variant variant;
    private int built;

    private Simulation(long seed) {
        world = new World(seed);
        referee = new Referee(machines);
        operator = new Operator(world, referee, machines);
        losesStores = world.oneIn(2);
        variant = Variant.pick(world);
        referee.mayForget = variant.identifies();
    }

    /** Arguments: how many seeds, and the first. One seed alone prints its trace. */
    public static void main(String[] args) {
        Seeds.report(args, seed -> new Simulation(seed).attempt(), seed -> {
            Simulation simulation = new Simulation(seed);
            return simulation.attempt().orElseGet(simulation.world::trace);
        });
    }

    /** What broke, with the trace and the seed, for the first of so many seeds whose failure starts with these words. */
    public static Optional<String> firstBreachOf(String words, long first, long seeds) {
        return Seeds.firstBreachOf(words, first, seeds, seed -> new Simulation(seed).attempt(), "scripts/simulate 1 ");
    }

    static String traceOf(long seed) {
        Simulation simulation = new Simulation(seed);
        simulation.attempt();
        return simulation.world.trace();
    }

    private Optional<String> attempt() {
        return world.attempt(() -> {
            torment();
            heal();
        });
    }

    private void torment() {
        IntStream.rangeClosed(1, world.pick(List.of(1, 2, 2, 3, 3)))
                .forEach(number -> build("m" + number, world.delay()));
        IntStream.rangeClosed(1, world.pick(List.of(0, 1, 1, 2))).forEach(number -> build("w" + number, world.delay()));
        up(shelf, false);
        int gap = world.pick(List.of(10, 40, 160));
        for (int faults = 1 + world.random.nextInt(8); faults > 0; faults--) {
            pass(world.random.nextInt(gap));
            fault();
            if (coordinators.stream().noneMatch(process -> process.alive && process.outcome.isEmpty())
                    && !world.oneIn(4)) {
                coordinators.forEach(Operator.Process::kill);
                up(shelf, false);
            }
        }
    }

    private void pass(int events) {
        for (int left = events; left > 0; left--) {
            if (!world.step()) {
                return;
            }
        }
    }

    private void fault() {
        Machine machine = world.pick(List.copyOf(machines.values()));
        Operator.Process coordinator = coordinators.get(coordinators.size() - 1);
        switch (world.random.nextInt(18)) {
            case 0 -> machine.pipes.forEach(Pipe::cut);
            case 1 -> cutOff(machine);
            case 2 -> machine.writesUntilCrash = world.random.nextInt(4);
            case 3 -> machine.die();
            case 4, 5 -> machine.shutDown(world.oneIn(2));
            case 6 -> replace(machine);
            case 7 -> coordinator.store.commitsUntilCrash = world.random.nextInt(4);
            case 8 -> coordinator.kill();
            case 9 -> up(shelf, false);
            case 10 -> {
                if (losesStores) {
                    loseStore();
                    if (world.oneIn(2)) {
                        coordinators.forEach(Operator.Process::kill);
                    }
                    up(shelf, false);
                }
            }
            case 11 -> variant = variant.withNextVersion();
            case 13 -> {
                machine.shutDown(true);
                pass(world.random.nextInt(8));
                machine.die();
            }
            case 14, 15 -> revoke(coordinator);
            case 16 -> dropWorkers();
            // Faults that are each harmless, and seldom fall together by chance.
            case 12 -> {
                if (losesStores) {
                    coordinators.forEach(Operator.Process::kill);
                    replace(machines.get("m1"));
                    machines.values().stream()
                            .filter(other -> !other.name().equals("m1"))
                            .forEach(this::cutOff);
                    loseStore();
                    up(shelf, false);
                }
            }
            // With its store lost too, a leader that is no longer listed could not be known of.
            default ->
                machine.dropped |= machine.listing.role().equals("worker")
                        || (!losesStores
                                && nodes().stream()
                                                .filter(node -> node.role().equals("manager"))
                                                .count()
                                        > 1);
        }
    }

    /** Then those who were shut out try again, if need be at a new store that cannot reach every leader. */
    private void revoke(Operator.Process coordinator) {
        if (referee.bans.areInForce() || !coordinator.alive || !variant.hasWorkers()) {
            return;
        }
        pass(world.pick(List.of(0, 100, 600)));
        List<Machine> managers = machines.values().stream()
                .filter(machine -> machine.listing.role().equals("manager"))
                .toList();
        Machine absent = world.pick(managers);
        if (!world.oneIn(3)) {
            cutOff(absent);
        }
        coordinator.revoke();
        for (int events = 0; events < 80 && !referee.bans.areInForce(); events++) {
            pass(1);
        }
        if (!referee.bans.areInForce()) {
            return;
        }
        coordinators.forEach(Operator.Process::kill);
        machines.values().stream()
                .filter(machine -> machine.listing.role().equals("worker") && referee.bans.covers(machine))
                .forEach(machine -> machine.dropped = false);
        build("x1", 0).token = Bans.TOKEN;
        if (losesStores) {
            absent.cutOff = false;
            managers.stream().filter(other -> other != absent || world.oneIn(3)).forEach(this::cutOff);
            loseStore();
        }
        up(shelf, false);
        pass(world.random.nextInt(150));
    }

    private void dropWorkers() {
        variant = variant.withoutWorkers();
        referee.mayForget |= variant.ownEvict();
        machines.values().stream()
                .filter(machine -> machine.listing.role().equals("worker"))
                .forEach(machine -> machine.dropped = true);
    }

    private void heal() {
        world.healed = true;
        world.note("", "everything heals");
        coordinators.forEach(Operator.Process::kill);
        machines.values().forEach(machine -> machine.writesUntilCrash = -1);
        settle(() -> false);
        boolean reinit = false;
        for (int tries = 0; tries < 24; tries++) {
            Operator.Process up = up(shelf, reinit);
            long deadline = world.now + 120_000;
            settle(() -> up.outcome.isPresent() || world.now > deadline);
            Outcome outcome = up.outcome.orElseThrow(() -> new World.Broken("no convergence: up timed out"));
            if (outcome.exit() == Exit.DONE) {
                referee.checkConverged(nodes(), variant.configures() ? String.valueOf(variant.version()) : null);
                return;
            }
            reinit = outcome.message().contains("--reinit");
            followAdvice(up, reinit);
            settle(() -> up.outcome.isPresent() || world.now > deadline);
            up.kill();
            settle(() -> false);
        }
        throw new World.Broken("no convergence: up kept failing");
    }

    /** Does what the reasons tell an operator to do, and nothing else. */
    private void followAdvice(Operator.Process up, boolean reinit) {
        if (reinit) {
            referee.allowReinit();
        }
        for (NodeRecord node : up.engine.snapshot().nodes()) {
            Machine machine = machines.get(node.name());
            Cause cause = node.status().cause();
            if (cause == Cause.OUTCOME_UNKNOWN) {
                boolean done = referee.hasTakenEffect(machine, node.status().step());
                referee.allowRepeat(machine, node.status().step());
                up.retry(node.name(), done);
            } else if (cause == Cause.WRONG_TOKEN || (cause == Cause.REVOKED && referee.bans.covers(machine))) {
                replace(machine);
            } else if (cause == Cause.CONFLICT && referee.forgetful && node.expected()) {
                if (node.role().equals("manager")) {
                    loseStore();
                } else {
                    replace(machine);
                }
            }
        }
    }

    private void settle(BooleanSupplier done) {
        for (int events = 0; !done.getAsBoolean() && world.step(); events++) {
            World.require(events < MAX_EVENTS, () -> "no convergence: it never rests");
        }
    }

    private Operator.Process up(FlakyStore.Shelf on, boolean reinit) {
        coordinators.add(operator.up(on, variant.plan(), nodes(), reinit));
        return coordinators.get(coordinators.size() - 1);
    }

    private List<Listing> nodes() {
        return machines.values().stream()
                .filter(machine -> !machine.dropped)
                .map(machine -> machine.listing)
                .toList();
    }

    private void cutOff(Machine machine) {
        machine.log("is cut off");
        machine.cutOff = true;
        machine.pipes.forEach(Pipe::cut);
        world.after(world.random.nextLong(20_000), () -> machine.cutOff = false);
    }

    private void loseStore() {
        world.note("", "the store is lost");
        shelf = new FlakyStore.Shelf();
        referee.forgetful = true;
        referee.bans.storeLost();
    }

    /** A new machine takes longer to boot than a broken link takes to be noticed. */
    private void replace(Machine machine) {
        if (!machine.dropped) {
            machine.log("is destroyed");
            machine.destroyed = true;
            if (machine.listing.role().equals("manager")) {
                referee.bans.leaderForgot();
            }
            machine.die();
            build(machine.name(), 7_000);
        }
    }

    private Machine build(String name, long bootMillis) {
        Machine machine = new Machine(
                world,
                referee,
                new Listing(
                        name,
                        name.startsWith("m") ? "manager" : "worker",
                        new Endpoint(name, 1),
                        null,
                        name + "." + ++built));
        machines.put(name, machine);
        machine.bootsAt = world.now + bootMillis;
        machine.released = world.oneIn(3);
        machine.lies = name.startsWith("w") && world.oneIn(2);
        world.after(bootMillis, machine::boot);
        return machine;
    }
}
