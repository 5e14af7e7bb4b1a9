package muster.coordinator.sim;

import java.util.List;
import java.util.Optional;
import java.util.stream.IntStream;
import muster.coordinator.Exit;

/**
 * One seed: one to five voters. Half of the seeds have a few rounds of faults, after which every machine may be replaced.
 * The others have {@link Interruptions}.
 */
public final class QuorumSimulation {
    private static final int MOST_VOTERS = 5;

    private final World world;
    private final Custodian custodian;
    private final Quorum quorum;

    private QuorumSimulation(long seed) {
        world = new World(seed);
        custodian = new Custodian(world);
        quorum = custodian.quorum;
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
            world.note("", custodian.plan);
            IntStream.rangeClosed(1, 1 + world.random.nextInt(MOST_VOTERS)).forEach(number -> build("m" + number));
            if (world.oneIn(3)) {
                quorum.formByHand(someOf(custodian.listed()));
            }
            custodian.converge();
            if (world.oneIn(2)) {
                new Interruptions(custodian).run();
                return;
            }
            for (int rounds = 1 + world.random.nextInt(3); rounds > 0; rounds--) {
                quorum.calm = false;
                world.healed = false;
                for (int faults = 1 + world.random.nextInt(2); faults > 0; faults--) {
                    fault();
                }
                custodian.converge();
            }
            for (int rolls = world.random.nextInt(3); rolls > 0; rolls--) {
                roll();
            }
        });
    }

    /** As an apply with create_before_destroy, which may be killed, lose its store or meet a bad image any number of times. */
    private void roll() {
        int before = custodian.listed().size();
        custodian.applied =
                custodian.listed().stream().map(machine -> machine.listing).toList();
        deposeAll();
        quorum.fewest = Math.min(before, custodian.listed().size());
        if (world.oneIn(3)) {
            quorum.broken.add(world.pick(custodian.listed()));
            custodian.up();
            World.require(
                    custodian
                            .await()
                            .filter(outcome -> outcome.exit() == Exit.FAILED)
                            .isPresent(),
                    () -> "promise 7: a successor failed, and up did not");
            if (world.oneIn(2)) {
                deposeAll();
                quorum.fewest = Math.min(quorum.fewest, custodian.listed().size());
            }
            quorum.broken.clear();
        }
        for (int kills = world.random.nextInt(5); kills > 0; kills--) {
            if (world.oneIn(2)) {
                custodian.shelf = new FlakyStore.Shelf();
            }
            custodian.up();
            custodian.pass(world.random.nextInt(150 * before));
            if (world.oneIn(8)) {
                quorum.calm = false;
                quorum.fewest = 0;
                Optional.of(world.pick(world.oneIn(2) ? custodian.deposed : custodian.listed()))
                        .filter(machine -> machine.member != null)
                        .ifPresent(Machine::die);
            }
        }
        custodian.converge();
        quorum.fewest = 0;
        for (Machine old : custodian.deposed) {
            World.require(
                    !quorum.isVoter(old),
                    () -> "promise 7: up succeeded, and the earlier " + old.name() + " is still a voter");
            custodian.destroy(old);
        }
        custodian.deposed.clear();
        quorum.requireMembers(custodian.listed());
    }

    /** The successors keep the names or not, and there may be one more or fewer. */
    private void deposeAll() {
        List<Machine> old = custodian.listed();
        custodian.deposed.addAll(old);
        custodian.machines.values().removeAll(old);
        int size = Math.max(1, old.size() - 1 + world.random.nextInt(3));
        for (int index = 0; index < size; index++) {
            String name = index < old.size() && !world.oneIn(3)
                    ? old.get(index).listing.name()
                    : "n" + custodian.built();
            custodian.build(name, name + "-at-" + custodian.built());
        }
    }

    private void fault() {
        List<Machine> listed = custodian.listed();
        Machine machine = world.pick(listed);
        switch (world.random.nextInt(9)) {
            case 0, 1 -> someOf(listed).forEach(off -> world.after(world.delay(), () -> off.shutDown(true)));
            case 2 -> someOf(listed).stream().filter(off -> off.member != null).forEach(Machine::die);
            case 3 -> quorum.stopped.add(machine);
            case 4 -> someOf(listed).forEach(custodian::rebuild);
            case 5 -> machine.dropped = listed.size() > 1;
            case 6 ->
                IntStream.rangeClosed(1, MOST_VOTERS)
                        .mapToObj(number -> "m" + number)
                        .filter(name -> !custodian.machines.containsKey(name))
                        .findFirst()
                        .ifPresent(this::build);
            case 7 -> {
                // With a voter that is no longer listed, an empty store might never hear of the cluster.
                if (listed.size() == custodian.machines.size()
                        && listed.stream().allMatch(quorum::isVoter)) {
                    custodian.shelf = new FlakyStore.Shelf();
                    custodian.converge();
                    quorum.calm = false;
                }
            }
            default -> {
                custodian.rest();
                custodian.recover(machine.name());
                custodian.await();
            }
        }
        if (world.oneIn(2)) {
            custodian.up();
        }
        custodian.pass(world.random.nextInt(200));
    }

    private List<Machine> someOf(List<Machine> all) {
        Machine certain = world.pick(all);
        return all.stream()
                .filter(machine -> machine == certain || world.oneIn(2))
                .toList();
    }

    private void build(String name) {
        custodian.build(name, name);
    }
}
