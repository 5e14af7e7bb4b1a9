package muster.coordinator.engine.member;

import static java.util.Objects.requireNonNull;

import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;
import muster.coordinator.engine.machine.Contact;
import muster.coordinator.engine.machine.Machine;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Statuses;
import muster.coordinator.engine.run.StepLog;
import muster.coordinator.model.Cause;
import muster.coordinator.model.LinkState;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.Predecessor;
import muster.coordinator.model.Progress;
import muster.coordinator.model.Removal;
import muster.coordinator.model.Roster;
import muster.coordinator.model.Stage;
import muster.coordinator.model.Status;
import muster.coordinator.model.StepLogRecord;
import muster.coordinator.model.Value;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Plan;
import muster.protocol.Message;
import org.jspecify.annotations.Nullable;

/** A machine's place in the formed system. It is a member once its {@link Standing} says that it has joined. */
public final class Node implements Machine.Watcher {
    public static final String SUBJECT_PREFIX = "for/";

    private static final int TAG_LENGTH = 16;

    private final Nodes nodes;
    private final Machine machine;
    private final NodeProgress progress;
    private final Departure departure;
    private final Findings findings;
    private final Orders orders;
    private final Receipts receipts;
    private final Story story;
    private Standing standing = new Standing.Staying(Stage.SETUP);
    private PhaseResult result = PhaseResult.waiting(Cause.CONNECTING, "connecting");
    private Whereabouts whereabouts = Whereabouts.at("");
    private @Nullable Predecessor predecessor;

    /**
     * @param address by which the formed system knows the node, or will
     * @param movedTo where a member has turned up that joined at another address, or empty
     * @param problem why none of its addresses will do, or empty
     */
    public record Whereabouts(String address, String movedTo, String problem) {
        static Whereabouts at(String address) {
            return new Whereabouts(address, "", "");
        }
    }

    Node(Nodes nodes, String name, String role, String key) {
        this.nodes = nodes;
        machine = new Machine(name, role, key, nodes.run, this);
        progress = new NodeProgress(this, nodes);
        departure = new Departure(this, nodes);
        findings = new Findings(this, nodes);
        orders = new Orders(machine, nodes);
        receipts = new Receipts(this, nodes);
        story = new Story(this, nodes);
    }

    /** @param listening a member may still dial in, so it does not count as out of reach yet */
    public static Node restore(Nodes nodes, NodeRecord record, boolean listening) {
        Node node = new Node(nodes, record.name(), record.role(), record.key());
        node.machine.restore(record);

        node.whereabouts = Whereabouts.at(record.address());
        node.predecessor = record.predecessor();
        node.departure.restore(record.removal());
        node.progress.restore(record.progress());
        node.result = Statuses.resultOf(record.status());
        node.story.restore(record);
        node.contact().assumeTried(!(listening && node.stage().enlisted() && !(node.isFormer() && node.isGone())));
        return node;
    }

    /** A machine that has just been let in, in the place of whatever had its name. */
    public static Node enrolled(Nodes nodes, String name, String role, String key, @Nullable String token) {
        Node node = new Node(nodes, name, role, key);
        Node earlier = nodes.named(name);
        node.machine.enrol(token, earlier == null ? null : earlier.machine);
        Optional.ofNullable(earlier).ifPresent(node::goOnFrom);
        return node;
    }

    /** A member known only from a roster. It yields its name to a member or a machine in reach, and takes it from any other. */
    public static Node heardOf(Nodes nodes, Roster.Member member, Progress progress) {
        Node node = new Node(nodes, member.name(), member.role(), member.key());
        Node holder = nodes.named(member.name());
        boolean former =
                holder != null && (holder.isConnected() || holder.stage().enlisted());
        node.machine.recall(member, holder == null ? null : holder.machine, former);
        node.whereabouts = Whereabouts.at(member.address());
        if (former) {
            Removal replaced = Removal.queued(Removal.Why.REPLACED, false);
            node.departure.restore(
                    requireNonNull(holder).machine.isApartFrom(member.listing())
                            ? replaced
                            : replaced.at(Removal.Step.EVICT, List.of()));
        } else if (holder != null) {
            node.goOnFrom(holder);
        }
        node.progress.restore(progress);
        return node;
    }

    public Machine machine() {
        return machine;
    }

    public Contact contact() {
        return machine.contact();
    }

    public String name() {
        return machine.name();
    }

    /** As {@link NodeRecord#handle}. */
    public String handle() {
        return isFormer() ? NodeRecord.handleOf(name(), address()) : name();
    }

    public String role() {
        return machine.role();
    }

    public String key() {
        return machine.key();
    }

    public boolean isEnrolled() {
        return machine.isEnrolled();
    }

    public boolean isListed() {
        return machine.isListed();
    }

    public boolean isFormer() {
        return machine.isFormer();
    }

    public boolean isConnected() {
        return contact().isConnected();
    }

    public String address() {
        return whereabouts.address();
    }

    public Whereabouts whereabouts() {
        return whereabouts;
    }

    public Stage stage() {
        return standing.stage();
    }

