package muster.coordinator.engine;

import static java.util.Objects.requireNonNullElse;

import java.util.ArrayList;
import java.util.Collection;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import muster.coordinator.model.AuditEvent;
import muster.coordinator.model.Cause;
import muster.coordinator.model.ClusterRecord;
import muster.coordinator.model.Decision;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Event;
import muster.coordinator.model.EvictSource;
import muster.coordinator.model.Formation;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Lookup;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.SecretPrint;
import muster.coordinator.model.Snapshot;
import muster.coordinator.model.Stage;
import muster.coordinator.model.Status;
import muster.coordinator.model.Value;
import muster.coordinator.pki.Sealer;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Plan;
import muster.coordinator.secrets.Secrecy;
import muster.protocol.Membership;
import muster.protocol.Message;
import org.jspecify.annotations.Nullable;

/** The engine's state, and the pending {@link Decision}. The rules that change it live in the classes around it. */
final class Cluster {
    /** What a waiting node is woken by. */
    enum Topic {
        FORMATION,
        HELPER,
        REMOVAL,
        LOOKUP
    }

    private static final int HISTORY = 24;

    final Sealer sealer;
    final String store;
    long term;
    Goal goal;
    long now;

    @Nullable
    Formation formation;

    final Set<String> retired = new LinkedHashSet<>();
    boolean down;
    final StepLog finish = new StepLog();
    long finishSerial;
    Status finishStatus;
    String refusal = "";
    final Set<String> revokedKeys = new LinkedHashSet<>();
    final Set<String> revokedNames = new TreeSet<>();

    /** The store began empty, and too few leaders have been heard to know what was revoked. */
    boolean rebuilding;
    /** This process has tried every leader once. Any of them may know more than an old store does. */
    boolean leadersTried;

    /** The records are the release's, which kept no prints of secrets. */
    boolean unprinted;

    final Secrecy secrecy;
    final Map<String, EvictSource> evictSources = new TreeMap<>();

    final Map<String, Node> byName = new HashMap<>();
    final Map<String, Node> byKey = new HashMap<>();
    final Map<Long, Node> bySession = new HashMap<>();
    final Map<String, Group> groups = new TreeMap<>();
    final Map<Cause.Sort, Set<Node>> bySort = new EnumMap<>(Cause.Sort.class);
    final Set<Node> unready = new LinkedHashSet<>();
    final Set<Node> unsaved = new LinkedHashSet<>();
    final Set<Node> going = new LinkedHashSet<>();
    final Map<Lookup, Event.Found> found = new HashMap<>();
    final Set<Lookup> sought = new HashSet<>();
    final Map<String, Job> runningLocally = new HashMap<>();
    final Set<Node> agenda = new LinkedHashSet<>();
    boolean rosterStale = true;

    private final Map<Topic, Set<Node>> waiting = new EnumMap<>(Topic.class);
    private final Set<Node> changed = new LinkedHashSet<>();
    private final Set<String> deleted = new LinkedHashSet<>();
    private final List<String> newlyRevoked = new ArrayList<>();
    private final List<AuditEvent> events = new ArrayList<>();
    private final List<Effect> effects = new ArrayList<>();
    private boolean recordChanged;

    Cluster(Snapshot snapshot, Goal goal, Sealer sealer, long now) {
        ClusterRecord record = snapshot.cluster();
        this.sealer = sealer;
        this.goal = goal;
        this.now = now;
        store = record.store();
        term = record.term() + 1;
        formation = record.formation();
        retired.addAll(record.retired());
        down = record.down();
        finish.load(record.finish());
        finishSerial = record.finishSerial();
        finishStatus = record.finishStatus();
        revokedKeys.addAll(snapshot.revokedKeys());
        revokedNames.addAll(record.revokedNames());
        rebuilding = record.rebuilding();
        secrecy = new Secrecy(record.prints());
        unprinted = record.prints() == null;
        evictSources.putAll(requireNonNullElse(record.evictSources(), Map.of()));
        recordChanged = true;
        hide(finish.values.values());
        if (formation != null) {
            hide(formation.outputs().values());
        }
        for (NodeRecord saved : snapshot.nodes()) {
            Node node = Node.of(saved);
            node.silentSince = now;
            hide(node.book.values.values());
            add(node);
        }
    }

