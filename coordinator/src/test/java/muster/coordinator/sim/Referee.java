package muster.coordinator.sim;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import muster.coordinator.model.AuditEvent;
import muster.coordinator.model.Decision;
import muster.coordinator.model.Effect;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.NodeState;
import muster.coordinator.plan.Listing;
import muster.protocol.Task;
import muster.steps.Masker;

/** Plays the system being formed, from what steps really do, and checks the promises as they do it. */
final class Referee implements FormedSystem {
    static final String MANAGERS_SECRET = "for-managers-only";
    static final String SHARED_SECRET = "for-every-node";

    /** What one machine has done since it last left. */
    private static final class Life {
        final Set<String> effects = new HashSet<>();
        /** Steps that began, and that nobody has since seen fail or asked to repeat. */
        final Set<String> spent = new HashSet<>();

        String token;
        String version;
        boolean holdsSlot;
        boolean left;
        /** A hook has taken it out of the system. */
        boolean deregistered;
        /** Its last check did not say that it should leave. */
        boolean stays;
        /** A coordinator has recorded it as ready. */
        boolean known;
    }

    /** A step run for another machine. A deliberate new admission has another input. */
    private record Errand(String label, String subject, String input) {
        static Errand of(Task task) {
            return new Errand(task.label(), prefixOf(task), task.input());
        }
    }

    /** A store was lost, or two were in use, so that a coordinator may not know of a node that is out of reach. */
    boolean forgetful;

    /** The plan gives reason to forget a node without evicting it. */
    boolean mayForget;

    final Bans bans = new Bans();

    private final Map<String, Machine> machines;
    private final Map<Machine, Life> lives = new LinkedHashMap<>();
    /** The machines that the system has been told of, by the prefix of the steps that are run for them. */
    private final Map<String, String> admitted = new TreeMap<>();

    private final Map<String, Machine> evictors = new HashMap<>();

    /** The operator has been told that these may still be in the system. */
    private final Set<String> forgotten = new HashSet<>();

    /** Unrepeatable admissions and evictions that began, and that nobody has since seen fail or asked to repeat. */
    private final Set<Errand> errands = new HashSet<>();

    private String token;
    private boolean mayInit = true;
    private int keys;
    private int inits;

    Referee(Map<String, Machine> machines) {
        this.machines = machines;
    }

    @Override
    public int nextKey() {
        return keys++;
    }

    @Override
    public Bans bans() {
        return bans;
    }

    void allowReinit() {
        mayInit = true;
    }

    void allowRepeat(Machine machine, String step) {
        life(machine).effects.removeIf(effect -> effect.equals(step) && step.equals("configure/configure"));
        life(machine).spent.remove(step);
        errands.removeIf(errand -> errand.label().equals(step));
    }

    @Override
    public boolean hasTakenEffect(Machine machine, Task task) {
        return hasTakenEffect(machine, task.label());
    }

    boolean hasTakenEffect(Machine machine, String step) {
        return life(machine).effects.contains(step);
    }

    @Override
    public void recorded(NodeRecord node) {
        World.require(
                node.status().state() == NodeState.READY
                        || !node.status().reason().isBlank(),
                () -> "promise 6: " + node.name() + " is not ready, and has no reason");
        World.require(!node.status().reason().contains("token-"), () -> "promise 4: a reason holds a secret");
        // A known limit: the node here masks nothing, and a new store may hear of its failure before it knows the
        // secret.
        World.require(
                forgetful || node.status().tail().stream().allMatch(Masker.MASK::equals),
                () -> "promise 4: a status holds a secret: " + node.status().tail());
        Machine machine = machines.get(node.name());
        if (node.status().state() == NodeState.READY && machine.key.equals(node.key())) {
            life(machine).known = true;
        }
    }

    /** A node's key is revoked in the decision that ends its removal. */
    @Override
    public void decided(Decision decision) {
        for (AuditEvent event : decision.events()) {
            List<String> listed = decision.revokedKeys().stream()
                    .map(key -> key.substring(0, 16))
                    .filter(prefix -> event.node().equals(admitted.get(prefix)))
                    .toList();
            if (event.kind().equals("evicted")) {
                World.require(
                        listed.isEmpty() || forgetful || listed.stream().allMatch(evictors::containsKey),
                        () -> "promise 5: " + event.node() + " is called evicted, and the system still lists it");
            } else if (event.kind().equals("forgotten")) {
                World.require(
                        mayForget || forgetful,
                        () -> "promise 5: " + event.node() + " was forgotten: " + event.detail());
                listed.forEach(admitted::remove);
                decision.revokedKeys().forEach(key -> forgotten.add(key.substring(0, 16)));
            }
        }
    }

