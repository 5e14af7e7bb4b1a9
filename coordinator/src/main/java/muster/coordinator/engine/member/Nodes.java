package muster.coordinator.engine.member;

import static java.util.Collections.unmodifiableCollection;
import static java.util.Collections.unmodifiableSet;
import static java.util.Objects.requireNonNullElseGet;

import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.MusterException;
import muster.coordinator.engine.run.KnownGoal;
import muster.coordinator.engine.run.Outbox;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.run.Scouts;
import muster.coordinator.engine.run.Secrets;
import muster.coordinator.model.ClusterRecord;
import muster.coordinator.model.Decision;
import muster.coordinator.model.Effect;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.Removal;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.Problems;
import muster.coordinator.plan.Reference;
import muster.coordinator.plan.Step;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/** Every node, by name, key, session and role. */
public final class Nodes {
    private static final int WITNESSES = 8;

    final Run run;
    final Agenda agenda;
    final Checkups checkups;
    final Outbox outbox;
    final Secrets secrets;
    private final Scouts scouts;
    final KnownGoal knownGoal;
    private final Upgrades upgrades;
    private final Map<String, Node> byName = new HashMap<>();
    private final Map<String, Node> byKey = new HashMap<>();
    private final Map<String, Set<Node>> formersByName = new HashMap<>();
    private final Map<Long, Node> bySession = new HashMap<>();
    private final Map<String, Group> groups = new TreeMap<>();
    private final Census census = new Census();
    private final Set<Node> changed = new LinkedHashSet<>();
    private final Set<Node> relinked = new LinkedHashSet<>();
    private final Set<String> deleted = new LinkedHashSet<>();
    private boolean factsUsed;
    private boolean factsInHooks;

    public Nodes(
            Run run,
            Agenda agenda,
            Checkups checkups,
            Outbox outbox,
            Secrets secrets,
            Scouts scouts,
            KnownGoal knownGoal,
            Upgrades upgrades) {
        this.run = run;
        this.agenda = agenda;
        this.checkups = checkups;
        this.outbox = outbox;
        this.secrets = secrets;
        this.scouts = scouts;
        this.knownGoal = knownGoal;
        this.upgrades = upgrades;
    }

    public @Nullable Node named(@Nullable String name) {
        return byName.get(name);
    }

    /** By its name or, for one whose name another machine has, by its {@link Node#handle}. */
    public Optional<Node> withHandle(String handle) {
        return Optional.ofNullable(byName.get(handle))
                .or(() -> formerlyNamed(NodeRecord.nameIn(handle))
                        .filter(node -> node.handle().equals(handle))
                        .findFirst());
    }

    public @Nullable Node withKey(String key) {
        return byKey.get(key);
    }

    public @Nullable Node onSession(long session) {
        return bySession.get(session);
    }

    public Set<String> names() {
        return unmodifiableSet(byName.keySet());
    }

    public int enrolledCount() {
        return byKey.size();
    }

    public Group leaders() {
        return group(run.leader());
    }

    public Census census() {
        return census;
    }

    /** An empty one for a role that neither the plan nor any node has. */
    public Group group(String role) {
        return requireNonNullElseGet(groups.get(role), () -> new Group(role));
    }

    public Collection<Group> groups() {
        return unmodifiableCollection(groups.values());
    }

    /** A copy, by role and name. */
    public List<Node> all() {
        return groups.values().stream().flatMap(group -> group.all().stream()).toList();
    }

    /** A few members whose own records are at hand, leaders first. They know what the cluster was formed with. */
    public Stream<Node> witnesses() {
        return Stream.concat(
                        leaders().all().stream(),
                        groups.values().stream()
                                .flatMap(group -> group.members().stream().limit(WITNESSES)))
                .filter(this::isWitness);
    }

    /** Once a {@code down} has ended, its members no longer speak for any cluster. */
    boolean isWitness(Node node) {
        return node.stage().enlisted()
                && !node.progress().isHearsay()
                && (node.removal() == null
                        || node.removal().why() != Removal.Why.DOWN
                        || knownGoal.record().ending());
    }

    /** Every node has been tried at least once. */
    public boolean wereAllTried() {
        return scouts.haveAllTried()
                && groups.values().stream().allMatch(group -> group.untried().isEmpty());
    }

    public boolean isAnyDeparting() {
        return groups.values().stream().anyMatch(group -> !group.departing().isEmpty());
    }

