package muster.coordinator.sim;

import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.BooleanSupplier;
import java.util.stream.IntStream;
import muster.agent.journal.Change;
import muster.agent.journal.Journal;
import muster.coordinator.boot.UserData;
import muster.coordinator.engine.rebuild.MembershipCopies;
import muster.coordinator.model.Goal;
import muster.coordinator.model.KeyProgress;
import muster.coordinator.model.Outcome;
import muster.coordinator.model.RotationStage;
import muster.coordinator.pki.ClusterKeys;
import muster.coordinator.pki.Keyring;
import muster.coordinator.pki.MasterKey;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.plan.PlanSource;
import muster.protocol.AgentConfig;
import muster.protocol.Endpoint;
import muster.protocol.tls.Anchors;
import muster.protocol.tls.Identity;

/** One seed: a cluster with certificates goes through one or two changes of key, each cut off any number of times. */
public final class RotationSimulation {
    private static final int MAX_EVENTS = 20_000;
    private static final int MOST_TRIES = 60;
    private static final Plan PLAN = PlanReader.read(new PlanSource("sim", """
            cluster: sim
            leader: manager
            roles: {manager: {parallel: 1, leave_on: never}, worker: {leave_on: never}}
            setup: [{name: tls, certificate: tls, authority: sim}]
            init: [{name: start, run: start, retry: 1m}]
            join: [{name: start, run: start, retry: 1m}]
            ready: [{name: ready, run: ready}]
            configure: [{name: load, run: load, retry: 1m}]
            evict: [{name: evict, run: evict, retry: 1m}]
            """, Map.of()));

    private final World world;
    private final Map<String, Machine> machines = new TreeMap<>();
    private final Handshakes system;
    private final Operator operator;
    private FlakyStore.Shelf shelf = new FlakyStore.Shelf();
    private String keyFile = keyNumbered(0);
    private int runs;
    private int built;

    private RotationSimulation(long seed) {
        world = new World(seed);
        system = new Handshakes(world, machines.values());
        operator = new Operator(world, system, machines);
    }

    /** Arguments: how many seeds, and the first. */
    public static void main(String[] args) {
        Seeds.report(args, seed -> new RotationSimulation(seed).attempt(), RotationSimulation::traceOf);
    }

    public static Optional<String> firstBreachOf(String words, long first, long seeds) {
        return Seeds.firstBreachOf(
                words, first, seeds, seed -> new RotationSimulation(seed).attempt(), "scripts/simulate --rotation 1 ");
    }

    static String traceOf(long seed) {
        RotationSimulation simulation = new RotationSimulation(seed);
        return simulation.attempt().orElseGet(simulation.world::trace);
    }

    private Optional<String> attempt() {
        return world.attempt(() -> {
            world.healed = true;
            IntStream.rangeClosed(1, 1 + world.random.nextInt(3)).forEach(number -> build("m" + number));
            IntStream.rangeClosed(1, world.random.nextInt(3)).forEach(number -> build("w" + number));
            converge();
            for (int round = 1, rounds = 1 + world.random.nextInt(2); round <= rounds; round++) {
                system.settle();
                ClusterKeys old = keys();
                Map<String, AgentConfig> userData = new TreeMap<>();
                machines.forEach((name, machine) -> userData.put(name, machine.userData));
                rotate(round);
                requireShutOut(old);
                userData.forEach((name, before) ->
                        World.require(before.equals(userDataOf(name)), () -> "the user data of " + name + " changed"));
                build("w1");
                build("w" + (3 + round));
                converge();
                requireShutOut(old);
            }
        });
    }

    /** As {@code muster rotate-key}, run again until it ends. */
    private void rotate(int round) {
        keyFile = ring().begin("sim", MasterKey.parse(keyNumbered(round), "key"), true)
                .text();
        int cuts = world.random.nextInt(7);
        for (int tries = 0; keys().stage().isPresent(); tries++) {
            World.require(tries < MOST_TRIES, () -> "no convergence: the rotation never ends");
            RotationStage stage = keys().stage().orElseThrow();
            boolean cut = cuts > 0 && !world.oneIn(3);
            cuts -= cut ? 1 : 0;
            world.healed = !cut;
            world.note("", stage.describe());
            Operator.Process process = start(null);
            if (cut) {
                pass(world.random.nextInt(world.pick(List.of(10, 60, 200))));
                world.note("", "a fault in " + stage);
                fault(process);
            }
            long deadline = world.now + 15_000;
            settle(() -> !process.alive
                    || world.now > deadline
                    || progressOf(process)
                            .filter(found -> found.laggards().isEmpty())
                            .isPresent());
            Optional<KeyProgress> progress = progressOf(process).filter(found -> found.completes(stage));
            process.kill();
            // It may die between the last node's answer and the key file.
            if (progress.isPresent() && !world.unlucky(8)) {
                keyFile = ring().advance(progress.get()).text();
            }
            if (world.unlucky(5)) {
                world.note("", "the store is lost");
                shelf = new FlakyStore.Shelf();
                converge();
            }
        }
    }