    @Override
    public void ordered(Effect.Run run, Set<String> storedTokens) {
        World.require(
                !run.task().label().equals("join/join")
                        || storedTokens.contains(run.task().context().env().get("TOKEN")),
                () -> "promise 2: a join was ordered before init's outputs were stored");
    }

    @Override
    public void started(Machine machine, Task task) {
        Life life = life(machine);
        String step = task.label();
        if (step.equals("init/init") || step.equals("join/join")) {
            World.require(
                    machine.journal
                            .membership()
                            .filter(membership -> membership.member()
                                    && !membership.hooks().steps().isEmpty())
                            .isPresent(),
                    () -> "promise 5: " + step + " began on " + machine.name() + " before it had its leave hooks");
        }
        // It is sent ahead.
        World.require(
                !step.equals("setup/more") || life.effects.contains("setup/setup"),
                () -> step + " began on " + machine.name() + " before the step before it had succeeded");
        if (Set.of("setup/setup", "setup/more", "init/init", "join/join").contains(step)) {
            World.require(
                    !life.effects.contains(step) && (life.spent.add(step) || task.repeatable()),
                    () -> "promise 3: " + step + " ran again on " + machine.name());
        }
        if (step.equals("configure/configure")) {
            World.require(
                    life.spent.add(step) || task.repeatable(),
                    () -> "promise 3: " + step + " ran again on " + machine.name());
        }
        if (task.scope() == Task.Scope.DELEGATED && !task.repeatable()) {
            // A known limit: with the store lost, the only record of an eviction may be on a leader that is out of
            // reach.
            World.require(
                    errands.add(Errand.of(task)) || (forgetful && step.startsWith("evict/")),
                    () -> "promise 3: " + step + " ran again, on " + machine.name());
        }
        if (step.equals("join/join")) {
            World.require(
                    task.context().env().get("TOKEN").startsWith("token-"),
                    () -> "promise 2: a join began with no token");
        }
        if (step.startsWith("admit/")) {
            Machine joiner = machines.get(task.context().env().get("MUSTER_PEER_NODE"));
            if (joiner.journal != null
                    && joiner.journal.membership().isPresent()
                    && prefixOf(task).equals(prefixOf(joiner))) {
                takeSlot(joiner);
            }
        } else if (step.startsWith("configure/")) {
            takeSlot(machine);
        }
        World.require(
                machine.listing.role().equals("manager")
                        || !task.context().env().containsValue(MANAGERS_SECRET),
                () -> "promise 4: a worker was sent the managers' secret");
    }

    @Override
    public Map<String, String> takeEffect(Machine machine, Task task) {
        Life life = life(machine);
        switch (task.label().split(" ")[0]) {
            case "init/init" -> init(machine);
            case "init/token" -> {
                return Map.of("token", life.token);
            }
            case "admit/admit" -> {
                // A known limit: an admission still running on a leader that is out of reach can land after the
                // eviction.
                if (evictors.getOrDefault(prefixOf(task), machine) == machine && !forgotten.contains(prefixOf(task))) {
                    admitted.put(prefixOf(task), task.context().env().get("MUSTER_PEER_NODE"));
                }
                return Map.of("ticket", "ticket");
            }
            case "init/id", "join/id" -> {
                Machine victim = machines.get("m1");
                return Map.of("id", prefixOf(machine.lies && life(victim).known ? victim : machine));
            }
            case "join/join" -> life.token = task.context().env().get("TOKEN");
            case "configure/configure" -> life.version = task.context().env().get("VERSION");
            case "evict/evict" -> {
                String target = task.context().env().getOrDefault("ID", prefixOf(task));
                admitted.remove(target);
                evictors.put(target, machine);
                // A lie about a node that is gone evicts nobody, and cannot be told from the truth.
                admitted.remove(prefixOf(task));
                World.require(
                        machines.values().stream()
                                .noneMatch(other -> other.member != null
                                        && prefixOf(other).equals(target)
                                        && !life(other).left
                                        && !other.dropped
                                        && !bans.covers(other)),
                        () -> "a live member was evicted by " + task.label());
            }
            default -> {}
        }
        life.effects.add(task.label());
        return Map.of();
    }