    /** Every expected node is ready, and there are as many as the plan counts on. */
    public boolean areAllReady() {
        return census.unready().isEmpty()
                && !isAnyDeparting()
                && run.plan().roles().values().stream()
                        .allMatch(role -> group(role.name()).expected().size() >= role.count());
    }

    public boolean areFactsStale() {
        return (factsUsed && groups.values().stream().anyMatch(Group::areFactsStale))
                || collected().anyMatch(Collected::hasNews);
    }

    /** Works out {@code ${role.*}} again, once for all the changes since the last time. */
    public void refreshFacts() {
        boolean changed = false;
        for (Group group : factsUsed ? groups.values() : List.<Group>of()) {
            changed |= group.areFactsStale()
                    && group.refreshFacts(run.role(group.role()).count(), factsInHooks);
        }
        if (changed) {
            wakeAll();
        }
        if (collected().anyMatch(Collected::hasNews)) {
            collected().forEach(Collected::noteTold);
            agenda.wake(Agenda.Topic.OUTPUTS);
        }
    }

    /** Every {@code ${role.ROLE.NAME}} that the plan uses. */
    public Stream<Collected> collected() {
        return groups.values().stream().flatMap(group -> group.collected().values().stream());
    }

    public void wakeAll() {
        all().forEach(Node::wake);
    }

    public void add(Node node) {
        if (node.isFormer()) {
            formersByName
                    .computeIfAbsent(node.name(), unused -> new LinkedHashSet<>())
                    .add(node);
        } else {
            byName.put(node.name(), node);
        }
        if (node.isEnrolled()) {
            byKey.put(node.key(), node);
        }
        openGroup(node.role()).add(node);
        node.changed();
    }

    /** Takes it out of every index and of the store. */
    public void drop(Node node) {
        byName.remove(node.name(), node);
        byKey.remove(node.key(), node);
        formersByName.computeIfPresent(
                node.name(), (name, formers) -> formers.remove(node) && formers.isEmpty() ? null : formers);
        node.group().remove(node);
        index(node, false);
        agenda.forget(node);
        wakeNamesakesOf(node);
        checkups.await(node, false);
        if (node.isLeader() && node.stage().enlisted()) {
            checkups.noteLeaderWorse();
        }
        changed.remove(node);
        relinked.remove(node);
        deleted.add(node.id());
        node.outdateRosterIfEnlisted();
    }

    /** Gives an entry of the node list to the machine of its name, or to a blank that stands for one. */
    public void list(Listing listing) {
        Node node = byName.get(listing.name());
        if (node == null) {
            node = new Node(this, listing.name(), listing.role(), "");
            node.contact().assumeTried(true);
        } else if (!node.isEnrolled()) {
            drop(node);
        }
        node.list(listing);
        add(node);
    }

    /** A blank that nothing waits for, by which status shows a machine that was turned away. */
    public Node addStranger(String name, String role) {
        Node stranger = new Node(this, name, role, "");
        stranger.contact().assumeTried(true);
        add(stranger);
        return stranger;
    }

    /** Keeps a member under its key alone, to be evicted, so that another machine can have its name. */
    public void makeFormer(Node node) {
        drop(node);
        node.machine().yieldName(false);
        add(node);
    }

    /** As {@link #makeFormer}, for one that is still dialled, and acts for the cluster until its turn to go. */
    public void setAside(Node node) {
        drop(node);
        node.machine().yieldName(true);
        add(node);
    }

    /** Gives a former member its name back, once the holder is out of the way. */
    public void reinstate(Node former, Node holder, Runnable displaceHolder) {
        drop(former);
        former.machine().reclaimName(holder.machine());
        displaceHolder.run();
        former.departure().cancel();
        add(former);
    }

    /**
     * Forgets the machine, and returns the blank that keeps its name for whichever comes next.
     *
     * @param tried false if another is expected at once
     */
    public Node replaceByBlank(Node node, boolean tried) {
        drop(node);
        Node blank = node.blank(tried);
        add(blank);
        return blank;
    }

    /** Keeps a member that has come back under its key alone, and returns the blank in which it starts afresh. */
    public Node makeRoomForReturn(Node node) {
        drop(node);
        Node blank = node.blank(node.contact().target() == null);
        node.machine().yieldName(false);
        add(node);
        add(blank);
        return blank;
    }

