package muster.coordinator.sim;

import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import muster.coordinator.model.AuditEvent;
import muster.coordinator.model.Decision;
import muster.protocol.Task;

/**
 * A small model of a system with a quorum, which checks promises 7 and 8. Like Consul, it lets a voter go whatever that
 * costs, so any care is Muster's.
 */
final class Quorum implements FormedSystem {
    static final String ID = "ours";

    /** Those whose daemon is stopped, though the machine runs. */
    final Set<Machine> stopped = new HashSet<>();
    /** Nothing has gone wrong since the coordinator at work began, so it has no excuse. */
    boolean calm;

    boolean mayInit = true;
    /** While machines are being replaced with nothing amiss, there are never fewer voters than this. */
    int fewest;
    /** Their joins fail. */
    final Set<Machine> broken = new HashSet<>();

    private final Set<Machine> voters = new LinkedHashSet<>();
    /** Those with a copy of the data, however old. */
    private final Set<Machine> copies = new HashSet<>();

    private final Map<String, Machine> byKey = new HashMap<>();
    private final Bans bans = new Bans();
    private int keys;

    void formByHand(List<Machine> machines) {
        voters.addAll(machines);
        copies.addAll(machines);
        mayInit = false;
    }

    boolean hasQuorum() {
        return isMajority(voters.stream().filter(this::runs).count(), voters.size());
    }

    /** No machine could bring it back by being started. */
    boolean isLostForGood() {
        return !isMajority(voters.stream().filter(voter -> !voter.destroyed).count(), voters.size());
    }

    boolean isVoter(Machine machine) {
        return voters.contains(machine);
    }

    boolean hasCopy(Machine machine) {
        return copies.contains(machine);
    }

    void requireMembers(Collection<Machine> listed) {
        World.require(hasQuorum(), () -> "promise 7: up succeeded with no quorum");
        listed.forEach(machine -> World.require(
                works(machine), () -> "promise 7: up succeeded, and " + machine.name() + " is not a working voter"));
    }

    @Override
    public int nextKey() {
        return keys++;
    }

    @Override
    public Bans bans() {
        return bans;
    }

    @Override
    public boolean allows(Machine machine, Task task) {
        return switch (phaseOf(task)) {
            case "admit", "drain", "evict", "ready", "check" -> works(machine);
            case "join" -> hasQuorum() && !broken.contains(machine);
            case "recover" -> copies.contains(machine);
            default -> true;
        };
    }

    @Override
    public boolean hasTakenEffect(Machine machine, Task task) {
        return voters.contains(machine);
    }

    @Override
    public void started(Machine machine, Task task) {
        byKey.put(machine.key.substring(0, 16), machine);
    }

    @Override
    public Map<String, String> takeEffect(Machine machine, Task task) {
        switch (phaseOf(task)) {
            case "detect" -> {
                return Map.of("answer", voters.contains(machine) ? ID : "");
            }
            case "leads" -> {
                return Map.of("answer", voters.stream().limit(1).anyMatch(machine::equals) ? "yes" : "");
            }
            case "init" -> {
                World.require(mayInit, () -> "promise 8: init on " + machine.name() + " gave the data up");
                mayInit = false;
                voters.clear();
                copies.clear();
                add(machine);
            }
            case "join" -> add(machine);
            case "evict" -> remove(byKey.get(task.id().split("/")[1]));
            case "recover" -> {
                World.require(
                        !hasQuorum() || voters.equals(Set.of(machine)),
                        () -> "promise 8: a cluster that had a quorum was recovered on " + machine.name());
                voters.clear();
                add(machine);
            }
            default -> {}
        }
        return Map.of();
    }

    /** At shutdown it steps down only if it can be spared, and may not say truly whether it did. */
    @Override
    public int runHook(Machine machine, Task task, World world) {
        boolean atShutdown = task.context().env().get("MUSTER_REASON").equals("shutdown");
        if (task.action().kind() == Task.Kind.STAY_IF) {
            return voters.contains(machine) != world.oneIn(4) ? 0 : Machine.FAILURE;
        }
        boolean spared = isMajority(
                voters.stream().filter(voter -> voter != machine && runs(voter)).count(), voters.size() - 1);
        if (works(machine) && (atShutdown ? spared && !world.oneIn(3) : voters.size() > 1)) {
            remove(machine);
        }
        return 0;
    }

    @Override
    public void decided(Decision decision) {
        for (AuditEvent event : decision.events()) {
            List<Machine> gone = decision.revokedKeys().stream()
                    .map(key -> byKey.get(key.substring(0, 16)))
                    .filter(machine -> machine != null && machine.name().equals(event.node()))
                    .toList();
            World.require(
                    !calm
                            || !event.kind().equals("evicted")
                            || gone.isEmpty()
                            || !gone.stream().allMatch(voters::contains),
                    () -> "promise 7: " + event.node() + " is called evicted, and is still a voter");
        }
    }

    private void add(Machine machine) {
        voters.add(machine);
        copies.add(machine);
        stopped.remove(machine);
    }

    private void remove(Machine machine) {
        boolean had = hasQuorum();
        voters.remove(machine);
        World.require(!calm || !had || hasQuorum(), () -> "promise 8: removing " + machine.name() + " cost the quorum");
        World.require(
                voters.size() >= fewest, () -> "promise 8: " + machine.name() + " went before its successor came");
    }

    private boolean works(Machine machine) {
        return runs(machine) && voters.contains(machine) && hasQuorum();
    }

    private boolean runs(Machine machine) {
        return machine.member != null && !stopped.contains(machine);
    }

    private static boolean isMajority(long some, int all) {
        return some * 2 > all;
    }

    private static String phaseOf(Task task) {
        return task.label().split("/")[0];
    }
}
