package muster.coordinator.engine.rebuild;

import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.run.FinishProgress;
import muster.coordinator.engine.run.KnownGoal;
import muster.coordinator.engine.run.Outbox;
import muster.coordinator.engine.run.Revoked;
import muster.coordinator.engine.run.Roles;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.run.Secrets;
import muster.coordinator.model.Formation;
import muster.coordinator.model.IssuedCertificate;
import muster.coordinator.model.Keying;
import muster.coordinator.model.Roster;
import muster.coordinator.model.Value;
import muster.coordinator.pki.Sealer;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Reference;
import muster.coordinator.plan.Step;
import muster.protocol.Message;
import muster.protocol.util.Digests;
import org.jspecify.annotations.Nullable;

/** Keeps a sealed list of members and revocations on the leader nodes. */
public final class Rosters {
    /** Enough copies to outlast any quorum, however large the role. */
    public static final int KEEPERS = 7;

    private static final String LABEL = "roster";
    private static final long LONG_AGO = Long.MIN_VALUE / 2;
    private static final long BUSY_GAP_MILLIS = 5_000;
    private static final int REVOKED_KEPT = 2_000;

    private final Run run;
    private final Nodes nodes;
    private final Outbox outbox;
    private final Revoked revoked;
    private final Secrets secrets;
    private final KnownGoal knownGoal;
    private final FinishProgress finishProgress;
    private final Roles roles;
    private final Sealer sealer;
    private final Keying keying;
    private final Formations formations;
    private Message.@Nullable KeepRoster current;
    private long builtAt = LONG_AGO;
    private boolean announcing;

    public Rosters(
            Run run,
            Nodes nodes,
            Outbox outbox,
            Revoked revoked,
            Secrets secrets,
            KnownGoal knownGoal,
            FinishProgress finishProgress,
            Roles roles,
            Sealer sealer,
            Keying keying,
            Formations formations) {
        this.run = run;
        this.nodes = nodes;
        this.outbox = outbox;
        this.revoked = revoked;
        this.secrets = secrets;
        this.knownGoal = knownGoal;
        this.finishProgress = finishProgress;
        this.roles = roles;
        this.sealer = sealer;
        this.keying = keying;
        this.formations = formations;
    }

    public static boolean isSealedCurrently(Sealer sealer, Message.KeepRoster kept) {
        return sealer.isCurrent(LABEL, kept.sealed());
    }

    public boolean isKeptBy(Node node) {
        return current != null && !isStale() && node.receipts().has(current);
    }

    public boolean isSettled() {
        return !isKept()
                || (!isStale()
                        && keepers().stream()
                                .allMatch(keeper -> keeper.receipts().hasLatestRoster()));
    }

    /** Building one costs a scan, so in a rush of joins it is put off. */
    public long dueAt() {
        if (!isStale() || !isKept()) {
            return Long.MAX_VALUE;
        }
        return builtAt + (nodes.census().isAnyWorking() ? BUSY_GAP_MILLIS : nodes.enrolledCount() / 100 * 10L);
    }

    /** Has it sent at once, even by a coordinator that otherwise only listens. */
    public void announce() {
        announcing = true;
        builtAt = LONG_AGO;
        outbox.outdateRoster();
    }

    public void publish() {
        if (run.now() >= dueAt()) {
            rebuild();
        }
        if (current != null && isKept() && !isStale()) {
            for (Node keeper : keepers()) {
                keeper.receipts().sendOnce(current);
            }
            // One that is a keeper no longer still has its last copy.
            for (Node leader : keying.resealing() ? nodes.leaders().all() : Set.<Node>of()) {
                if (leader.isConnected() && leader.receipts().hasStaleRoster()) {
                    leader.receipts().sendOnce(current);
                }
            }
        }
    }

    /** At once, whether or not it is one of the keepers. */
    public void handTo(Node leader) {
        if (isKept()) {
            leader.receipts().sendOnce(current == null || isStale() ? rebuild() : current);
        }
    }

    private Message.KeepRoster rebuild() {
        Roster roster = build();
        current = new Message.KeepRoster(Digests.of(roster), sealer.sealText(LABEL, roster));
        builtAt = run.now();
        outbox.rosterBuilt();
        return current;
    }

    boolean isCurrent(Message.KeepRoster sealed) {
        return current != null && current.digest().equals(sealed.digest());
    }

    /** Empty if it is not this cluster's. */
    Optional<Roster> open(Message.KeepRoster sealed) {
        try {
            return Optional.of(sealer.openText(LABEL, sealed.sealed(), Roster.class));
        } catch (IOException e) {
            return Optional.empty();
        }
    }

    private Roster build() {
        Optional<Formation> formed = formations.formed();
        return new Roster(
                formed.map(Formation::id).orElse(""),
                formed.isEmpty()
                        ? List.of()
                        : nodes.all().stream()
                                .filter(node -> node.stage().enlisted())
                                .map(Rosters::entryFor)
                                .toList(),
                revoked.keys().stream()
                        .skip(Math.max(0, revoked.keys().size() - REVOKED_KEPT))
                        .sorted()
                        .toList(),
                List.copyOf(revoked.names()),
                finishProgress.log().toRecord(),
                finishProgress.serial(),
                revoked.isRebuilding(),
                secrets.prints(),
                roles.evictSources(),
                knownGoal.record(),
                revoked.certificates());
    }

    private static Roster.Member entryFor(Node node) {
        Map<String, Value> values = new TreeMap<>(node.log().values());
        values.keySet()
                .retainAll(Stream.concat(
                                node.group().collected().keySet().stream().map(Reference.Scope.NODE::keyOf),
                                node.rules().steps(Phase.EVICT).stream()
                                        .flatMap(Step::references)
                                        .map(reference -> reference.scope() == Reference.Scope.PEER
                                                ? "node." + reference.name()
                                                : reference.key()))
                        .collect(Collectors.toSet()));
        IssuedCertificate.allIn(node.log().values()).forEach(issued -> values.put(issued.key(), issued.value()));
        return new Roster.Member(
                node.name(),
                node.role(),
                node.key(),
                node.address(),
                node.machine().place(),
                node.machine().machineId(),
                values);
    }

    private boolean isStale() {
        return outbox.isRosterStale();
    }

    private boolean isKept() {
        return (formations.formed().isPresent() || (!revoked.names().isEmpty() && !formations.isDown()))
                && (announcing || !run.isObserving());
    }

    /** Members first. Until there are enough, leaders that have yet to join keep what was revoked. */
    private List<Node> keepers() {
        Set<Node> leaders = nodes.leaders().all();
        Predicate<Node> inReach = node -> node.isConnected() && !node.isGoing();
        Stream<Node> members =
                leaders.stream().filter(inReach.and(node -> node.stage().enlisted()));
        Stream<Node> others = revoked.names().isEmpty()
                ? Stream.empty()
                : leaders.stream().filter(inReach.and(node -> !node.stage().enlisted()));
        return Stream.concat(members, others).limit(KEEPERS).toList();
    }
}