    /** The machine that had this one's name before, if it has gone and has yet to be evicted. */
    public Optional<Node> formerOf(Node node) {
        return formerlyNamed(node.name()).filter(Node::isGoing).findFirst();
    }

    public Stream<Node> formerlyNamed(String name) {
        return formersByName.getOrDefault(name, Set.of()).stream();
    }

    private void wakeNamesakesOf(Node node) {
        if (node.isFormer() || formersByName.containsKey(node.name())) {
            othersNamedAs(node).forEach(Node::wake);
        }
    }

    /** The other members that have this one's name. */
    public Stream<Node> namesakesOf(Node node) {
        return othersNamedAs(node).filter(other -> other.stage().enlisted());
    }

    private Stream<Node> othersNamedAs(Node node) {
        return Stream.concat(Stream.ofNullable(byName.get(node.name())), formerlyNamed(node.name()))
                .filter(other -> !other.equals(node));
    }

    /** Undoes an enrolment that should not have been. Its next hello is judged afresh. */
    public void expel(Node node) {
        node.contact().hangUp("its enrolment was undone");
        boolean dialled = node.contact().target() != null;
        if (node.isListed()) {
            replaceByBlank(node, !dialled);
            return;
        }
        drop(node);
        if (dialled) {
            run.emit(new Effect.Dial(node.name(), null));
        }
    }

    /** With the records of the nodes that have changed since the last. */
    public Decision takeDecision(Supplier<ClusterRecord> record) {
        Decision decision = outbox.take(
                record,
                changed.stream().map(Node::toRecord).toList(),
                List.copyOf(deleted),
                relinked.stream().map(Node::toLinkState).toList());
        Stream.of(changed, relinked, deleted).forEach(Collection::clear);
        return decision;
    }

    void store(Node node) {
        deleted.remove(node.id());
        changed.add(node);
        relinked.add(node);
        index(node, true);
    }

    void publishLink(Node node) {
        relinked.add(node);
    }

    void wakeForResultOf(Node node) {
        if (!node.stage().enlisted()) {
            agenda.wake(Agenda.Topic.SUCCESSOR);
        }
        wakeNamesakesOf(node);
        if (node.isLeader()) {
            agenda.wake(Agenda.Topic.VOTERS);
        }
        if (node.result().lacksInput()) {
            agenda.wake(Agenda.Topic.ORDER);
        }
        if (node.result().isRefusal()) {
            node.group().outgoing().forEach(Node::wake);
        }
        if (!leaders().departing().isEmpty()) {
            agenda.wake(Agenda.Topic.REMOVAL);
        }
    }

    public void follow(Plan plan) {
        Predicate<Reference> isFact =
                reference -> reference.scope() == Reference.Scope.ROLE && !reference.isCollected();
        factsUsed = plan.references().anyMatch(isFact);
        factsInHooks = plan.steps()
                .filter(step -> step.phase() == Phase.LEAVE)
                .flatMap(Step::references)
                .anyMatch(isFact);
        plan.roles().keySet().forEach(role -> openGroup(role).outdateFacts());
        Map<String, Set<String>> used = plan.references()
                .filter(Reference::isCollected)
                .collect(Collectors.groupingBy(
                        Reference::role, Collectors.mapping(Reference::fact, Collectors.toSet())));
        groups.forEach((role, group) -> group.collect(used.getOrDefault(role, Set.of()), run.role(role)));
    }

    private Group openGroup(String role) {
        return groups.computeIfAbsent(role, Group::new);
    }

    void attach(long session, Node node) {
        bySession.put(session, node);
    }

    void detach(long session) {
        bySession.remove(session);
    }

    void index(Node node, boolean present) {
        upgrades.index(node, present);
        boolean inGroup = node.group().index(node, present, agenda);
        if (census.index(node, present) || inGroup) {
            agenda.wake(Agenda.Topic.REMOVAL);
        }
    }

    /** The machines that an operator may mean by a name, its holder first. Throws if there are none. */
    public List<Node> meantBy(String name) {

        List<Node> named = named(name) != null
                ? Stream.concat(Stream.of(named(name)), formerlyNamed(name)).toList()
                : all().stream()
                        .filter(node -> node.isFormer()
                                && (node.name().equals(name) || node.handle().equals(name)))
                        .toList();
        if (named.isEmpty()) {
            throw MusterException.usage("there is no node '" + Text.printable(name) + "'. "
                    + Problems.suggest(name, new TreeSet<>(names()), "Give the node list with --"));
        }
        return named;
    }
}
