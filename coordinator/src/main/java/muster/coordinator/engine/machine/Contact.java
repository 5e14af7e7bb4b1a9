package muster.coordinator.engine.machine;

import java.util.List;
import java.util.Objects;
import java.util.Optional;
import muster.coordinator.engine.run.Run;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Event;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.Origin;
import muster.coordinator.plan.AddressRule;
import muster.protocol.Boot;
import muster.protocol.Endpoint;
import muster.protocol.Message;
import muster.protocol.Version;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/** The link to one machine: where it is dialled, and its session. */
public final class Contact {
    public static final long NO_SESSION = -1;

    private static final int MOST_ADDRESSES = 256;
    private static final int WORD = 64;

    private final Machine machine;
    private final Run run;
    private final Search search;
    private boolean atListedPlace = true;
    private long session = NO_SESSION;
    private long lastSession = NO_SESSION;
    private boolean tried;
    private @Nullable Trouble trouble;
    private @Nullable Endpoint target;
    private List<Message.Address> addresses = List.of();
    private String linkAddress = "";
    private String remoteAddress = "";
    private @Nullable Origin origin;
    private String release = "";
    private boolean behind;
    private long lastSeen;
    private long silentSince;
    private long excusedUntil;
    private @Nullable Settling settling;

    Contact(Machine machine, Run run) {
        this.machine = machine;
        this.run = run;
        search = new Search(machine, run);
        silentSince = run.now();
    }

    public Search search() {
        return search;
    }

    public boolean isConnected() {
        return session != NO_SESSION;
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
    public boolean wasTried() {
        return tried && !search.isPending();
    }

    /** Why it is not connected, or why nothing answers where the list says. */
    public Optional<Trouble> trouble() {
        return Optional.ofNullable(target == null && search.target() != null ? search.trouble() : trouble);
    }

    /** Its agent answers, and will not or cannot obey just now. */
    public boolean isUnwilling() {
        Trouble own = search.target() == null ? trouble : search.trouble();
        return !isConnected() && own != null && own.isUnwilling();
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

    /** The far end of its link, as the coordinator sees it. */
    public String remoteAddress() {
        return remoteAddress;
    }

    /** Which key made its user data, if its last hello proved that. */
    public Optional<Origin> origin() {
        return Optional.ofNullable(origin);
    }

    public String release() {
        return release;
    }

    /** Its agent, when last heard, needed upgrading. */
    public boolean isBehind() {
        return behind;
    }

    public long lastSeen() {
        return isConnected() ? run.now() : lastSeen;
    }

    public long silentSince() {
        return Math.max(silentSince, excusedUntil);
    }

    public void excuseUntil(long time) {
        excusedUntil = time;
    }

    public void attach(Event.Greeted greeted) {
        Message.Hello hello = greeted.hello();
        hangUp("it connected again");
        session = greeted.session();
        lastSession = session;
        remoteAddress = greeted.remote();
        origin = greeted.origin();
        atListedPlace = !machine.awaitsSuccessor() || target == null;
        search.conclude(null);
        if (atListedPlace) {
            tried = true;
            trouble = null;
        }
        release = run.secrecy().clean(hello.release(), 40);
        addresses = hello.addresses().stream()
                .filter(address -> AddressRule.isIp(address.ip()))
                .limit(MOST_ADDRESSES)
                .map(address -> new Message.Address(Text.shorten(address.device(), WORD), address.ip()))
                .toList();
        linkAddress = Text.shorten(hello.localAddress(), WORD);
        behind = Version.isBehind(hello.protocol(), hello.release());
        settling = settlingOf(hello.report().boot());
        machine.watcher().linked(hello.report());
    }

    /** Empty once the machine has settled. */
    public Optional<Settling> settling() {
        return Optional.ofNullable(settling);
    }

    public void noteBoot(@Nullable Boot boot) {
        settling = settlingOf(boot);
        machine.watcher().changed();
    }

    public void passOverSettling() {
        settling = settling()
                .map(now -> new Settling(now.failed(), now.detail(), now.since(), true))
                .orElse(null);
    }

    private @Nullable Settling settlingOf(@Nullable Boot boot) {
        return boot == null
                ? null
                : new Settling(
                        boot.failed(),
                        run.secrecy().clean(boot.detail(), 500),
                        run.now() - Math.max(0, boot.millis()),
                        false);
    }

    public void detach(String why) {
        long ended = session;
        session = NO_SESSION;
        lastSeen = run.now();
        silentSince = run.now();
        Trouble broken = new Trouble(Cause.DISCONNECTED, "the link broke: " + run.mask(why));
        search.conclude(broken);
        trouble = atListedPlace ? broken : trouble;
        machine.watcher().unlinked(ended);
    }

    public void hangUp(String why) {
        if (isConnected()) {
            run.emit(new Effect.Close(session));
            detach(why);
        }
    }

    public void noteUnreachable(Cause cause, String reason) {
        Trouble next = new Trouble(cause, reason);
        if (!(isConnected() && atListedPlace) && !(tried && next.equals(trouble))) {
            trouble = next;
            tried = true;
            machine.watcher().reachChanged();
        }
    }

    /** With no address, stops dialling it. */
    public void dial(@Nullable Endpoint next) {
        if (!Objects.equals(next, target)) {
            target = next;
            trouble = null;
            tried = next == null || (isConnected() && atListedPlace);
            run.emit(new Effect.Dial(machine.name(), next));
            machine.watcher().changed();
        }
    }

    /** Nothing is sent to a machine that is not connected. */
    public void send(Message message) {
        if (isConnected()) {
            run.emit(new Effect.Send(session, message));
        }
    }

    /** A refusal from before the list or the machine was corrected must not decide a new request. */
    public void tryAgain() {
        tried &= target == null || (isConnected() && atListedPlace);
        trouble = target == null && trouble != null ? trouble.inNewRun() : trouble;
    }

    /** For a machine that is about to be added. One that may still dial in has not been tried. */
    public void assumeTried(boolean wasTried) {
        tried = wasTried;
    }

    void restore(NodeRecord record) {
        lastSeen = record.lastSeen();
        release = record.release();
    }

    /** The machine on the link may no longer be the one that the list means. */
    void dropTarget() {
        hangUp("its entry in the node list changed");
        target = null;
    }

    /** Another machine is dialled under its name from now on. Any link that it has stays. */
    void yieldTarget() {
        tried |= target != null;
        trouble = target == null ? trouble : null;
        target = null;
        atListedPlace = true;
    }

    void takeTarget(Contact earlier) {
        target = earlier.target;
    }

    void takeAttempts(Contact earlier) {
        target = earlier.target;
        tried = earlier.tried;
        trouble = earlier.trouble;
    }

    void succeed(Contact earlier) {
        target = earlier.target;
        lastSeen = earlier.lastSeen;
    }
}
