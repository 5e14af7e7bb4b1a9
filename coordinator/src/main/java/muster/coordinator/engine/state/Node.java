package muster.coordinator.engine.state;

import java.util.List;
import java.util.Objects;
import java.util.Optional;
import muster.coordinator.model.LinkState;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Predecessor;
import muster.coordinator.model.Progress;
import muster.coordinator.model.Removal;
import muster.coordinator.model.Roster;
import muster.coordinator.model.Stage;
import muster.coordinator.model.Value;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Plan;
import org.jspecify.annotations.Nullable;

/** One machine under one name. It owns who the machine is and how it is listed; its parts own the rest. */
public final class Node {
    public static final String SUBJECT_PREFIX = "for/";

    private static final int TAG_LENGTH = 16;

    private final Cluster cluster;
    private final String name;
    private final String key;
    private final NodeProgress progress;
    private final Contact contact;
    private final Receipts receipts;
    private final Departure departure;
    private final Condition condition;
    private final Findings findings;
    private String role;
    private String address = "";
    private Placement placement = Placement.NONE;
    private boolean former;
    private @Nullable String token;
    private boolean namedByToken;
    private @Nullable Predecessor predecessor;

    Node(Cluster cluster, String name, String role, String key) {
        this.cluster = cluster;
        this.name = name;
        this.role = role;
        this.key = key;
        progress = new NodeProgress(this, cluster);
        contact = new Contact(this, cluster);
        receipts = new Receipts(this, cluster);
        departure = new Departure(this, cluster);
        condition = new Condition(this, cluster);
        findings = new Findings(this, cluster);
    }

    /** @param awaited it may dial in, so it does not count as out of reach yet */
    public static Node restore(Cluster cluster, NodeRecord record, boolean awaited) {
        Node node = new Node(cluster, record.name(), record.role(), record.key());
        node.address = record.address();
        node.placement = new Placement(record.listing(), record.listed(), record.machineId(), record.foundAt());
        node.former = record.former();
        node.token = record.token();
        node.predecessor = record.predecessor();
        node.progress.restore(record.progress());
        node.contact.restore(record, !awaited);
        node.departure.restore(record.removal());
        node.condition.restore(record);
        return node;
    }

    /** A machine that has just been let in, in the place of whatever had its name. */
    public static Node enrolled(Cluster cluster, String name, String role, String key, @Nullable String token) {
        Node node = new Node(cluster, name, role, key);
        Node earlier = cluster.nodes().named(name);
        node.token = token;
        if (earlier != null) {
            node.placement = Placement.at(
                    earlier.isListed() || earlier.isEnrolled() ? earlier.listing() : null, earlier.isListed());
            node.contact.takeTarget(earlier.contact);
            node.condition.takeStory(earlier.condition);
        }

        return node;
    }

    /** A member known only from a roster. It yields its name to a member or a machine in reach, and takes it from any other. */
    public static Node heardOf(Cluster cluster, Roster.Member member, Progress progress) {
        Node node = new Node(cluster, member.name(), member.role(), member.key());
        Node holder = cluster.nodes().named(member.name());
        node.address = member.address();
        node.placement = new Placement(member.listing(), false, member.machineId(), null);
        node.progress.restore(progress);
        node.contact.assumeProbed(true);
        if (holder != null && (holder.isConnected() || holder.stage().enlisted())) {
            Removal replaced = Removal.queued(Removal.Why.REPLACED, false);
            node.former = true;
            node.departure.restore(
                    holder.isApartFrom(member.listing()) ? replaced : replaced.at(Removal.Step.EVICT, List.of()));
        } else if (holder != null) {
            node.placement = holder.isListed() ? node.placement.under(holder.placement) : node.placement;
            node.contact.takeAttempts(holder.contact);
            node.condition.takeResult(holder.condition);
        }
        return node;
    }

    public String name() {
        return name;
    }

    /** As {@link NodeRecord#handle}. */
    public String handle() {
        return former ? NodeRecord.handleOf(name, address) : name;
    }

    public String role() {
        return role;
    }

    /** The fingerprint of its agent's key; empty until it enrols. */
    public String key() {
        return key;
    }

    public String address() {
        return address;
    }

    /** How it was last listed; absent for a node that named itself. */
    public @Nullable Listing listing() {
        return placement.listing();
    }

    /** The entry that is known to mean this very machine. */
    public @Nullable Listing place() {
        return placement.place();
    }

    /** Its entry in the list has another id or address, and no machine has been found to match that. */
    public boolean awaitsSuccessor() {
        return placement.foundAt() != null;
    }

    /** A machine that was listed so could run beside this one, since they are not dialled at one address. */
    public boolean isApartFrom(@Nullable Listing other) {
        return placement.isApartFrom(other);
    }

