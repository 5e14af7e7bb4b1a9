package muster.coordinator.engine.state;

import static java.util.Collections.unmodifiableMap;

import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Event;
import muster.coordinator.model.LinkState;
import muster.coordinator.model.LocalPath;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Origin;
import muster.coordinator.plan.AddressRule;
import muster.coordinator.plan.Step;
import muster.protocol.Endpoint;
import muster.protocol.Message;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.Version;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/** The link to one node: where it is dialled, its session, and what was asked of it on that session. */
public final class Contact {
    public static final long NO_SESSION = -1;

    private static final int MOST_ADDRESSES = 256;
    private static final int WORD = 64;
    private static final Set<Cause> UNWILLING = Set.of(Cause.BUSY, Cause.CLOCK, Cause.DISK, Cause.VERSION);

    private final Node node;
    private final Cluster cluster;
    private final Map<String, Job> asked = new LinkedHashMap<>();
    private final SentAhead sentAhead = new SentAhead();
    private final Search search;
    private boolean atListedPlace = true;
    private long session = NO_SESSION;
    private long lastSession = NO_SESSION;
    private boolean probed;
    private PhaseResult.@Nullable Waiting trouble;
    private @Nullable Endpoint target;
    private List<Message.Address> addresses = List.of();
    private String linkAddress = "";
    private String remoteAddress = "";
    private @Nullable Origin origin;
    private String addressProblem = "";
    private String movedTo = "";
    private String release = "";
    private boolean behind;
    private final Set<String> fetched = new HashSet<>();
    private long lastSeen;
    private long silentSince;
    private long excusedUntil;

    Contact(Node node, Cluster cluster) {
        this.node = node;
        this.cluster = cluster;
        search = new Search(node, cluster);
        silentSince = cluster.now();
    }

    public Search search() {
        return search;
    }

    public long session() {
        return session;
    }

    /** The latest session that it has had, even if that has ended. */
    public long lastSession() {
        return lastSession;
    }

    /** It has had a link to this process. */
    public boolean wasHeard() {
        return lastSession != NO_SESSION;
    }

    /** The first try to reach it has ended, one way or the other. */
    public boolean isProbed() {
        return probed && !search.isPending();
    }

    /** Why it is not connected, or why nothing answers where the list says. */
    public PhaseResult.@Nullable Waiting trouble() {
        return target == null && search.target() != null ? search.trouble() : trouble;
    }

    /** Its agent answers, and will not or cannot obey just now. */
    public boolean isUnwilling() {
        PhaseResult.Waiting own = search.target() == null ? trouble : search.trouble();
        return !isConnected() && own != null && UNWILLING.contains(own.cause());
    }

    /** Where it is being dialled. */
    public @Nullable Endpoint target() {
        return target;
    }

    public List<Message.Address> addresses() {
        return addresses;
    }

    public String linkAddress() {
        return linkAddress;
    }

    /** The far end of its link, as this machine sees it. */
    public String remoteAddress() {
        return remoteAddress;
    }

    /** Of its user data, if its last hello proved that. */
    public Optional<Origin> origin() {
        return Optional.ofNullable(origin);
    }

    /** Why none of its addresses will do, or empty. */
    public String addressProblem() {
        return addressProblem;
    }

    /** Where a member has turned up that joined at another address, or empty. */
    public String movedTo() {
        return movedTo;
    }

    /** Its agent, when last heard, was of an earlier release. */
    public boolean isBehind() {
        return behind;
    }

    /** By its own journal. */
    public boolean hasFetched(Step step) {
        return fetched.contains(step.id());
    }

    public void noteFetched(String id) {
        fetched.add(id);
    }

    public long silentSince() {
        return Math.max(silentSince, excusedUntil);
    }

    public void excuseUntil(long time) {
        excusedUntil = time;
    }

    /** Steps handed to it on this session that have yet to end, by id. */
    public Map<String, Job> asked() {
        return unmodifiableMap(asked);
    }

    public SentAhead sentAhead() {
        return sentAhead;
    }

    public void attach(Event.Greeted greeted) {
        Message.Hello hello = greeted.hello();
        hangUp("it connected again");
        session = greeted.session();
        lastSession = session;
        remoteAddress = greeted.remote();
        origin = greeted.origin();
        atListedPlace = !node.awaitsSuccessor() || target == null;
        search.conclude(null);
        if (atListedPlace) {
            probed = true;
            trouble = null;
        }
        release = cluster.secrets().secrecy().clean(hello.release(), 40);
        addresses = hello.addresses().stream()
                .filter(address -> AddressRule.isIp(address.ip()))
                .limit(MOST_ADDRESSES)
                .map(address -> new Message.Address(Text.shorten(address.device(), WORD), address.ip()))
                .toList();
        linkAddress = Text.shorten(hello.localAddress(), WORD);
        behind = Version.isBehind(hello.protocol(), hello.release());
        fetched.clear();
        node.rules()
                .allSteps()
                .filter(step -> step.action().kind() == Task.Kind.SEND)
                .map(Step::id)
                .filter(id -> hello.report().steps().stream()
                        .anyMatch(result -> result.id().equals(id) && result.status() == StepResult.Status.DONE))
                .forEach(fetched::add);
        Message.KeepRoster roster = hello.report().roster();
        node.receipts()
                .restore(
                        Text.shorten(hello.report().standing(), WORD),
                        roster == null ? "" : Text.shorten(roster.digest(), WORD));
        cluster.nodes().attach(session, node);
        if (node.isLeader()) {
            cluster.checkups().hope();
        }
        changed();
    }

