package muster.coordinator.sim;

import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.api.StatusReport;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Consent;
import muster.coordinator.model.Goal;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.Outcome;
import muster.coordinator.model.Snapshot;
import muster.coordinator.model.Status;
import muster.coordinator.plan.Listing;
import muster.coordinator.report.Reports;
import muster.protocol.Endpoint;
import muster.protocol.LeaveReport;

/** The machines of a quorum simulation, and an operator who runs one command at a time and does only what Muster says. */
final class Custodian {
    private static final int MAX_EVENTS = 40_000;
    private static final int MOST_TRIES = 20;

    final World world;
    final Quorum quorum = new Quorum();

    /** By name. */
    final Map<String, Machine> machines = new TreeMap<>();

    /** Replaced in the list, and running until a run succeeds. */
    final List<Machine> deposed = new ArrayList<>();

    FlakyStore.Shelf shelf = new FlakyStore.Shelf();
    QuorumPlan plan;

    /** The list of the last apply that succeeded. */
    List<Listing> applied = List.of();

    private final Map<String, Machine> byHost = new TreeMap<>();
    private final Set<Machine> refusedSurvivors = new HashSet<>();
    private final Operator operator;
    private Operator.Process coordinator;
    private Supplier<Optional<Outcome>> outcome = Optional::empty;
    private boolean movedAside;
    private int built;
    private int commands;

    Custodian(World world) {
        this.world = world;
        plan = QuorumPlan.pick(world);
        operator = new Operator(world, quorum, byHost);
    }

    List<Machine> listed() {
        return machines.values().stream().filter(machine -> !machine.dropped).toList();
    }

    int built() {
        return built;
    }

    Machine build(String name, String host) {
        Machine machine = new Machine(
                world, quorum, new Listing(name, "manager", new Endpoint(host, 1), null, name + "." + ++built));
        machines.put(name, machine);
        byHost.put(host, machine);
        machine.bootsAt = world.now + 7_000;
        world.after(7_000, machine::boot);
        return machine;
    }

    void destroy(Machine machine) {
        machine.destroyed = true;
        machine.die();
    }

    void rebuild(Machine machine) {
        destroy(machine);
        build(machine.name(), machine.listing.address().host());
    }

    void up(boolean reinit, Consent consent) {
        start(() -> {
            coordinator = operator.up(
                    shelf,
                    plan.plan(),
                    listed().stream().map(machine -> machine.listing).toList(),
                    reinit,
                    applied,
                    consent);
            outcome = coordinator.engine::outcome;
        });
    }

    void up() {
        up(false, Consent.NONE);
    }

    void down() {
        quorum.givenUp = true;
        start(() -> {
            open(Goal.Mode.DOWN);
            outcome = coordinator.engine::outcome;
        });
    }

    void remove(String name) {
        start(() -> {
            open(Goal.Mode.OBSERVE);
            world.note("", "remove " + name);
            coordinator.ask(engine -> {
                engine.remove(List.of(name), false, false, "me");
                engine.pursue(goal(Goal.Mode.REMOVE), world.now);
            });
            outcome = () -> coordinator.engine.removalOutcome(List.of(name));
        });
    }

    /** Whether or not there is a quorum: it is for Muster to refuse. */
    void recover(String name) {
        start(() -> {
            open(Goal.Mode.OBSERVE);
            world.note("", "recover " + name);
            coordinator.ask(engine -> engine.prepareRecovery(name));
            settle(coordinator.engine::hasJudgedRecovery);
            coordinator.ask(engine -> {
                engine.recover(name, false, "me");
                engine.pursue(goal(Goal.Mode.REMOVE), world.now);
            });
            outcome = () -> coordinator.engine.recoveryOutcome(name);
        });
    }

    void retry(String name) {
        start(() -> {
            open(Goal.Mode.OBSERVE);
            coordinator.retry(name, false);
            outcome = () -> Optional.of(Outcome.DONE);
        });
    }