    public @Nullable String machineId() {
        return placement.machineId();
    }

    /** The name of the token that it enrolled with. */
    public @Nullable String token() {
        return token;
    }

    public NodeProgress progress() {
        return progress;
    }

    public Contact contact() {
        return contact;
    }

    public Receipts receipts() {
        return receipts;
    }

    public Departure departure() {
        return departure;
    }

    public Condition condition() {
        return condition;
    }

    public Findings findings() {
        return findings;
    }

    public Optional<Predecessor> predecessor() {
        return Optional.ofNullable(predecessor);
    }

    public Stage stage() {
        return progress.stage();
    }

    public StepLog log() {
        return progress.log();
    }

    public @Nullable Removal removal() {
        return departure.removal();
    }

    public PhaseResult result() {
        return condition.result();
    }

    /** What the plan says of its role. */
    public Plan.Role rules() {
        return cluster.role(role);
    }

    public Group group() {
        return cluster.nodes().group(role);
    }

    /** How the ids of steps start that others run for it. Enough of its key tells it from others of its name. */
    public String idPrefix() {
        return SUBJECT_PREFIX + key.substring(0, Math.min(TAG_LENGTH, key.length())) + "/";
    }

    /** Whether this is the id of a step of the phase that another runs for it. */
    public boolean isSubjectOf(Phase phase, String id) {
        return id.startsWith(idPrefix() + phase.idPrefix());
    }

    public boolean isEnrolled() {
        return !key.isEmpty();
    }

    public boolean isListed() {
        return placement.listed();
    }

    /** Another machine has taken its name, and it awaits eviction. */
    public boolean isFormer() {
        return former;
    }

    public boolean isConnected() {
        return contact.isConnected();
    }

    public boolean isLeader() {
        return role.equals(cluster.plan().leader());
    }

    public boolean isFounder() {
        return progress.formation() != null && progress.formation().founderKey().equals(key);
    }

    public boolean isRoleInPlan() {
        return cluster.plan().roles().containsKey(role);
    }

    /** The cluster is not ready without it. */
    public boolean isExpected() {
        return !former && removal() == null && (isListed() || (listing() == null && isEnrolled()));
    }

    /** It is a member come back by its key, or the blank that waits for one. */
    public boolean isReturning() {
        return predecessor != null && predecessor.mayReturn();
    }

    /** An unlisted blank that stands for a machine that was turned away, and not for one that has gone. */
    public boolean isStranger() {
        return !isEnrolled()
                && !isListed()
                && predecessor == null
                && result().toStatus().state() == NodeState.ABSENT;
    }

    /** It is expected, or is listed and so will be again once it is out. */
    public boolean countsInRole() {
        return isExpected() || (isListed() && !former);
    }

    /** The goal is to bring it to the plan. */
    public boolean isDriven() {
        return cluster.isConverging() && isExpected() && isRoleInPlan();
    }

    /** It is past the point where it could act for the cluster. */
    public boolean isGoing() {
        return removal() != null && !removal().isPending();
    }

    public boolean isGone() {
        return removal() != null && removal().step() == Removal.Step.EVICT;
    }

    /** The node list has no more use for it, and it is a full member until its turn to go. */
    public boolean isOutgoing() {
        return removal() != null && removal().isPlanned() && stage().enlisted();
    }

    /** The role counts on it, and it has yet to show that it can do a member's work. */
    public boolean isIncoming() {
        return countsInRole()
                && (removal() != null
                        || stage().compareTo(Stage.MEMBER) < 0
                        || progress.isOnProbation()
                        || awaitsSuccessor());
    }

    public boolean isDraining() {
        return removal() != null && removal().step() == Removal.Step.DRAIN;
    }

    /** Its token is good for no other name. */
    public boolean isNamedByToken() {
        return namedByToken;
    }

    /** The list names another machine than the one that enrolled. */
    public boolean isSuperseded() {
        return placement.isSuperseded();
    }

    /** No operator gave it its name. */
    public boolean namedItself() {
        return listing() == null && !namedByToken;
    }

    /** Its address is not the node list's. */
    public boolean reportsItsAddress() {
        Listing listing = listing();
        return rules().address() != null || listing == null || listing.address() == null;
    }

    /** The founder takes none to form the cluster, since some systems are not ready until others have joined. */
    public boolean holdsSlot() {
        Stage stage = stage();
        // Outside the leader role, a replacement keeps its slot from the successor's admission until the old machine is
        // out.
        if (!isLeader() && (former ? isSucceeded() : removal() == null && progress.isOnProbation())) {
            return true;
        }
        // One that waits its turn to leave may be waiting for the very node that wants its slot.
        if (removal() != null && !isGoing() && stage.joined()) {
            return false;
        }
        return stage.enlisted() && stage != Stage.MEMBER && !(isFounder() && stage.compareTo(Stage.MEMBER) < 0);
    }

