package muster.coordinator.engine.member;

import static java.util.Collections.unmodifiableMap;
import static java.util.Objects.requireNonNull;

import java.util.Comparator;
import java.util.HashSet;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Stream;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Removal;
import muster.coordinator.plan.Plan;

/** The nodes of one role, indexed so that no event needs to scan them, and the queue for its slots. */
public final class Group {
    /** What a node in the queue waits for. */
    public enum Wants {
        JOIN,
        CHANGE
    }

    private static final Comparator<Node> BY_NAME =
            Comparator.comparing(Node::name).thenComparing(node -> node.isFormer() ? node.key() : "");

    private final String role;
    private final NodeSet all = new NodeSet(BY_NAME);
    private final NodeSet expected = new NodeSet(BY_NAME);
    private final NodeSet counted = new NodeSet(BY_NAME);
    private final NodeSet expectedAway = new NodeSet();
    private final NodeSet untried = new NodeSet();
    private final NodeSet slotHolders = new NodeSet();
    private final NodeSet rolling = new NodeSet();
    private final NodeSet stalled = new NodeSet();
    private final NodeSet departing = new NodeSet();
    private final NodeSet leaving = new NodeSet();
    private final NodeSet outgoing = new NodeSet();
    private final NodeSet incoming = new NodeSet();

    private final NodeSet members = new NodeSet();
    private final NodeSet silent = new NodeSet();
    private final NodeSet changing = new NodeSet();
    private final NodeSet arriving = new NodeSet();
    private final Map<String, Collected> collected = new TreeMap<>();
    private final Set<Node> queue = new LinkedHashSet<>();
    private final Set<Node> queuedForChange = new HashSet<>();
    private final Set<Node> droppedInLine = new LinkedHashSet<>();
    private final Set<Node> namesakesInLine = new LinkedHashSet<>();
    private boolean successorProved;
    private RoleFacts facts = RoleFacts.UNKNOWN;
    private boolean factsStale = true;

    Group(String role) {
        this.role = role;
    }

    public String role() {
        return role;
    }

    /** By name. */
    public Set<Node> all() {
        return all.view();
    }

    /** By name. */
    public Set<Node> expected() {
        return expected.view();
    }

    /** Those whose addresses {@code ${role.ROLE.addresses}} gives, in that order. */
    public List<Node> addressed() {
        return counted.view().stream().filter(node -> !node.address().isEmpty()).toList();
    }

    public Set<Node> expectedAway() {
        return expectedAway.view();
    }

    public Set<Node> untried() {
        return untried.view();
    }

    /** Those that hold a slot for a change. */
    public Set<Node> rolling() {
        return rolling.view();
    }

    /** Those at which a change failed. */
    public Set<Node> stalled() {
        return stalled.view();
    }

    public Set<Node> departing() {
        return departing.view();
    }

    /** Departing, and not yet gone. */
    public Set<Node> leaving() {
        return leaving.view();
    }

    /** Those whose {@code drain} has begun are no longer among them. */
    public Set<Node> outgoing() {
        return outgoing.view();
    }

    public Set<Node> incoming() {
        return incoming.view();
    }

    /** Enlisted, and staying. */
    public Set<Node> members() {
        return members.view();
    }

    /** Enrolled, staying, and not connected. */
    public Set<Node> silent() {
        return silent.view();
    }

    /** Expected members that have a {@code configure} to run, or are in one. Known only for a role that another waits for. */
    public Set<Node> changing() {
        return changing.view();
    }

    /** Expected, and not yet ready for the first time. */
    public Set<Node> arriving() {
        return arriving.view();
    }

    /** By name, those that the plan uses. */
    public Map<String, Collected> collected() {
        return unmodifiableMap(collected);
    }

    void collect(Set<String> names, Plan.Role rules) {
        collected.clear();
        names.forEach(name -> collected.put(name, new Collected(name, rules)));
        all().forEach(node -> indexCollected(node, true));
    }

    private void indexCollected(Node node, boolean present) {
        collected
                .values()
                .forEach(each -> each.index(node, present, !departing().isEmpty()));
    }

    public RoleFacts facts() {
        return facts;
    }

    /** A change counts against {@code parallel} too, unless {@code roll} allows more. A node that has not been tried yet may hold a slot that an empty store does not know of. */
    public boolean hasFreeSlot(Wants wants, Plan.Role rules) {
        int parallel =
                wants == Wants.CHANGE && rules.roll() > rules.parallel() ? Plan.Role.UNLIMITED : rules.parallel();
        int roll = wants == Wants.CHANGE ? rules.roll() : Plan.Role.UNLIMITED;
        return Math.min(parallel, roll) == Plan.Role.UNLIMITED
                || (untried().isEmpty()
                        && slotHolders.view().size() < parallel
                        && rolling.view().size() < roll);
    }