    void interrupt() {
        Optional.ofNullable(coordinator).ifPresent(Operator.Process::kill);
    }

    /** Ends the command, and lets the steps that it began come to their end. */
    void rest() {
        interrupt();
        world.healed = true;
        settle(() -> false);
    }

    void pass(int events) {
        IntStream.range(0, events).forEach(event -> world.step());
    }

    /** How the last command ends; empty if it times out. */
    Optional<Outcome> await() {
        long deadline = world.now + 120_000;
        settle(() -> (coordinator.isAtRest() && Operator.unlessRefused(outcome).isPresent()) || world.now > deadline);
        return Operator.unlessRefused(outcome);
    }

    /** Runs {@code up}, and follows its advice, until it succeeds. */
    void converge() {
        world.note("", "the faults end");
        rest();
        quorum.calm = true;
        up();
        for (int tries = 0; tries < MOST_TRIES; tries++) {
            Outcome ended = await().orElseThrow(() -> new World.Broken("no convergence: a request timed out"));
            Snapshot snapshot = coordinator.engine.snapshot();
            world.note("", ended);
            rest();
            if (ended.exit() == Exit.DONE) {
                quorum.requireMembers(listed());
                quorum.forming = false;
                quorum.givenUp = false;
                return;
            }
            followAdvice(ended, snapshot);
        }
        throw new World.Broken("no convergence: up kept failing");
    }

    /** Ends by starting the next {@code up}. */
    private void followAdvice(Outcome ended, Snapshot snapshot) {
        StatusReport report = Reports.status("sim", snapshot, world.now, null, List.of(), true);
        String advice = ended.message() + String.join("\n", report.problems());
        String fixes = report.nodes().stream()
                .filter(node -> node.reason() != null)
                .map(node -> node.name() + ": " + node.reason() + ". " + node.fix())
                .collect(Collectors.joining("\n"));
        Optional<Machine> survivor = Stream.concat(machines.values().stream(), deposed.stream())
                .filter(machine -> quorum.hasCopy(machine) && !machine.destroyed && !refusedSurvivors.contains(machine))
                .filter(machine -> advice.contains("muster recover " + machine.name())
                        || advice.matches("(?s).*\\(or [^)]*\\b" + machine.name() + "\\b.*")
                        || (advice.contains("muster recover NODE") && !machine.dropped && isKnown(machine, snapshot)))
                .findFirst();
        world.note("", advice + "\n" + fixes);
        Optional<NodeRecord> cutOff = snapshot.nodes().stream()
                .filter(node -> node.status().cause() == Cause.RECOVERY_CUT_OFF)
                .findFirst();
        if (advice.contains("--cancel-down") || cutOff.isPresent()) {
            up(false, new Consent(List.of(), false, advice.contains("--cancel-down"), true));
            return;
        }
        Optional<NodeRecord> forced = snapshot.nodes().stream()
                .filter(node -> node.status().cause() == Cause.RECOVERY_FORCED)
                .findFirst();
        if (forced.isPresent()) {
            boolean othersAreBack = quorum.hasQuorum() && quorum.size() > 1;
            if (othersAreBack) {
                remove(forced.get().handle());
            } else {
                recover(forced.get().handle());
            }
            await();
        } else if (advice.matches("(?s).*[Mm]ove (it|this store) aside.*")
                || snapshot.nodes().stream()
                        .anyMatch(node -> node.status().reason().contains("move it aside"))) {
            shelf = new FlakyStore.Shelf();
        } else if (advice.contains("list any such machine again")) {

            machines.values().forEach(machine -> machine.dropped = false);
        } else if (quorum.isLostForGood() && survivor.isPresent()) {
            recover(survivor.get().name());
            // Only after a `down` may a machine with a copy be no way on.
            if (await().filter(recovery -> recovery.exit() != Exit.DONE).isPresent() && quorum.givenUp) {
                refusedSurvivors.add(survivor.get());
            }
        } else if (ended.message().contains("--reinit") || fixes.contains("--reinit")) {
            World.require(
                    quorum.isLostForGood() || quorum.givenUp,
                    () -> "promise 8: --reinit is advised, and the voters are there");
            refusedSurvivors.clear();
            quorum.mayInit = true;
            quorum.forming = true;
            up(true, Consent.NONE);
            return;
        } else {
            snapshot.nodes().forEach(this::mend);
            if (fixes.contains("start it, or take it out by hand")) {
                quorum.startOrRemoveByHand(machine -> fixes.contains(machine.name() + " at "));
            }
            if (advice.contains("as shown below") || fixes.contains("mend the cause")) {
                deposed.forEach(quorum::mendSettingsByHand);
            }
        }
        rest();
        up();
    }