    Plan plan() {
        return goal.plan();
    }

    boolean converging() {
        return goal.mode() == Goal.Mode.CONVERGE;
    }

    /** A role that was dropped from the plan lives on, with the plan's defaults, until its nodes are removed. */
    Plan.Role roleOf(String name) {
        Plan.Role role = plan().roles().get(name);
        return role != null
                ? role
                : new Plan.Role(
                        name,
                        Plan.Role.UNLIMITED,
                        0,
                        0,
                        null,
                        Membership.LeaveOn.POWEROFF,
                        25_000,
                        List.of(),
                        0,
                        evictSources.get(name) == EvictSource.TOP_LEVEL
                                ? Map.of(Phase.EVICT, plan().topLevelEvict())
                                : Map.of());
    }

    boolean knowsRevocations() {
        return leadersTried && !rebuilding;
    }

    /** Its address is not the node list's. */
    boolean reportsItsAddress(Node node) {
        return roleOf(node.role).address() != null || node.listing == null || node.listing.address() == null;
    }

    Group group(String role) {
        return groups.computeIfAbsent(role, Group::new);
    }

    Group leaders() {
        return group(plan().leader());
    }

    boolean leads(Node node) {
        return node.role.equals(plan().leader());
    }

    List<Node> nodes() {
        return groups.values().stream().flatMap(group -> group.all.stream()).toList();
    }

    Set<Node> sorted(Cause.Sort sort) {
        return bySort.computeIfAbsent(sort, unused -> new LinkedHashSet<>());
    }

    boolean allProbed() {
        return groups.values().stream().allMatch(group -> group.unprobed.isEmpty());
    }

    boolean anyDeparting() {
        return groups.values().stream().anyMatch(group -> !group.departing.isEmpty());
    }

    /** Every expected node is ready, and there are as many as the plan counts on. */
    boolean allReady() {
        return formation != null
                && formation.initialized()
                && unready.isEmpty()
                && !anyDeparting()
                && plan().roles().values().stream()
                        .allMatch(role -> group(role.name()).expected.size() >= role.count());
    }

    void add(Node node) {
        if (!node.former) {
            byName.put(node.name, node);
        }
        if (!node.key.isEmpty()) {
            byKey.put(node.key, node);
        }
        deleted.remove(node.id());
        group(node.role).all.add(node);
        touch(node);
    }

    /** Takes it out of every index and of the store. Its name, role and key may be changed only while it is out. */
    void drop(Node node) {
        byName.remove(node.name, node);
        byKey.remove(node.key, node);
        group(node.role).all.remove(node);
        group(node.role).slotQueue.remove(node);
        group(node.role).behindRoll.remove(node);
        index(node, false);
        agenda.remove(node);
        changed.remove(node);
        deleted.add(node.id());
        rosterStale |= node.stage.enlisted();
    }

    boolean holds(Node node) {
        return node.equals(node.former ? byKey.get(node.key) : byName.get(node.name));
    }

    /** It changed: store it, and look at it again. */
    void touch(Node node) {
        save(node);
        wake(node);
    }

    void save(Node node) {
        if (holds(node)) {
            changed.add(node);
            index(node, true);
        }
    }

    void saveRecord() {
        recordChanged = true;
    }

    void wake(Node node) {
        if (holds(node)) {
            agenda.add(node);
        }
    }

    void await(Topic topic, Node node) {
        waiting.computeIfAbsent(topic, unused -> new LinkedHashSet<>()).add(node);
    }

    void wake(Topic topic) {
        Set<Node> woken = waiting.remove(topic);
        if (woken != null) {
            woken.forEach(this::wake);
        }
    }

