package muster.coordinator.trial;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.Stream;
import muster.coordinator.model.SystemMember;
import muster.coordinator.plan.AddressRule;
import muster.coordinator.plan.Listing;

/** Holds the formed system to what should be true of it. Each method throws {@link Broken} if it does not come true in time. */
public final class Judge {
    private static final Duration LIMIT = Duration.ofSeconds(60);
    private static final int BATCH = 300;

    private final Witness witness;
    private final Client client;
    private int readBack;

    public Judge(Witness witness, Client client) {
        this.witness = witness;
        this.client = client;
    }

    /** The entry of the system's own list that is this node. */
    public static Optional<SystemMember> entryOf(Listing node, List<SystemMember> members) {
        return members.stream()
                .filter(member -> (AddressRule.isIp(member.host()) && AddressRule.isIp(Facts.addressOf(node)))
                        ? member.host().equals(AddressRule.canonical(Facts.addressOf(node)))
                        : (member.host().equals(Facts.addressOf(node))
                                || node.name().equals(member.name())))
                .findFirst();
    }

    /** Its voters are these and no others. A system need not list the nodes that have no vote. */
    public void requireMembers(List<Listing> voters, List<Listing> others) {
        for (Listing asked : List.of(voters.get(0), voters.get(voters.size() - 1))) {
            requireOfMembers(asked.name(), members -> {
                List<SystemMember> strangers = new ArrayList<>(members);
                for (Listing voter : voters) {
                    if (!entryOf(voter, strangers)
                            .filter(SystemMember::isVoter)
                            .map(strangers::remove)
                            .orElse(false)) {
                        return Optional.of(
                                "`members` on " + asked.name() + " does not have " + voter.name() + " as a voter");
                    }
                }
                others.forEach(node -> entryOf(node, strangers)
                        .filter(entry -> !entry.isVoter())
                        .ifPresent(strangers::remove));
                return strangers.stream()
                        .findFirst()
                        .map(entry -> "`members` on " + asked.name() + " has " + entry.describe()
                                + ", which should not be there");
            });
        }
    }

    /** Each takes a write, and has the first write and the others' last, so none is a cluster of its own. */
    public void requireServing(List<String> voters) {
        int before = client.acknowledged().size();
        voters.forEach(node -> Patience.require(LIMIT, () -> client.writeThrough(node)));
        if (before == 0 && !witness.learnToMiss(voters.get(0))) {
            throw new Broken(Witness.READ
                    + " finds a key that was never written, so it can show no loss. Have it fail for a missing key");
        }
        List<String> all = client.acknowledged();
        List<String> sample = Stream.concat(all.stream().limit(1), all.stream().skip(before))
                .distinct()
                .toList();
        voters.forEach(node -> requireReadable(node, sample));
    }

    /** Those since this was last called. */
    public void requireNewWrites(String node) {
        List<String> all = client.acknowledged();
        requireReadable(node, all.subList(readBack, all.size()));
        readBack = all.size();
    }

    public void requireAllWrites(String node) {
        readBack = 0;
        requireNewWrites(node);
    }

    void requireOfMembers(String asked, Function<List<SystemMember>, Optional<String>> fault) {
        Patience.require(LIMIT, () -> {
            try {
                return fault.apply(witness.members(asked));
            } catch (Broken silent) {
                return Optional.of(silent.getMessage());
            }
        });
    }

    private void requireReadable(String node, List<String> keys) {
        for (int from = 0; from < keys.size(); from += BATCH) {
            List<String> missing = new ArrayList<>(keys.subList(from, Math.min(keys.size(), from + BATCH)));
            Patience.require(LIMIT, () -> {
                missing.removeAll(witness.read(node, missing));
                return missing.stream()
                        .findFirst()
                        .map(key -> "the write " + key + " was acknowledged, and " + Witness.READ
                                + " does not find it on " + node);
            });
        }
    }
}
