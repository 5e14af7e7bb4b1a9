package muster.agent.member;

import java.io.IOException;
import java.util.concurrent.CompletableFuture;
import java.util.function.BooleanSupplier;
import muster.agent.journal.Journal;
import muster.protocol.AgentConfig;
import muster.protocol.LeaveReport;
import muster.protocol.Message;
import muster.protocol.link.Link;
import muster.protocol.tls.Anchors;
import muster.protocol.tls.Credential;

/**
 * One node's side of the cluster: its {@link Session} with coordinators, its {@link Executor} and its {@link Leaving}. They
 * share one lock, which is this object. Nothing is said or started before the journal holds it.
 */
public final class Member implements Link.Listener {
    private final Credentials credentials;
    private final Links links;
    private final Executor executor;
    private final Leaving leaving;
    private final Session session;

    public Member(AgentConfig config, Journal journal, Host host) throws IOException {
        credentials = new Credentials(config, journal, host);
        links = new Links(host);
        executor = new Executor(this, journal, host, links);
        leaving = new Leaving(this, journal, host, links, executor);
        session = new Session(config, journal, host, credentials, links, executor, leaving);
    }

    public Credential credential() {
        return credentials.current();
    }

    public Anchors anchors() {
        return credentials.anchors();
    }

    public boolean isCommanded() {
        return links.isCommanded();
    }

    @Override
    public synchronized void opened(Link link) {
        session.opened(link);
    }

    @Override
    public synchronized void received(Link link, Message message) {
        session.received(link, message);
    }

    @Override
    public synchronized void closed(Link link, String why) {
        links.closed(link, why);
    }

    /** Leaves if the plan says that this kind of stop is a departure. Running steps are otherwise left to finish. */
    public synchronized CompletableFuture<?> stop(BooleanSupplier poweringOff) {
        executor.noteStopping();
        return leaving.atStop(poweringOff);
    }

    /** The agent will be back at once, so this is no departure, whatever the plan says. */
    public synchronized CompletableFuture<?> stopForRestart() {
        executor.noteStopping();
        return leaving.underway();
    }

    /** What {@link Host#unsettled} says has changed. */
    public synchronized void noteBoot() {
        session.noteBoot();
    }

    /** Runs the hooks at most once per membership. */
    public synchronized CompletableFuture<HookReport> leave(LeaveReport.Reason reason) {
        return leaving.begin(reason);
    }

    /** Settles a leave that a stop cut short. Nobody should hear from the node until then. */
    public synchronized CompletableFuture<?> resumeLeaving() {
        return leaving.resume();
    }

    /** Has its leave report say that it means to come back, so that a coordinator keeps its place in the list. */
    public synchronized void intendToRejoin() {
        leaving.intendToRejoin();
    }

    /** Has a node that has left ask to come back. */
    public synchronized void askToRejoin() {
        leaving.askToRejoin();
    }
}