    @Override
    public void ended(Machine machine, Task task, int code) {
        // An operator who is asked whether it took effect is asked about the next change.
        if (code == 0 && task.label().equals("configure/configure")) {
            life(machine).effects.remove(task.label());
        }
        if (code == Machine.FAILURE || (code == 0 && task.label().equals("configure/configure"))) {
            life(machine).spent.remove(task.label());
            errands.removeIf(errand -> task.scope() == Task.Scope.DELEGATED && errand.equals(Errand.of(task)));
        } else if (code == 0 && task.label().equals("ready/ready")) {
            life(machine).holdsSlot = false;
        }
    }

    @Override
    public void leaving(Machine machine) {
        World.require(
                life(machine).token == null
                        || !machine.journal
                                .membership()
                                .orElseThrow()
                                .hooks()
                                .steps()
                                .isEmpty(),
                () -> "promise 5: " + machine.name() + " left with no hooks");
        machine.journal.leaveReport().ifPresent(leaveReport -> left(machine));
    }

    @Override
    public int runHook(Machine machine, Task task, World world) {
        Life life = life(machine);
        boolean atShutdown = task.context().env().get("MUSTER_REASON").equals("shutdown");
        if (task.action().kind() == Task.Kind.STAY_IF) {
            life.stays = task.label().equals("leave/first") ? world.oneIn(2) : !life.deregistered;
            return life.stays ? world.pick(List.of(0, 0, 127, Machine.KILLED)) : Machine.FAILURE;
        }
        if (task.label().equals("leave/try") && atShutdown && !life.deregistered && world.oneIn(2)) {
            return 0;
        }
        World.require(
                life.effects.add(task.label()),
                () -> "promise 3: the hook " + task.label() + " ran again on " + machine.name());
        World.require(
                !life.stays || !atShutdown || task.label().equals("leave/try"),
                () -> "promise 5: " + machine.name() + " left, though its check did not say so");
        life.deregistered = true;
        left(machine);
        return 0;
    }

    @Override
    public void left(Machine machine) {
        life(machine).left = true;
    }

    @Override
    public void stopped(Machine machine, boolean powerOff) {
        World.require(
                !powerOff || life(machine).token == null || life(machine).left || life(machine).stays,
                () -> "promise 5: " + machine.name() + " powered off without leaving");
    }

    @Override
    public void reborn(Machine machine) {
        if (machine.listing.role().equals("manager")) {
            bans.leaderForgot();
        }
        lives.remove(machine);
    }

    void checkConverged(List<Listing> nodes, String version) {
        for (Listing node : nodes) {
            Machine machine = machines.get(node.name());
            Life life = life(machine);
            World.require(
                    !life.left && token.equals(life.token) && Objects.equals(version, life.version),
                    () -> "up succeeded, and " + node.name() + " is not a configured member");
            World.require(
                    admitted.remove(prefixOf(machine)) != null,
                    () -> "up succeeded, and the system does not list " + node.name());
            World.require(
                    node.role().equals("manager") || !new String(machine.read(), UTF_8).contains(MANAGERS_SECRET),
                    () -> "promise 4: a worker's journal holds the managers' secret");
        }
        World.require(forgetful || admitted.isEmpty(), () -> "promise 5: never evicted: " + admitted.values());
    }

    private void init(Machine founder) {
        World.require(mayInit || forgetful, () -> "promise 1: a second init, on " + founder.name());
        lives.forEach((other, life) -> World.require(
                other.destroyed
                        || other.dropped
                        || life.left
                        || life.token == null
                        || !other.listing.role().equals("manager"),
                () -> "promise 1: init on " + founder.name() + " while " + other.name() + " is a member"));
        mayInit = false;
        token = "token-" + ++inits;
        life(founder).token = token;
        admitted.clear();
        admitted.put(prefixOf(founder), founder.name());
    }

    private void takeSlot(Machine taker) {
        Life taking = life(taker);
        lives.forEach((other, life) -> World.require(
                forgetful
                        || other == taker
                        || !life.holdsSlot
                        || life.left
                        || other.destroyed
                        || other.dropped
                        || taking.left
                        || taker.dropped
                        || !taker.listing.role().equals("manager")
                        || !other.listing.role().equals("manager"),
                () -> "parallel: " + taker.name() + " took the slot that " + other.name() + " holds"));
        taking.holdsSlot = true;
    }

    private static String prefixOf(Task task) {
        return task.id().split("/")[1];
    }

    private static String prefixOf(Machine machine) {
        return machine.key.substring(0, 16);
    }

    private Life life(Machine machine) {
        return lives.computeIfAbsent(machine, unused -> new Life());
    }
}