    public @Nullable Removal removal() {
        return departure.removal();
    }

    public NodeProgress progress() {
        return progress;
    }

    public StepLog log() {
        return progress.log();
    }

    public Departure departure() {
        return departure;
    }

    public Findings findings() {
        return findings;
    }

    public Orders orders() {
        return orders;
    }

    public Receipts receipts() {
        return receipts;
    }

    public Story story() {
        return story;
    }

    /** Where its phases stood when they were last asked. */
    public PhaseResult result() {
        return result;
    }

    public Optional<Predecessor> predecessor() {
        return Optional.ofNullable(predecessor);
    }

    /** What the plan says of its role. */
    public Plan.Role rules() {
        return nodes.run.role(role());
    }

    public Group group() {
        return nodes.group(role());
    }

    /** How the ids of steps start that others run for it. Enough of its key tells it from others of its name. */
    public String idPrefix() {
        return SUBJECT_PREFIX + key().substring(0, Math.min(TAG_LENGTH, key().length())) + "/";
    }

    /** Whether this is the id of a step of the phase that another runs for it. */
    public boolean isSubjectOf(Phase phase, String id) {
        return id.startsWith(idPrefix() + phase.idPrefix());
    }

    /** Whether this is the id of a {@code recover} step on it. */
    public boolean isInRecovery(String id) {
        return id.startsWith(idPrefix()) && id.contains("/" + Phase.RECOVER.idPrefix());
    }

    /** The steps of the phase that a leader has begun for it. */
    public Stream<StepLogRecord.Entry> stepsFor(Phase phase) {
        return log().entries().stream()
                .filter(entry -> isSubjectOf(phase, entry.result().id()));
    }

    /** A leader has been given one of its {@code evict} steps, however that ended. */
    public boolean hasEvictionBegun() {
        return stepsFor(Phase.EVICT).findAny().isPresent();
    }

    public boolean isLeader() {
        return role().equals(nodes.run.leader());
    }

    public boolean isFounder() {
        return progress.formation() != null && progress.formation().founderKey().equals(key());
    }

    public boolean isRoleInPlan() {
        return nodes.run.plan().roles().containsKey(role());
    }

    /** The cluster is not ready without it. */
    public boolean isExpected() {
        return !isFormer() && removal() == null && (isListed() || (machine.listing() == null && isEnrolled()));
    }

    /** The role counts on it. A listed node that is being removed still counts, since it will join again. */
    public boolean countsInRole() {
        return isExpected() || (isListed() && !isFormer());
    }

    /** The goal is to bring it to the plan. */
    public boolean isDriven() {
        return nodes.run.isConverging() && isExpected() && isRoleInPlan();
    }

    /** It is a member come back by its key, or the blank that waits for one. */
    public boolean isReturning() {
        return predecessor != null && predecessor.mayReturn();
    }

    /** The list means another machine by this name, which has yet to turn up. */
    public boolean isOutranked() {
        return isListed()
                && !progress.isRecovering()
                && (machine.isSuperseded()
                        || (machine.awaitsSuccessor() && contact().target() != null));
    }

    public boolean isGoing() {
        return !(standing instanceof Standing.Staying);
    }

    public boolean isGone() {
        return standing instanceof Standing.Gone;
    }

    /** The node list has no more use for it, and it is a full member until its turn to go. */
    public boolean isOutgoing() {
        return removal() != null && removal().isPlanned() && stage().enlisted();
    }

    /** The role counts on it, and it has yet to show that it can do a member's work. */
    public boolean isIncoming() {
        return countsInRole()
                && (removal() != null || !stage().wasReady() || progress.isOnProbation() || machine.awaitsSuccessor());
    }

    public boolean isDraining() {
        return removal() != null && removal().step() == Removal.Step.DRAIN;
    }

    /** Its address is not the node list's. */
    public boolean reportsItsAddress() {
        Listing listing = machine.listing();
        return rules().address() != null || listing == null || listing.address() == null;
    }

    /** What {@code ${var.NAME}} gives in a step that is run on it or for it. */
    public Optional<String> var(String var) {
        return nodes.run.plan().var(var, role(), machine.place());
    }

    /** What {@code ${node.FACT}} gives. */
    public @Nullable Value fact(String fact) {
        return switch (fact) {
            case "name" -> Value.open(name());
            case "role" -> Value.open(role());
            case "address" -> address().isEmpty() ? null : Value.open(address());
            default -> log().values().get("node." + fact);
        };
    }

    /** It is still one of the cluster's {@link Nodes}. */
    public boolean isHeld() {
        return equals(isFormer() ? nodes.withKey(key()) : nodes.named(name()));
    }

    /** The only way in which its standing changes, but for being read from a record. */
    public void move(Move move) {
        Stage before = stage();
        standing = move.apply(standing);
        if (stage() != before) {
            progress.entered(before);
        }
        store();
    }

    /** Has its phases asked again in this turn. */
    public void wake() {
        nodes.agenda.wake(this);
    }

    public void wakeAt(long time) {
        nodes.agenda.wakeAt(time, this);
    }