    /** What {@code ${var.NAME}} gives in a step that is run on it or for it. */
    public Optional<String> var(String var) {
        return cluster.plan().var(var, role, place());
    }

    /** What {@code ${node.FACT}} gives. */
    public @Nullable Value fact(String fact) {
        return switch (fact) {
            case "name" -> Value.open(name);
            case "role" -> Value.open(role);
            case "address" -> address.isEmpty() ? null : Value.open(address);
            default -> log().values().get("node." + fact);
        };
    }

    /** It is still one of the cluster's {@link Nodes}. */
    public boolean isHeld() {
        return equals(former ? cluster.nodes().withKey(key) : cluster.nodes().named(name));
    }

    public NodeRecord toRecord() {
        return new NodeRecord(
                name,
                role,
                key,
                address,
                listing(),
                isListed(),
                machineId(),
                former,
                progress.toRecord(),
                removal(),
                result().toStatus(),
                condition.since(),
                isConnected(),
                contact.lastSeen(),
                holdsSlot(),
                contact.release(),
                condition.history(),
                token,
                predecessor,
                condition.wasUnhealthy() && rules().has(Phase.CHECK),
                placement.foundAt());
    }

    public void succeed(@Nullable Predecessor earlier) {
        predecessor = earlier;
        findings.of(Phase.DETECT).forget();
        storeAndWake();
    }

    public void unlist() {
        placement = placement.unlisted();
        storeAndWake();
    }

    public void moveTo(String newAddress) {
        if (!newAddress.equals(address)) {
            address = newAddress;
            group().outdateFacts();
            outdateRosterIfEnlisted();
            storeAndWake();
        }
    }

    /**
     * @param atListedAddress it is the machine that the list means
     * @param byToken its token is good for its name alone
     */
    public void identify(boolean atListedAddress, boolean byToken) {
        if (listing() != null && atListedAddress) {
            placement = Placement.at(listing(), isListed());
        }
        namedByToken = byToken;
        store();
    }

    /** It dialled in to an empty store, which could not tell whether it is the machine that the list means. */
    public void recallId(String id) {
        placement = placement.withId(id, stage().enlisted());
        storeAndWake();
    }

    /** For a change in what the goal makes of it. */
    public void reconsider() {
        storeAndWake();
    }

    String id() {
        return NodeRecord.idOf(name, key, former);
    }

    LinkState toLinkState() {
        return contact.toLinkState(receipts.keptMembership());
    }

    /** Only while it is out of {@link Nodes}, if this changes its role. */
    void list(Listing next) {
        Listing listing = listing();
        if (!isEnrolled()) {
            role = next.role();
        }
        if (listing != null && !Objects.equals(listing.id(), next.id()) && !isEnrolled()) {
            predecessor = null;
        }

        if (listing != null && !listing.isSameEntryAs(next) && next.target() != null) {
            contact.dropTarget();
        }
        contact.probeAgain();
        placement = placement.relisted(next, stage().enlisted());
    }

    /** Only while it is out of {@link Nodes}. */
    void yieldName() {
        placement = placement.setAside();
        former = true;
        contact.dropTarget();
        contact.assumeProbed(true);
    }

    /** As {@link #yieldName}, for one that stays a member until its turn to go. */
    void stepAside() {
        placement = placement.setAside();
        former = true;
        contact.yieldTarget();
    }

    /** Takes its name and entry back from the machine that was to succeed it. Only while it is out of {@link Nodes}. */
    void reclaimName(Node holder) {
        former = false;
        placement = placement.under(holder.placement);
        contact.takeTarget(holder.contact);
    }

    /** What keeps its place in the list once this machine is forgotten. */
    Node blank(boolean probed) {
        Listing listing = listing();
        Node blank = new Node(cluster, name, isListed() && listing != null ? listing.role() : role, "");
        blank.placement = new Placement(listing, isListed(), null, null);
        blank.address = address;
        blank.contact.succeed(contact, probed);
        blank.condition.takeStory(condition);
        return blank;
    }

    void outdateRosterIfEnlisted() {
        if (stage().enlisted()) {
            cluster.outbox().outdateRoster();
        }
    }

    void store() {
        if (isHeld()) {
            cluster.outbox().store(this);
            cluster.nodes().index(this, true);
        }
    }

    void storeAndWake() {
        store();
        cluster.agenda().wake(this);
    }

    private boolean isSucceeded() {
        Node next = cluster.nodes().named(name);
        return next != null && next.isExpected() && !next.isIncoming();
    }
}