    void index(Node node, boolean present) {
        Group group = group(node.role);
        boolean expected = present && node.isExpected();
        boolean member = present && node.stage.enlisted() && node.removal == null;
        boolean rolling = node.stage == Stage.CONFIGURING || node.stage == Stage.RECHECKING;
        group.factsStale |= keep(group.expected, node, expected);
        keep(group.expectedAway, node, expected && !node.isConnected());
        keep(group.slotHolders, node, present && node.holdsSlot());
        keep(group.stalledRolls, node, present && rolling && node.status.state() == NodeState.FAILED);
        keep(group.members, node, member);
        keep(group.silent, node, present && node.removal == null && !node.key.isEmpty() && !node.isConnected());
        keep(unready, node, expected && node.status.state() != NodeState.READY);
        keep(unsaved, node, present && node.isConnected() && !node.standingSent.equals(node.standingKept));
        boolean probing = keep(group.unprobed, node, present && !node.probed);
        boolean departed = keep(group.departing, node, present && node.removal != null);
        boolean went = keep(going, node, present && node.isGoing());
        if (departed || went || (probing && group.unprobed.isEmpty())) {
            wake(Topic.REMOVAL);
        }
        for (Cause.Sort sort : Cause.Sort.values()) {
            keep(
                    sorted(sort),
                    node,
                    present
                            && (expected || node.removal != null)
                            && node.status.cause().sort() == sort);
        }
    }

    void setStatus(Node node, Status status) {
        Status before = node.status;
        if (!status.equals(before)) {
            NodeRecord.Moment last = node.history.isEmpty() ? null : node.history.get(node.history.size() - 1);
            // Every run begins with a moment of not knowing, which is no part of the node's story.
            if (status.cause() != Cause.CONNECTING && (last == null || last.state() != status.state())) {
                last = new NodeRecord.Moment(status.state(), now);
                node.history.add(last);
                if (node.history.size() > HISTORY) {
                    node.history.remove(0);
                }
            }
            if (status.state() != before.state() || !Objects.equals(status.step(), before.step()) || node.since == 0) {
                node.since = status.step() == null && last != null && last.state() == status.state() ? last.at() : now;
            }
            node.status = status;
            emit(new Effect.Changed(node.name, node.role, before, status));
            save(node);
            if (leads(node) && !leaders().departing.isEmpty()) {
                wake(Topic.REMOVAL);
            }
        }
    }

    void revoke(String key) {
        if (revokedKeys.add(key)) {
            newlyRevoked.add(key);
            rosterStale = true;
        }
    }

    void hide(Collection<Value> values) {
        values.stream().filter(Value::secret).forEach(value -> secrecy.hide(value.text()));
    }

    /** Null until it has been looked up, which this asks for once. */
    Event.@Nullable Found seek(Lookup lookup) {
        if (!found.containsKey(lookup) && sought.add(lookup)) {
            emit(new Effect.Look(
                    lookup,
                    lookup.kind() == Lookup.Kind.SECRET ? plan().secrets().get(lookup.name()) : null));
        }
        return found.get(lookup);
    }

    /** Absent, as the release left them, until they are whole. */
    @Nullable
    List<SecretPrint> prints() {
        return unprinted ? null : secrecy.prints();
    }

    void declare(String name, String secret) {
        if (secrecy.declare(name, secret)) {
            rosterStale = true;
            saveRecord();
        }
    }

    void emit(Effect effect) {
        effects.add(effect);
    }

    void send(Node node, Message message) {
        if (node.isConnected()) {
            emit(new Effect.Send(node.session, message));
        }
    }

    void audit(String kind, String node, String detail) {
        audit(kind, node, detail, goal.by());
    }

    void audit(String kind, String node, String detail, String by) {
        events.add(new AuditEvent(now, kind, node, detail, by));
    }

    ClusterRecord toRecord() {
        Map<String, Integer> counts = new TreeMap<>();
        plan().roles().values().forEach(role -> counts.put(role.name(), role.count()));
        return new ClusterRecord(
                store,
                term,
                formation,
                List.copyOf(retired),
                down,
                finish.save(),
                finishSerial,
                finishStatus,
                List.copyOf(revokedNames),
                plan().leader(),
                counts,
                refusal,
                rebuilding,
                prints(),
                Map.copyOf(evictSources));
    }

    Decision takeDecision() {
        Decision decision = new Decision(
                recordChanged ? toRecord() : null,
                changed.stream().map(node -> node.toRecord(now)).toList(),
                List.copyOf(deleted),
                List.copyOf(newlyRevoked),
                List.copyOf(events),
                List.copyOf(effects),
                List.of());
        recordChanged = false;
        changed.clear();
        deleted.clear();
        newlyRevoked.clear();
        events.clear();
        effects.clear();
        return decision;
    }

    private static boolean keep(Set<Node> set, Node node, boolean belongs) {
        return belongs ? set.add(node) : set.remove(node);
    }
}