    public void await(Agenda.Topic topic) {
        nodes.agenda.await(topic, this);
    }

    public void report(PhaseResult next) {
        story.follow(next, settle(next));
    }

    public void succeed(@Nullable Predecessor earlier) {
        predecessor = earlier;
        findings.of(Phase.DETECT).forget();
        changed();
    }

    public void locate(Whereabouts next) {
        Whereabouts before = whereabouts;
        whereabouts = next;
        if (!next.address().equals(before.address())) {
            group().outdateFacts();
            outdateRosterIfEnlisted();
            changed();
        } else if (!next.equals(before)) {
            wake();
        }
    }

    /** Also for a change in what the goal makes of it. */
    @Override
    public void changed() {
        store();
        wake();
    }

    @Override
    public void linked(Message.Report report) {
        orders.begin(rules(), report);
        receipts.restore(report);
        nodes.attach(contact().session(), this);
        if (isLeader()) {
            nodes.checkups.noteLeaderBetter();
        }
        reachChanged();
    }

    @Override
    public void unlinked(long session) {
        nodes.detach(session);
        orders.end();
        if (isLeader() && stage().joined()) {
            nodes.checkups.noteLeaderWorse();
        }
        reachChanged();
    }

    @Override
    public void reachChanged() {
        changed();
        if (isLeader()) {
            nodes.agenda.wake(Agenda.Topic.HELPER);
        }
        if (removal() != null) {
            nodes.agenda.wake(Agenda.Topic.REMOVAL);
        }
    }

    public NodeRecord toRecord() {
        return new NodeRecord(
                name(),
                role(),
                key(),
                address(),
                machine.listing(),
                isListed(),
                machine.machineId(),
                isFormer(),
                progress.toRecord(),
                removal(),
                story.status(),
                story.since(),
                isConnected(),
                contact().lastSeen(),
                holdsSlot(),
                contact().release(),
                story.history(),
                machine.token(),
                predecessor,
                story.wasUnhealthy() && rules().has(Phase.CHECK),
                machine.foundAt());
    }

    /** The founder takes no slot to form the cluster, since some systems are not ready until others have joined. */
    public boolean holdsSlot() {
        // Outside the leader role, a replacement keeps its slot from the successor's admission until the old machine is
        // out.
        if (!isLeader() && (isFormer() ? isSucceeded() : removal() == null && progress.isOnProbation())) {
            return true;
        }
        // A node that waits its turn to leave may be waiting for the very node that wants its slot.
        if (removal() != null && !isGoing() && stage().joined()) {
            return false;
        }
        return stage().enlisted() && stage() != Stage.MEMBER && !(isFounder() && !stage().wasReady());
    }

    String id() {
        return NodeRecord.idOf(name(), key(), isFormer());
    }

    LinkState toLinkState() {
        Contact contact = contact();
        return new LinkState(
                id(),
                isConnected() ? contact.session() : null,
                contact.addresses(),
                contact.linkAddress(),
                receipts.keptMembership(),
                contact.isBehind(),
                orders.fetched(),
                contact.trouble()
                        .map(trouble -> Status.waiting(trouble.cause(), trouble.reason()))
                        .orElse(null));
    }

    /** A stored stage, and the step of the stored removal, say where it stands. */
    void restoreStanding(Stage stage) {
        standing = !departure.hasBegun()
                ? new Standing.Staying(stage)
                : requireNonNull(removal()).step() == Removal.Step.LEAVE
                        ? new Standing.Leaving(stage)
                        : new Standing.Gone(stage);
    }

    /** Takes the result, wakes whoever may be waiting for it, and returns whether it is news. */
    boolean settle(PhaseResult next) {
        if (next.equals(result)) {
            return false;
        }
        result = next;
        store();
        nodes.wakeForResultOf(this);
        return true;
    }

    /** Only while it is out of {@link Nodes}, if this changes its role. */
    void list(Listing next) {
        Listing listing = machine.listing();
        if (listing != null && !Objects.equals(listing.id(), next.id()) && !isEnrolled()) {
            predecessor = null;
        }
        machine.list(next, stage().enlisted());
    }

    /** What keeps its place in the list once this machine is forgotten. */
    Node blank(boolean tried) {
        Listing listing = machine.listing();
        Node blank = new Node(nodes, name(), isListed() && listing != null ? listing.role() : role(), "");
        blank.machine.keepPlaceOf(machine);
        blank.contact().assumeTried(tried);
        blank.whereabouts = Whereabouts.at(address());
        blank.goOnFrom(this);
        return blank;
    }

    void outdateRosterIfEnlisted() {
        if (stage().enlisted()) {
            nodes.outbox.outdateRoster();
        }
    }

    void store() {
        if (isHeld()) {
            nodes.store(this);
        }
    }

    private void goOnFrom(Node earlier) {
        result = earlier.result;
        story.goOnFrom(earlier.story);
    }

    private boolean isSucceeded() {
        Node next = nodes.named(name());
        return next != null && next.isExpected() && !next.isIncoming();
    }
}
