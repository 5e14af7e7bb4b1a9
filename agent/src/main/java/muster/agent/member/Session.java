package muster.agent.member;

import java.io.IOException;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import muster.agent.journal.Change;
import muster.agent.journal.Journal;
import muster.protocol.AgentConfig;
import muster.protocol.Bundle;
import muster.protocol.Grant;
import muster.protocol.LeaveReport;
import muster.protocol.Membership;
import muster.protocol.Message;
import muster.protocol.Message.Refused.Cause;
import muster.protocol.Version;
import muster.protocol.link.Link;
import muster.protocol.tls.Identity;
import muster.protocol.tls.Peer;
import muster.protocol.util.Durations;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/** The conversation: it greets coordinators, chooses which one to obey, and passes that one's orders on. */
final class Session {
    private static final long HOUR_MILLIS = 3_600_000;

    private final AgentConfig config;
    private final Journal journal;
    private final Host host;
    private final Credentials credentials;
    private final Links links;
    private final Executor executor;
    private final Leaving leaving;
    private Message.@Nullable Welcome obeyed;

    Session(
            AgentConfig config,
            Journal journal,
            Host host,
            Credentials credentials,
            Links links,
            Executor executor,
            Leaving leaving) {
        this.config = config;
        this.journal = journal;
        this.host = host;
        this.credentials = credentials;
        this.links = links;
        this.executor = executor;
        this.leaving = leaving;
    }

    void opened(Link link) {
        Peer peer = link.peer();
        Identity identity = peer.identity();
        if (identity.kind() == Identity.Kind.STRANGER) {
            links.refuse(
                    link,
                    Cause.WRONG_KEY,
                    (journal.born().map(Change.Born::trust).isPresent()
                                    ? "`muster rotate-key` has moved it to another key, or this is another cluster"
                                    : "its user data was made with another key or cluster name")
                            + " (its cluster is '" + config.cluster() + "')");
        } else if (identity.kind() != Identity.Kind.COORDINATOR) {
            links.refuse(
                    link,
                    Cause.NOT_A_COORDINATOR,
                    "the certificate of " + Text.lower(identity.kind()) + " '" + identity.name()
                            + "' is not a coordinator's");
        } else if (!peer.validAt(host.now())) {
            // A coordinator's certificate is centred on the time it was made.
            long skew = host.now() - (peer.notBefore() + peer.notAfter()) / 2;
            long hours = Math.round(Math.abs(skew) / (double) HOUR_MILLIS);
            links.refuse(
                    link,
                    Cause.CLOCK,
                    "its clock is about " + Durations.format(hours * HOUR_MILLIS) + (skew > 0 ? " ahead" : " behind"));
        } else if (!link.localKey().equals(credentials.current().fingerprint()) || isOutdated(peer)) {
            link.close();
        } else {
            links.greet(
                    link,
                    new Message.Hello(
                            Version.PROTOCOL,
                            Version.ofAgent(),
                            credentials.name(),
                            config.grant(),
                            Grant.proof(config.token(), link.localKey(), peer.key()),
                            host.addresses(),
                            link.localAddress(),
                            report()));
        }
    }

    @SuppressWarnings("FutureReturnValueIgnored")
    void received(Link link, Message message) {
        try {
            if (message instanceof Message.Refused refused) {
                links.complain("refused by " + link.remoteAddress() + ": " + Text.printable(refused.detail()));
                if (link.peer().identity().kind() == Identity.Kind.COORDINATOR && !links.isCommanded()) {
                    host.noteRefusal(Text.printable(Text.shorten(refused.detail(), 500)));
                    if (refused.cause() == Cause.LEFT_OUT && links.isGreeted(link)) {
                        leaving.begin(LeaveReport.Reason.DOWN);
                    }
                }
                link.close();
            } else if (!links.isGreeted(link)) {
                link.close();
            } else if (message instanceof Message.Welcome welcome) {
                welcome(link, welcome);
            } else if (message instanceof Message.ReadLog request) {
                host.readLog(link, request);
            } else if (message instanceof Message.StopLog stop) {
                host.stopLog(link, stop.request());
            } else if (message instanceof Message.Reset reset) {
                resetIfLeft(reset);
            } else if (links.isCommander(link)) {
                obey(link, message);
            } else {
                links.refuse(link, Cause.STALE, "it obeys another coordinator now");
            }
        } catch (IOException e) {
            links.refuseForDisk(link, e);
        }
    }

    void noteBoot() {
        links.outdateHellos();
        links.tell(new Message.Booting(host.unsettled().orElse(null)));
    }

