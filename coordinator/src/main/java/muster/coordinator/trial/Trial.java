package muster.coordinator.trial;

import static java.util.Objects.requireNonNull;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.stream.Stream;
import muster.coordinator.MusterException;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Plan;
import muster.protocol.Membership;
import muster.protocol.Task;

/** Tries each promise in turn on one cluster, while a client writes. */
public final class Trial {
    /** Without these the test cannot judge a cluster. */
    private static final List<Phase> NEEDED = List.of(Phase.MEMBERS, Phase.CHECK);

    private final Setting setting;

    private final Client client;
    private final Life life;

    public Trial(Setting setting, Machines machines, Driver driver) {
        this.setting = setting;
        Cluster cluster = new Cluster(setting, machines, driver);
        Witness witness = new Witness(machines, cluster::facts);
        client = new Client(witness, cluster::votersInService);
        life = new Life(setting, machines, driver, cluster, witness, client);
    }

    /** What a recipe must have, and this one lacks, before it can be tested at all. */
    public static List<String> essentialsLackedBy(Plan plan) {
        Map<String, String> files = requireNonNull(plan.recipe()).files();
        return Stream.concat(
                        NEEDED.stream()
                                .filter(phase -> !plan.leaderRole().has(phase))
                                .map(phase -> "the phase `" + phase.key() + "`"),
                        Stream.of(Witness.WRITE, Witness.READ).filter(path -> !files.containsKey(path)))
                .toList();
    }

    /** The phases that it could have, and does not. */
    public static List<String> phasesLackedBy(Plan plan) {
        return Stream.of(Phase.DETECT, Phase.PREPARE, Phase.READY, Phase.RECOVER, Phase.DRAIN, Phase.LEAVE, Phase.EVICT)
                .filter(phase -> !plan.leaderRole().has(phase))
                .map(Phase::key)
                .toList();
    }

    /** Before anything is put on them. On a real machine, a {@code detect} that cannot tell is as bad as one that finds a cluster. */
    public static void requireBlank(Setting setting, Shells shells, List<Listing> machines) {
        Witness witness = new Witness(shells, () -> new Facts(setting.plan(), machines, Map.of()));
        for (Listing machine : machines) {
            if (shells.areUnderSystemd()
                    && !requireNonNull(setting.plan().roles().get(machine.role()))
                            .has(Phase.DETECT)) {
                throw MusterException.refused("the recipe has no `detect`, so nothing can tell whether "
                        + machine.name() + " holds a cluster. Add that phase, or test on stand-ins");
            }
            Ran found = witness.probe(machine.name(), Phase.DETECT);
            if (found.code() == Task.FOREIGN
                    || (found.succeeded() && !found.out().isBlank())) {
                throw MusterException.refused("`detect` finds a cluster, or its data, on " + machine.name() + ": "
                        + found.lastWords() + "\nNothing was changed. "
                        + (shells.areUnderSystemd()
                                ? "Give the test blank machines."
                                : "On a blank machine, `detect` must print nothing."));
            }
            if (!found.succeeded() && shells.areUnderSystemd()) {
                throw MusterException.refused(
                        "`detect` cannot tell whether " + machine.name() + " holds a cluster: " + found.lastWords()
                                + "\nNothing was changed. The test asks before `setup` has run, so install the system's programs first.");
            }
        }
    }

    /** @param wanted the cluster is formed, and its writes are read back, in any case */
    public List<Finding> run(Set<Promise> wanted, Consumer<Finding> progress) {
        List<Finding> findings = new ArrayList<>();
        try (client) {
            for (Promise promise : Promise.values()) {
                if (!wanted.contains(promise) && promise != Promise.FORM && promise != Promise.WRITES) {
                    continue;
                }
                Optional<Finding> fatal = findings.stream()
                        .filter(earlier -> earlier.result() == Finding.Result.BROKEN
                                && earlier.promise().changesCluster())
                        .findFirst();
                Finding finding = fatal.map(cause -> new Finding(
                                promise,
                                Finding.Result.NOT_TRIED,
                                "'" + cause.promise().word() + "' is broken",
                                0))
                        .orElseGet(() -> attempt(promise));
                findings.add(finding);
                progress.accept(finding);
            }
        }
        return findings;
    }

    private Finding attempt(Promise promise) {
        long began = System.nanoTime();
        BiFunction<Finding.Result, String, Finding> ending = (result, detail) ->
                new Finding(promise, result, detail, TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - began));
        Optional<String> lacking = lackingFor(promise);
        try {
            return lacking.isPresent()
                    ? ending.apply(Finding.Result.LACKING, lacking.get())
                    : ending.apply(Finding.Result.KEPT, life.live(promise));
        } catch (Broken broken) {
            return ending.apply(Finding.Result.BROKEN, broken.getMessage());
        }
    }

    private Optional<String> lackingFor(Promise promise) {
        Function<Phase, Optional<String>> phase =
                wanted -> Optional.of("it has no `" + wanted.key() + "`").filter(unused -> !setting.has(wanted));
        return switch (promise) {
            case DETECT -> phase.apply(Phase.DETECT);
            case RECOVER -> phase.apply(Phase.RECOVER);
            case POWER_OFF ->
                phase.apply(Phase.LEAVE)
                        .or(() -> Optional.of("its voters have `leave_on: never`")
                                .filter(unused -> setting.plan().leaderRole().leaveOn() == Membership.LeaveOn.NEVER));
            case CHANGE ->
                Optional.of("its `test` names no var to `change`")
                        .filter(unused -> setting.test().change().isEmpty());
            default -> Optional.empty();
        };
    }
}