    /** The first in the queue for which a slot is free. */
    public Optional<Node> nextInQueue(Plan.Role rules) {
        boolean joins = queue.size() > queuedForChange.size() && hasFreeSlot(Wants.JOIN, rules);
        boolean changes = !queuedForChange.isEmpty() && stalled().isEmpty() && hasFreeSlot(Wants.CHANGE, rules);
        return joins || changes
                ? queue.stream()
                        .filter(node -> queuedForChange.contains(node) ? changes : joins)
                        .findFirst()
                : Optional.empty();
    }

    /** Done if a slot is free, which the node then holds by its next stage. Otherwise it queues. */
    public PhaseResult takeSlot(Node node, Wants wants) {
        if (node.holdsSlot() || hasFreeSlot(wants, node.rules())) {
            dequeue(node);
            return PhaseResult.done();
        }
        enqueue(node, wants);
        return PhaseResult.waiting(Cause.SLOT, "waiting for a " + role + " slot");
    }

    /** One that is in it already keeps its place. */
    public void enqueue(Node node, Wants wants) {
        queue.add(node);
        if (wants == Wants.CHANGE) {
            queuedForChange.add(node);
        } else {
            queuedForChange.remove(node);
        }
    }

    /** Since this replacement began, or this process did. */
    public boolean hasProvenSuccessor() {
        return successorProved;
    }

    public void noteProvenSuccessor() {
        successorProved = true;
    }

    /** For an outgoing node whose turn depends only on how many have come and gone. Those in one line are all due, or none is. */
    public void awaitTurn(Node node, boolean dropped) {
        (dropped ? droppedInLine : namesakesInLine).add(node);
    }

    public void dequeue(Node node) {
        queue.remove(node);
        queuedForChange.remove(node);
    }

    /** Returns whether they changed in a way that matters. Only a hook makes do with a list that has gaps. */
    boolean refreshFacts(int count, boolean gapsUsed) {
        RoleFacts before = facts;
        facts = RoleFacts.of(counted.view(), count);
        factsStale = false;
        return !facts.equals(before)
                && (gapsUsed
                        || facts.complete()
                        || before.complete()
                        || !Objects.equals(
                                facts.byName().get("count"), before.byName().get("count")));
    }

    boolean areFactsStale() {
        return factsStale;
    }

    void outdateFacts() {
        factsStale = true;
    }

    void add(Node node) {
        all.keep(node, true);
    }

    void remove(Node node) {
        all.keep(node, false);
        dequeue(node);
        droppedInLine.remove(node);
        namesakesInLine.remove(node);
    }

    /** Returns whether it may now be another node's turn to go. */
    boolean index(Node node, boolean present, Agenda agenda) {
        boolean isExpected = present && node.isExpected();
        boolean staying = present && node.removal() == null;
        expected.keep(node, isExpected);
        factsStale |= counted.keep(node, present && node.countsInRole());
        expectedAway.keep(node, isExpected && !node.isConnected());
        slotHolders.keep(node, present && node.holdsSlot());
        rolling.keep(node, present && node.holdsSlot() && node.stage().changing());
        if (stalled.keep(
                node, present && node.stage().changing() && node.result().hasFailed())) {
            queue.forEach(agenda::wake);
        }
        members.keep(node, staying && node.stage().enlisted());
        silent.keep(node, staying && node.isEnrolled() && !node.isConnected());

        boolean turned = outgoing.keep(node, present && node.isOutgoing() && !node.isDraining());
        turned |= incoming.keep(node, present && node.isIncoming())
                && !departing().isEmpty();
        successorProved &= !outgoing().isEmpty();
        if (turned) {
            Stream.of(droppedInLine, namesakesInLine).forEach(line -> wakeFirst(line, agenda));
        }
        boolean lastTried = untried.keep(node, present && !node.contact().wasTried())
                && untried().isEmpty();
        boolean member = node.stage().wasReady();
        boolean changed = changing.keep(
                        node,
                        isExpected
                                && member
                                && (node.stage().changing() || node.log().isAnyOutdated()))
                && changing().isEmpty();
        boolean arrived =
                arriving.keep(node, isExpected && !member) && arriving().isEmpty();
        if (changed || arrived || lastTried) {
            agenda.wake(Agenda.Topic.ORDER);
        }
        boolean wasReplacing = !departing().isEmpty();
        boolean departed = departing.keep(node, present && node.removal() != null);
        boolean left = leaving.keep(node, present && node.removal() != null && !node.isGone());
        departed |= left && node.isGone() && requireNonNull(node.removal()).why() == Removal.Why.DOWN;
        indexCollected(node, present);
        if (wasReplacing == departing().isEmpty() && !collected.isEmpty()) {
            all().forEach(other -> indexCollected(other, true));
        }
        return departed || lastTried || (turned && node.isLeader());
    }

    /** If it goes, that wakes the next. */
    private void wakeFirst(Set<Node> line, Agenda agenda) {
        for (Iterator<Node> waiting = line.iterator(); waiting.hasNext(); ) {
            Node first = waiting.next();
            waiting.remove();
            agenda.wake(first);
            if (outgoing().contains(first) && first.isConnected()) {
                return;
            }
        }
    }
}
