package muster.coordinator.sim;

import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Stream;
import muster.coordinator.engine.steps.Probes;
import muster.coordinator.model.AuditEvent;
import muster.coordinator.model.Decision;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.Stage;
import muster.coordinator.model.SystemMember;
import muster.protocol.Task;
import muster.protocol.util.Json;

/**
 * A small model of a system with a quorum, which checks promises 7 and 8. Like Consul, it lets a voter go whatever that
 * costs, and like a careless plan it deletes a removed voter's data. So any care is Muster's.
 */
final class Quorum implements FormedSystem {
    static final String ID = "ours";
    static final String BAD_VALUE = "bad";

    /** Those whose daemon is stopped, though the machine runs. */
    final Set<Machine> stopped = new HashSet<>();

    /** Nothing has gone wrong since the steps under way were ordered, so Muster has no excuse. */
    boolean calm;

    boolean mayInit = true;

    /** Somebody has asked for {@code down}, which gives the quorum and the data up. */
    boolean givenUp;

    /** The cluster has yet to be ready for the first time, so it holds nothing. */
    boolean forming = true;

    /** Once every voter has been destroyed, a new store has no sign of the cluster. */
    boolean storeLost;

    boolean listFails;

    /** While machines are being replaced with nothing amiss, there are never fewer voters than this. */
    int fewest;

    /** Their joins fail. */
    final Set<Machine> broken = new HashSet<>();

    /** Their joins succeed and give them a vote, and their daemons never start. */
    final Set<Machine> hollow = new HashSet<>();

    private final Set<Machine> voters = new LinkedHashSet<>();

    /** Those with a copy of the data, however old. */
    private final Set<Machine> copies = new HashSet<>();

    /** Their agents have run the leave hooks, and answer no question until they have started afresh. */
    private final Set<Machine> mute = new HashSet<>();

    private final Set<Machine> restarting = new HashSet<>();
    private final Set<Machine> misconfigured = new HashSet<>();
    private final Set<String> atRest = new HashSet<>();
    private final Map<String, Machine> byKey = new HashMap<>();
    private final Bans bans = new Bans();
    private int keys;

    void formByHand(List<Machine> machines) {
        machines.forEach(this::add);
        mayInit = false;
    }

    void addByHand(Machine machine) {
        voters.add(machine);
    }

    void removeByHand(Machine machine) {
        voters.remove(machine);
    }

    /** Of the voters that are down, starts the chosen ones or, where that cannot be done, takes them off the list. */
    void startOrRemoveByHand(Predicate<Machine> chosen) {
        stopped.removeIf(machine -> chosen.test(machine) && hasCopy(machine));
        if (hasQuorum()) {
            voters.removeIf(voter -> chosen.test(voter) && !runs(voter));
        }
    }

    /** No change is run on a machine that the list no longer has. */
    void mendSettingsByHand(Machine machine) {
        misconfigured.remove(machine);
    }

    boolean hasQuorum() {
        return isMost(this::runs);
    }

    /** No machine could bring it back by being started. */
    boolean isLostForGood() {
        return !isMost(voter -> !voter.destroyed && copies.contains(voter));
    }

    boolean isVoter(Machine machine) {
        return voters.contains(machine);
    }