    private Optional<KeyProgress> progressOf(Operator.Process process) {
        return process.alive && process.isAtRest() ? process.engine.keyProgress() : Optional.empty();
    }

    private void fault(Operator.Process process) {
        Machine machine = world.pick(List.copyOf(machines.values()));
        switch (world.random.nextInt(7)) {
            case 0, 1 -> process.kill();
            case 2 -> process.store.commitsUntilCrash = world.random.nextInt(4);
            case 3 -> machine.writesUntilCrash = world.random.nextInt(4);
            case 4 -> machine.die();
            case 5 -> machine.pipes.forEach(Pipe::cut);
            default -> {
                machine.log("is switched off");
                machine.cutOff = true;
                machine.die();
                world.after(world.random.nextLong(60_000), () -> machine.cutOff = false);
            }
        }
    }

    private void requireShutOut(ClusterKeys old) {
        ClusterKeys now = keys();
        List<String> only = now.trustedPins();
        for (Machine machine : machines.values()) {
            Journal journal = machine.journal;
            Anchors anchors = new Anchors(
                    Optional.ofNullable(journal.born().orElseThrow().trust())
                            .map(Change.Born.Trust::pins)
                            .orElse(List.of(machine.userData.caPin())),
                    true);
            String sealed = journal.membership().orElseThrow().sealed();
            World.require(
                    Keys.coordinatorOf(old, anchors).identity().kind() == Identity.Kind.STRANGER,
                    () -> "the old key commands " + machine.name());
            World.require(
                    MembershipCopies.isCurrent(now.sealer(), machine.key, sealed)
                            && journal.roster().stream()
                                    .allMatch(roster -> now.sealer().isCurrent("roster", roster.sealed())),
                    () -> "the old key opens a copy on " + machine.name());
            World.require(
                    new Handshakes.Files(only, only).equals(system.loadedBy(machine)),
                    () -> "the old key's certificates are taken by " + machine.name());
        }
        shelf.values.forEach((key, value) -> World.require(
                key.equals("muster")
                        || now.sealer().isCurrent(key, Base64.getEncoder().encodeToString(value)),
                () -> "the old key opens the record " + key));
    }

    /** As {@code muster up}. */
    private void converge() {
        world.healed = true;
        machines.values().forEach(machine -> machine.writesUntilCrash = -1);
        for (int tries = 0; ; tries++) {
            World.require(tries < 5, () -> "no convergence: up kept failing");
            Operator.Process up = start(
                    machines.values().stream().map(machine -> machine.listing).toList());
            long deadline = world.now + 120_000;
            settle(() -> up.outcome.isPresent() || world.now > deadline);
            up.kill();
            if (up.outcome.equals(Optional.of(Outcome.DONE))) {
                return;
            }
        }
    }

    private Operator.Process start(List<Listing> nodes) {
        operator.keys = keys();
        system.learn(operator.keys);
        return operator.start(shelf, new Goal(Goal.Mode.CONVERGE, PLAN, nodes, false, false, "run" + ++runs, "sim"));
    }

    private void pass(int events) {
        long deadline = world.now + 15_000;
        world.after(15_001, () -> {});
        for (int left = events; left > 0 && world.now < deadline; left--) {
            world.step();
        }
    }

    private void settle(BooleanSupplier done) {
        // So that the clock does not leap to the next renewal.
        world.after(15_001, () -> {});
        world.after(120_001, () -> {});
        for (int events = 0; !done.getAsBoolean() && world.step(); events++) {
            World.require(events < MAX_EVENTS, () -> "no convergence: it never rests");
        }
    }

    /** In the place of any machine of that name. */
    private void build(String name) {
        Optional.ofNullable(machines.get(name)).ifPresent(earlier -> {
            earlier.destroyed = true;
            earlier.die();
        });
        Machine machine = new Machine(
                world, system, new Listing(name, roleOf(name), new Endpoint(name, 1), null, name + "." + ++built));
        machine.userData = userDataOf(name);
        machines.put(name, machine);
        machine.boot();
    }

    private AgentConfig userDataOf(String name) {
        return UserData.config(
                PLAN,
                keys(),
                new UserData.Options(roleOf(name), name, null, List.of(), null, null, "default", null, "agent-config"));
    }

    private Keyring ring() {
        return Keyring.parse(keyFile, "key");
    }

    private ClusterKeys keys() {
        return ClusterKeys.derive(ring(), "sim");
    }

    private static String roleOf(String name) {
        return name.startsWith("m") ? "manager" : "worker";
    }

    private static String keyNumbered(int number) {
        return String.valueOf(number).repeat(64);
    }
}
