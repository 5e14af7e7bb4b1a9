package muster.coordinator.engine;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Formation;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Progress;
import muster.coordinator.model.Removal;
import muster.coordinator.model.Stage;
import muster.coordinator.model.Status;
import muster.coordinator.model.StepLogRecord;
import muster.coordinator.model.Value;
import muster.coordinator.plan.Listing;
import muster.protocol.Endpoint;
import muster.protocol.Message;
import org.jspecify.annotations.Nullable;

/** One machine under one name, in memory: its {@link NodeRecord} and its link. */
final class Node {
    static final long NO_SESSION = -1;

    final String name;
    final StepLog book = new StepLog();
    final List<NodeRecord.Moment> history = new ArrayList<>();
    String role;
    String key = "";
    String address = "";

    @Nullable
    Listing listing;

    boolean listed;

    @Nullable
    String machineId;

    boolean former;
    long serial;
    String writer = "";
    Stage stage = Stage.SETUP;

    @Nullable
    Formation formation;

    long admittedAt;

    @Nullable
    Removal removal;

    Status status = Status.of(NodeState.ABSENT, Cause.CONNECTING, "connecting");
    /** Why the last run left it short of the plan, which an onlooker cannot work out again. */
    @Nullable
    Status heldBack;

    long since;
    long lastSeen;
    String release = "";

    @Nullable
    String token;

    /** Its token is good for its name alone. */
    boolean namedByToken;

    long session = NO_SESSION;
    /** The first attempt to reach it has ended, one way or the other. */
    boolean probed;
    /** Why it is not connected. */
    @Nullable
    Status trouble;

    @Nullable
    Endpoint dialling;

    List<Message.Address> addresses = List.of();
    String linkAddress = "";
    String addressProblem = "";
    /** Holds results of its admission, which it may drop once this node has recorded that it joined. */
    @Nullable
    Node admitter;

    long silentSince;
    long leaveDeadline;
    boolean leaveSent;
    /** The latest session that it has had, even if that has ended. */
    long lastSession = NO_SESSION;

    String standingSent = "";
    String standingKept = "";
    String rosterSent = "";
    String rosterKept = "";
    /** Steps handed to it on this session, by id, and whose they are. */
    final Map<String, Job> asked = new LinkedHashMap<>();

    Node(String name, String role) {
        this.name = name;
        this.role = role;
    }

    static Node of(NodeRecord record) {
        Node node = new Node(record.name(), record.role());
        node.key = record.key();
        node.address = record.address();
        node.listing = record.listing();
        node.listed = record.listed();
        node.machineId = record.machineId();
        node.former = record.former();
        node.load(record.progress());
        node.removal = record.removal();
        node.status = record.status();
        node.heldBack = Set.of(Cause.SLOT, Cause.ROLL_STOPPED, Cause.BAD_INPUT).contains(node.status.cause())
                ? node.status
                : null;
        node.since = record.since();
        node.lastSeen = record.lastSeen();
        node.release = record.release();
        node.token = record.token();
        node.history.addAll(record.history());
        return node;
    }

    void load(Progress progress) {
        serial = progress.serial();
        writer = progress.writer();
        stage = progress.stage();
        formation = progress.formation();
        admittedAt = progress.admittedAt();
        book.load(progress.ledger());
    }

    void loadBlank() {
        load(new Progress(0, "", Stage.SETUP, null, 0, StepLogRecord.EMPTY));
    }

    NodeRecord toRecord(long now) {
        return new NodeRecord(
                name,
                role,
                key,
                address,
                listing,
                listed,
                machineId,
                former,
                new Progress(serial, writer, stage, formation, admittedAt, book.save()),
                removal,
                status,
                since,
                isConnected(),
                isConnected() ? now : lastSeen,
                holdsSlot(),
                release,
                List.copyOf(history),
                token);
    }

    String id() {
        return NodeRecord.idOf(name, key, former);
    }

    /** Enough of its key to tell it from others of its name. */
    String tag() {
        return key.substring(0, Math.min(16, key.length()));
    }

    boolean isConnected() {
        return session != NO_SESSION;
    }

    /** It has had a link to this process. */
    boolean wasHeard() {
        return lastSession != NO_SESSION;
    }

    /** No operator gave it its name. */
    boolean namedItself() {
        return listing == null && !namedByToken;
    }

    /** What keeps its place in the list once this machine is forgotten. */
    Node blank() {
        Node blank = new Node(name, listed && listing != null ? listing.role() : role);
        blank.listing = listing;
        blank.listed = listed;
        blank.address = address;
        blank.lastSeen = lastSeen;
        blank.dialling = dialling;
        blank.status = status;
        blank.history.addAll(history);
        return blank;
    }

    boolean isFounder() {
        return formation != null && formation.founderKey().equals(key);
    }

    boolean isExpected() {
        return !former && removal == null && (listed || (listing == null && !key.isEmpty()));
    }

    /** It is past the point where it could act for the cluster. */
    boolean isGoing() {
        return removal != null && removal.step() != Removal.Step.QUEUED;
    }

    boolean isGone() {
        return removal != null && removal.step() == Removal.Step.GONE;
    }

    /** The founder takes none to form the cluster, since some systems are not ready until others have joined. */
    boolean holdsSlot() {
        // One that waits its turn to leave may be waiting for the very node that wants its slot.
        if (removal != null && !isGoing() && stage.joined()) {
            return false;
        }
        return stage.enlisted() && stage != Stage.MEMBER && !(isFounder() && stage.compareTo(Stage.MEMBER) < 0);
    }

    @Nullable
    Value fact(String fact) {
        return switch (fact) {
            case "name" -> Value.open(name);
            case "role" -> Value.open(role);
            case "address" -> address.isEmpty() ? null : Value.open(address);
            default -> book.values.get("node." + fact);
        };
    }
}