    /** Muster has forgotten a machine that was replaced and is out, so its name means its successor. */
    private boolean isKnown(Machine machine, Snapshot snapshot) {
        return !deposed.contains(machine)
                || snapshot.nodes().stream().anyMatch(node -> node.key().equals(machine.key));
    }

    private void mend(NodeRecord node) {
        Machine machine = machines.get(node.name());
        Cause cause = node.status().cause();
        boolean failing = cause == Cause.UNHEALTHY
                || (cause == Cause.STEP_FAILED && node.progress().stage().joined() && node.removal() == null);
        if (node.status().reason().equals(Status.UNEXPECTED_BLANK)) {
            remove(node.name());
            if (await().filter(removal -> removal.exit() == Exit.DONE).isEmpty()) {
                takeTheOtherWaysPastABlank(machine);
            }
        } else if (failing && !quorum.stopped.remove(machine) && !quorum.isVoter(machine) && quorum.hasQuorum()) {
            remove(node.name());
            if (await().filter(removal -> removal.message().contains("run `muster down`"))
                            .isPresent()
                    && quorum.givenUp) {
                down();
                await();
            }
        } else if (cause == Cause.QUORUM || node.removal() != null) {
            quorum.stopped.removeIf(quorum::hasCopy);
        } else if (cause == Cause.REVOKED) {
            quorum.calm = false;
            machine.member.intendToRejoin();
            machine.member.leave(LeaveReport.Reason.REMOVE).thenRun(machine.member::askToRejoin);
            rest();
            quorum.calm = true;
        } else if (cause == Cause.OUTCOME_UNKNOWN) {
            retry(node.name());
        }
    }

    /** Only a {@code down} has a member start afresh behind a store's back. */
    private void takeTheOtherWaysPastABlank(Machine machine) {
        if (quorum.givenUp && !movedAside) {
            movedAside = true;
            shelf = new FlakyStore.Shelf();
        } else if (quorum.givenUp) {
            Listing old = machine.listing;
            machine.listing = new Listing(old.name(), old.role(), old.address(), null, old.id() + "-new");
        }
    }

    private void start(Runnable command) {
        interrupt();
        try {
            command.run();
        } catch (MusterException e) {
            world.note("", e.getMessage());
            outcome = () -> Optional.of(new Outcome(e.exit(), e.getMessage()));
            interrupt();
        }
    }

    /** Only an empty store takes the node list from the command. */
    private void open(Goal.Mode mode) {
        Goal goal = goal(mode);
        List<Listing> nodes = shelf.values.isEmpty()
                ? listed().stream().map(machine -> machine.listing).toList()
                : null;
        coordinator = operator.start(shelf, new Goal(mode, goal.plan(), nodes, false, false, goal.run(), "me"));
        settle(() -> coordinator.isAtRest() && coordinator.engine.hasTriedAll());
    }

    private Goal goal(Goal.Mode mode) {
        return new Goal(mode, plan.plan(), null, false, false, "command" + ++commands, "me");
    }

    private void settle(BooleanSupplier done) {
        for (int events = 0; !done.getAsBoolean() && world.step(); events++) {
            World.require(events < MAX_EVENTS, () -> "no convergence: it never rests");
        }
    }
}
