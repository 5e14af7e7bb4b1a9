package muster.coordinator.sim;

import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import muster.coordinator.model.Consent;

/**
 * Any command may follow any interrupted one, from any store, with voters at any stage. Mishaps strike only while no step
 * is under way, so Muster could always have known of them.
 */
final class Interruptions {
    private static final int MOST_VOTERS = 5;

    private final Custodian custodian;
    private final World world;
    private final Quorum quorum;
    private final List<FlakyStore.Shelf> stores = new ArrayList<>();
    private final List<Machine> strangers = new ArrayList<>();
    private int values;

    Interruptions(Custodian custodian) {
        this.custodian = custodian;
        world = custodian.world;
        quorum = custodian.quorum;
    }

    void run() {
        custodian.applied =
                custodian.listed().stream().map(machine -> machine.listing).toList();
        stores.add(custodian.shelf);
        for (int commands = 2 + world.random.nextInt(6); commands > 0; commands--) {
            // An operator mostly turns to the machine that has just had trouble.
            Machine subject = world.pick(custodian.listed());
            while (world.oneIn(2)) {
                custodian.rest();
                subject = world.pick(custodian.listed());
                mishap(subject);
                custodian.rest();
            }
            chooseStore();
            command((world.oneIn(3) ? world.pick(custodian.listed()) : subject).name());
            if (world.oneIn(3)) {
                custodian.await();
            } else {
                custodian.pass(world.random.nextInt(world.pick(List.of(30, 100, 300))));
            }
            custodian.interrupt();
        }
        mendWhatAnOperatorCan();
        custodian.converge();
    }

    private void mishap(Machine machine) {
        boolean room = custodian.listed().size() < MOST_VOTERS;
        String name = "n" + custodian.built();
        switch (world.random.nextInt(12)) {
            case 0, 1 -> note(machine, "has its daemon stopped", () -> quorum.stopped.add(machine));
            case 2 -> note(machine, "is destroyed", () -> custodian.destroy(machine));
            case 3 -> note(machine, "is cut off from coordinators", () -> machine.cutOff = true);
            case 4 -> note(machine, "and every other is in reach and started", this::restartAll);
            case 5 -> Optional.of(name).filter(unused -> room).ifPresent(unused -> custodian.build(name, name));
            case 6 ->
                Optional.of(name)
                        .filter(unused -> room)
                        .ifPresent(unused -> quorum.hollow.add(custodian.build(name, name)));
            case 7 -> {
                custodian.deposed.add(machine);
                custodian.build(machine.name(), machine.name() + "-at-" + name);
            }
            case 8 -> custodian.plan = custodian.plan.with((world.oneIn(2) ? Quorum.BAD_VALUE : "good") + ++values);
            case 9 -> addStranger(name);
            case 10 ->
                note(
                        machine,
                        "has its daemon stopped, and a minority is cut off from coordinators",
                        () -> strand(machine));
            default -> note(machine, "and every other fails to list the members", () -> quorum.listFails = true);
        }
    }

    /** The machines in reach are then a bare majority, of which this one cannot be spared. */
    private void strand(Machine machine) {
        quorum.stopped.add(machine);
        custodian.listed().stream()
                .filter(other -> other != machine)
                .limit(Math.max(0, quorum.size() - 1) / 2)
                .forEach(other -> other.cutOff = true);
    }

    /** Without {@code members}, Muster could not know of one. */
    private void addStranger(String name) {
        if (custodian.plan.listsMembers() && quorum.hasQuorum()) {
            Machine stranger = custodian.build(name, name);
            custodian.machines.remove(name);
            stranger.destroyed = true;
            strangers.add(stranger);
            note(stranger, "is added by hand, and never starts", () -> quorum.addByHand(stranger));
        }
    }

    private void chooseStore() {
        if (world.oneIn(6)) {
            quorum.storeLost = true;
            stores.add(new FlakyStore.Shelf());
            custodian.shelf = stores.get(stores.size() - 1);
        } else if (world.oneIn(4)) {
            custodian.shelf = world.pick(stores);
        }
        world.note("", "with the store " + stores.indexOf(custodian.shelf));
    }

    private void command(String node) {
        switch (world.random.nextInt(16)) {
            case 0, 1, 2, 3, 4 -> custodian.remove(node);
            case 5, 6, 7 -> custodian.recover(node);
            case 8 -> custodian.retry(node);
            case 9 -> custodian.up(false, new Consent(List.of(), false, true, true));
            case 10 -> {
                if (world.oneIn(3)) {
                    quorum.mayInit = true;
                    quorum.forming = true;
                    custodian.down();
                }
            }
            case 11 -> {
                custodian.plan = custodian.plan.with("good" + ++values);
                custodian.up();
            }
            default -> custodian.up();
        }
    }

    private void restartAll() {
        Stream.concat(custodian.machines.values().stream(), custodian.deposed.stream())
                .forEach(machine -> machine.cutOff = false);
        quorum.stopped.removeIf(quorum::hasCopy);
    }

    private void mendWhatAnOperatorCan() {
        custodian.rest();
        restartAll();
        strangers.forEach(quorum::removeByHand);
        quorum.listFails = false;
        custodian.plan = custodian.plan.with("last");
        custodian.listed().stream()
                .filter(machine -> machine.destroyed || quorum.hollow.contains(machine))
                .forEach(custodian::rebuild);
    }

    private void note(Machine machine, String what, Runnable mishap) {
        machine.log(what);
        mishap.run();
    }
}