    private void welcome(Link link, Message.Welcome welcome) throws IOException {
        long highest = journal.terms().getOrDefault(welcome.store(), 0L);
        if (welcome.term() < highest) {
            links.refuse(link, Cause.STALE, "it has obeyed a later coordinator of the same store");
        } else if (obeyed != null && links.isCommanded() && !succeeds(welcome, obeyed)) {
            links.refuse(link, Cause.BUSY, "it is obeying " + obeyed.holder());
        } else if (!links.isHelloStillTrue(link, journal.leaveReport())) {
            link.close();
        } else {
            credentials.adopt(
                    welcome.name(),
                    welcome.certificates(),
                    welcome.term() > highest ? List.of(new Change.Obeyed(welcome.store(), welcome.term())) : List.of());
            obeyed = welcome;
            link.useRawPieces();
            links.giveCommand(link);
            host.noteRefusal("");
            link.send(new Message.Welcomed());
            host.log("obeying " + Text.printable(welcome.holder()) + " as " + welcome.name());
        }
    }

    /** Its handshake came before the authorities were changed. */
    private boolean isOutdated(Peer peer) {
        return !peer.anchor().isEmpty() && !credentials.anchors().pins().contains(peer.anchor());
    }

    /** It is the same coordinator again, or a later one of the same store. */
    private static boolean succeeds(Message.Welcome next, Message.Welcome current) {
        return next.store().equals(current.store())
                && (next.term() > current.term()
                        || (next.term() == current.term() && next.holder().equals(current.holder())));
    }

    private void resetIfLeft(Message.Reset reset) throws IOException {
        if (!executor.isStopping() && leaving.finished().isPresent()) {
            host.log("starting afresh with a new key");
            credentials.startAfresh(reset.pass());
            host.noteRefusal("");
            leaving.forget();
            links.disownAll();
        }
    }

    @SuppressWarnings("FutureReturnValueIgnored")
    private void obey(Link link, Message message) throws IOException {
        if (message instanceof Message.Run run && !leaving.hasBegun()) {
            executor.run(link, run, order -> received(link, order));
        } else if (message instanceof Message.Recall recall) {
            link.send(new Message.Result(executor.recall(recall.begun())));
        } else if (message instanceof Message.Stop stop) {
            executor.stop(stop.step());
        } else if (message instanceof Message.Remember remember) {
            Membership membership = remember.standing();
            links.outdateHellos();
            journal.stand(membership);
            host.outlast(membership.hooks().needs());
            if (!membership.hooks().steps().isEmpty()) {
                host.reserveRoom();
            }
            link.send(new Message.Kept(membership.digest()));
        } else if (message instanceof Message.Shelve shelve) {
            links.outdateHellos();
            host.shelve(shelve.recipe(), recipesOfHooks());
        } else if (message instanceof Message.KeepRoster roster) {
            keep(new Change.Roster(roster.digest(), roster.sealed()));
            link.send(new Message.Kept(roster.digest()));
        } else if (message instanceof Message.Trust trust) {
            links.outdateHellos();
            credentials.trust(trust.pins());
            links.disownOutside(trust.pins());
            link.send(new Message.Kept(trust.digest()));
        } else if (message instanceof Message.Renew renew) {
            credentials.adopt(credentials.name(), renew.certificates(), List.of());
        } else if (message instanceof Message.Forget forget) {
            journal.forget(forget.prefix());
        } else if (message instanceof Message.FileReply reply) {
            host.fileReply(reply);
        } else if (message instanceof Message.Leave leave) {
            leaving.finished().ifPresent(report -> link.send(new Message.Left(report)));
            leaving.begin(leave.reason());
        }
    }

    private void keep(Change change) throws IOException {
        links.outdateHellos();
        journal.record(change);
    }

    private Message.Report report() {
        return new Message.Report(
                journal.membership().map(Membership::digest).orElse(""),
                journal.membership().map(Membership::sealed).orElse(null),
                journal.roster()
                        .map(roster -> new Message.KeepRoster(roster.digest(), roster.sealed()))
                        .orElse(null),
                executor.ownSteps(),
                journal.leaveReport().orElse(null),
                journal.terms(),
                journal.born().map(Change.Born::pass).orElse(null),
                credentials.anchors().pins(),
                host.unsettled().orElse(null),
                host.recipe().orElse(null));
    }

    private Set<String> recipesOfHooks() {
        return journal.membership().stream()
                .flatMap(membership -> membership.hooks().steps().stream())
                .flatMap(hook -> Bundle.neededBy(hook.task()).stream())
                .collect(Collectors.toSet());
    }
}