    int size() {
        return voters.size();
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
            case "members" -> works(machine) && !listFails;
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
    public void recorded(NodeRecord node) {
        if (node.removal() != null && !node.removal().isPending()) {
            return;
        }
        if (node.progress().stage() == Stage.MEMBER && node.progress().recovery() == null) {
            atRest.add(node.key());
        } else {
            atRest.remove(node.key());
        }
    }

    @Override
    public void started(Machine machine, Task task) {
        if (!phaseOf(task).equals("leave")) {
            mute.remove(machine);
        }
        byKey.put(machine.key.substring(0, 16), machine);
        if (task.label().equals("configure/restart")) {
            boolean had = hasQuorum();
            restarting.add(machine);
            // With one or two voters, no restart could keep the quorum.
            require(
                    !had || hasQuorum() || voters.size() < 3 || forming,
                    "changing " + machine.name() + " cost the quorum");
        }
    }

    @Override
    public void ended(Machine machine, Task task, int code) {
        if (task.label().equals("configure/restart")) {
            restarting.remove(machine);
        }
    }

    @Override
    public void leaving(Machine machine) {
        mute.add(machine);
        restarting.remove(machine);
    }

    @Override
    public void died(Machine machine) {
        restarting.remove(machine);
    }

    @Override
    public Map<String, String> takeEffect(Machine machine, Task task) {
        switch (task.label().split(" ")[0]) {
            case "detect/1" -> {
                return Map.of(Probes.ANSWER, voters.contains(machine) ? ID : "");
            }
            case "leads/1" -> {
                return Map.of(Probes.ANSWER, leads(machine) ? "yes" : "");
            }
            case "members/1" -> {
                return Map.of(
                        Probes.ANSWER,
                        Json.text(voters.stream()
                                .map(voter -> new SystemMember(
                                        voter.listing.address().host(), voter.name(), true, leads(voter), runs(voter)))
                                .toList()));
            }
            case "init/1" -> {
                World.require(
                        mayInit
                                || (storeLost
                                        && voters.stream()
                                                .allMatch(voter -> voter.destroyed || !copies.contains(voter))),
                        () -> "promise 8: init on " + machine.name() + " gave the data up");
                mayInit = false;
                voters.clear();
                copies.clear();
                add(machine);
            }
            case "join/1" -> add(machine);
            case "evict/1" -> remove(byKey.get(task.id().split("/")[1]));
            case "configure/restart" -> {
                misconfigured.remove(machine);
                if (task.context().env().get("VALUE").startsWith(BAD_VALUE)) {
                    misconfigured.add(machine);
                }
            }
            case "recover/force" -> {
                // Nobody could know of a quorum that is held only by machines out of reach, or by one that `down` has
                // dismissed.
                World.require(
                        !hasQuorum()
                                || voters.equals(Set.of(machine))
                                || voters.stream()
                                        .noneMatch(voter -> runs(voter)
                                                && answers(voter)
                                                && voter != machine
                                                && !(givenUp && mute.contains(voter))),
                        () -> "promise 8: a cluster that had a quorum was recovered on " + machine.name());
                voters.clear();
                hollow.remove(machine);
                add(machine);
            }
            default -> {}
        }
        return Map.of();
    }

    /** At shutdown it steps down only if it can be spared, and may not say truly whether it did. */
    @Override
    public int runHook(Machine machine, Task task, World world) {
        String reason = task.context().env().get("MUSTER_REASON");
        if (task.action().kind() == Task.Kind.STAY_IF) {
            return voters.contains(machine) != world.oneIn(4) ? 0 : Machine.FAILURE;
        }
        boolean spared =
                voters.stream().filter(voter -> voter != machine && runs(voter)).count() * 2 > voters.size() - 1;
        if (works(machine) && (reason.equals("shutdown") ? spared && !world.oneIn(3) : voters.size() > 1)) {
            require(
                    !reason.equals("remove")
                            || !atRest.contains(machine.key)
                            || voters.stream().allMatch(this::runs),
                    "the working " + machine.name() + " was removed while another voter was down");
            remove(machine);
        }
        // Its settings go with its membership. No change could mend them in a node that joins afresh.
        if (!reason.equals("shutdown")) {
            misconfigured.remove(machine);
        }
        if (reason.equals("remove") && copies.remove(machine)) {
            require(copies.stream().anyMatch(other -> !other.destroyed), "the last copy went with " + machine.name());
            stopped.add(machine);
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
                            || givenUp
                            || !event.kind().equals("evicted")
                            || gone.isEmpty()
                            || !gone.stream().allMatch(voters::contains),
                    () -> "promise 7: " + event.node() + " is called evicted, and is still a voter");
        }
    }

    private void add(Machine machine) {
        voters.add(machine);
        stopped.remove(machine);
        if (!hollow.contains(machine)) {
            copies.add(machine);
        }
    }

    private void remove(Machine machine) {
        boolean held = isMost(voter -> runs(voter) && answers(voter));
        boolean hope = isMost(Quorum::answers);
        voters.remove(machine);
        require(!held || hasQuorum(), "removing " + machine.name() + " cost the quorum");
        require(
                !hope || isMost(Quorum::answers),
                "the machines in reach could hold a quorum until " + machine.name() + " was removed");
        World.require(
                voters.size() >= fewest, () -> "promise 8: " + machine.name() + " went before its successor came");
    }

    private void require(boolean kept, String breach) {
        World.require(kept || !calm || givenUp, () -> "promise 8: " + breach);
    }

    private boolean leads(Machine machine) {
        return voters.stream().limit(1).anyMatch(machine::equals);
    }

    private boolean works(Machine machine) {
        return runs(machine) && voters.contains(machine) && hasQuorum();
    }

    private boolean runs(Machine machine) {
        return machine.member != null
                && Stream.of(stopped, restarting, misconfigured, hollow).noneMatch(down -> down.contains(machine));
    }

    private boolean isMost(Predicate<Machine> some) {
        return voters.stream().filter(some).count() * 2 > voters.size();
    }

    private static boolean answers(Machine machine) {
        return machine.isInReach();
    }

    private static String phaseOf(Task task) {
        return task.label().split("/")[0];
    }
}