    public void detach(String why) {
        cluster.nodes().detach(session);
        session = NO_SESSION;
        lastSeen = cluster.now();
        silentSince = cluster.now();
        PhaseResult.Waiting broken = PhaseResult.waiting(
                NodeState.ABSENT,
                Cause.DISCONNECTED,
                "the link broke: " + cluster.secrets().mask(why));
        search.conclude(broken);
        trouble = atListedPlace ? broken : trouble;
        asked.values().stream().map(Job::subject).filter(Objects::nonNull).forEach(cluster.agenda()::wake);
        asked.clear();
        sentAhead.clear();
        if (node.isLeader() && node.stage().joined()) {
            cluster.checkups().doubt();
        }
        changed();
    }

    public void hangUp(String why) {
        if (isConnected()) {
            cluster.outbox().emit(new Effect.Close(session));
            detach(why);
        }
    }

    public void noteUnreachable(Cause cause, String reason) {
        PhaseResult.Waiting next =
                PhaseResult.waiting(cause == Cause.IDLE ? NodeState.LEFT : NodeState.ABSENT, cause, reason);
        if (!(isConnected() && atListedPlace) && !(probed && next.equals(trouble))) {
            trouble = next;
            probed = true;
            changed();
        }
    }

    /** With no address, stops dialling it. */
    public void dial(@Nullable Endpoint next) {
        if (!Objects.equals(next, target)) {
            target = next;
            trouble = null;
            probed = next == null || (isConnected() && atListedPlace);
            cluster.outbox().emit(new Effect.Dial(node.name(), next));
            node.storeAndWake();
        }
    }

    public void noteMoved(String address) {
        if (!address.equals(movedTo)) {
            movedTo = address;
            cluster.agenda().wake(node);
        }
    }

    public void noteAddressProblem(String problem) {
        if (!problem.equals(addressProblem)) {
            addressProblem = problem;
            cluster.agenda().wake(node);
        }
    }

    /** Nothing is sent to a node that is not connected. */
    public void send(Message message) {
        if (isConnected()) {
            cluster.outbox().emit(new Effect.Send(session, message));
        }
    }

    public void ask(Job job, Task task, LocalPath localPath, String why, List<Task> ahead) {
        asked.put(task.id(), job);
        cluster.outbox().emit(new Effect.Run(session, node.name(), job.subjectName(), task, localPath, why, ahead));
    }

    public void recall(Job job, StepResult begun) {
        asked.put(begun.id(), job);
        send(new Message.Recall(begun));
    }

    public void stop(String id) {
        asked.remove(id);
        send(new Message.Stop(id));
    }

    public void noteAnswered(String id) {
        asked.remove(id);
    }

    boolean isConnected() {
        return session != NO_SESSION;
    }

    public String release() {
        return release;
    }

    long lastSeen() {
        return isConnected() ? cluster.now() : lastSeen;
    }

    LinkState toLinkState(String keptDigest) {
        return new LinkState(
                node.id(),
                isConnected() ? session : null,
                addresses,
                linkAddress,
                keptDigest,
                behind,
                Set.copyOf(fetched),
                Optional.ofNullable(trouble()).map(PhaseResult::toStatus).orElse(null));
    }

    // The rest are for a node that is about to be added, which stores it.

    void restore(NodeRecord record, boolean isProbed) {
        lastSeen = record.lastSeen();
        release = record.release();
        probed = isProbed;
    }

    void assumeProbed(boolean isProbed) {
        probed = isProbed;
    }

    /** A refusal from before the list or the machine was corrected must not decide a new request. */
    public void probeAgain() {
        probed &= target == null || (isConnected() && atListedPlace);
        if (target == null && trouble != null && trouble.cause() == Cause.DELIVERY_FAILED) {
            trouble = PhaseResult.waiting(NodeState.ABSENT, Cause.NO_AGENT, "it is waiting for its agent");
        }
    }

    /** The machine on the link may no longer be the one that the list means. */
    void dropTarget() {
        hangUp("its entry in the node list changed");
        target = null;
    }

    /** Another machine is dialled under its name from now on. Any link that it has stays. */
    void yieldTarget() {
        probed |= target != null;
        trouble = target == null ? trouble : null;
        target = null;
        atListedPlace = true;
    }

    void takeTarget(Contact earlier) {
        target = earlier.target;
    }

    void takeAttempts(Contact earlier) {
        target = earlier.target;
        probed = earlier.probed;
        trouble = earlier.trouble;
    }

    void succeed(Contact earlier, boolean isProbed) {
        target = earlier.target;
        lastSeen = earlier.lastSeen;
        probed = isProbed;
    }

    void changed() {
        node.storeAndWake();
        if (node.isLeader()) {
            cluster.agenda().wake(Agenda.Topic.HELPER);
        }

        if (node.removal() != null) {
            cluster.agenda().wake(Agenda.Topic.REMOVAL);
        }
    }
}
