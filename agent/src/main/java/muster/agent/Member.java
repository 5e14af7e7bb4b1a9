package muster.agent;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.function.Predicate;
import muster.agent.journal.Change;
import muster.agent.journal.Journal;
import muster.protocol.Additions;
import muster.protocol.AgentConfig;
import muster.protocol.Grant;
import muster.protocol.LeaveReport;
import muster.protocol.Membership;
import muster.protocol.Message;
import muster.protocol.Message.Refused.Cause;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.Version;
import muster.protocol.link.Link;
import muster.protocol.tls.Certificates;
import muster.protocol.tls.Credential;
import muster.protocol.tls.Identity;
import muster.protocol.tls.Peer;
import muster.protocol.util.Durations;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/** The agent's side of the conversation. Nothing is said or started before the journal holds it. */
public final class Member implements Link.Listener {
    /** What a hello described. If any of it has changed by the welcome, the coordinator has been misinformed. */
    private record Greeting(long orders, Optional<LeaveReport> farewell) {}

    /** In the journal while hooks have begun and a {@code stay_if} has yet to say whether the node is leaving. */
    private static final StepResult UNDECIDED_LEAVE = new StepResult(
            "leave", 1, "", "", "leave", StepResult.Status.RUNNING, 1, -1, "", Map.of(), false, List.of());

    private final AgentConfig config;
    private final Journal journal;
    private final Host host;
    private final Map<Link, Greeting> greeted = new HashMap<>();
    private final Map<String, StepResult> running = new HashMap<>();
    private final Map<String, Runnable> deferred = new HashMap<>();
    private final LiveOutput liveOutput = new LiveOutput();
    private volatile Credential credential;
    private volatile @Nullable Link commander;
    private Message.@Nullable Welcome obeyed;
    private @Nullable CompletableFuture<HookReport> leaving;
    private long orders;
    private boolean stopping;
    private boolean returning;
    private String lastComplaint = "";

    public Member(AgentConfig config, Journal journal, Host host) throws IOException {
        this.config = config;
        this.journal = journal;
        this.host = host;
        Change.Born born = journal.born().orElse(null);
        if (born != null && born.caPin().equals(config.caPin())) {
            credential = Credential.decode(
                    born.key(), journal.named().map(Change.Named::certificates).orElse(born.certificates()));
        } else if (born != null && isMember() && journal.farewell().isEmpty()) {
            throw new IOException(
                    "this node is a member of the cluster '" + born.cluster() + "', and its config is for another"
                            + " cluster or key. Run `muster-agent leave` first, or restore the config");
        } else {
            credential = rebirth();
        }
        LeaveReport farewell = journal.farewell().orElse(null);
        if (farewell != null && (!farewell.finished() || farewell.reason() == LeaveReport.Reason.SHUTDOWN)) {
            journal.record(new Change.Departed(farewell.afterRestart()));
        }
    }

    public Credential credential() {
        return credential;
    }

    public boolean isCommanded() {
        Link link = commander;
        return link != null && link.isOpen();
    }

    @Override
    public synchronized void opened(Link link) {
        Peer peer = link.peer();
        if (peer.identity().kind() == Identity.Kind.STRANGER) {
            refuse(
                    link,
                    Cause.WRONG_KEY,
                    "its user data was made with another key or cluster name (its cluster is '" + config.cluster()
                            + "')");
        } else if (peer.identity().kind() != Identity.Kind.COORDINATOR) {
            refuse(
                    link,
                    Cause.NOT_A_COORDINATOR,
                    "the certificate of " + Text.lower(peer.identity().kind()) + " '"
                            + peer.identity().name() + "' is not a coordinator's");
        } else if (!peer.validAt(host.now())) {
            // A coordinator's certificate is centred on the time it was made.
            long skew = host.now() - (peer.notBefore() + peer.notAfter()) / 2;
            long hours = Math.round(Math.abs(skew) / 3_600_000.0);
            refuse(
                    link,
                    Cause.CLOCK,
                    "its clock is about " + Durations.format(hours * 3_600_000) + (skew > 0 ? " ahead" : " behind"));
        } else if (!link.localKey().equals(credential.fingerprint())) {
            link.close();
        } else {
            greeted.put(link, new Greeting(orders, journal.farewell()));
            link.send(new Message.Hello(
                    Version.PROTOCOL,
                    Version.RELEASE,
                    name(),
                    config.grant(),
                    Grant.proof(config.token(), link.localKey(), peer.key()),
                    host.addresses(),
                    link.localAddress(),
                    report(),
                    Additions.NAMES));
        }
    }

    @Override
    public synchronized void received(Link link, Message message) {
        try {
            if (message instanceof Message.Refused refused) {
                complain("refused by " + link.remoteAddress() + ": " + Text.printable(refused.detail()));
                link.close();
            } else if (!greeted.containsKey(link)) {
                link.close();
            } else if (message instanceof Message.Welcome welcome) {
                welcome(link, welcome);
            } else if (message instanceof Message.ReadLog request) {
                host.readLog(link, request);
            } else if (message instanceof Message.StopLog stop) {
                host.stopLog(link, stop.request());
            } else if (message instanceof Message.Reset
                    && !stopping
                    && journal.farewell().filter(LeaveReport::finished).isPresent()) {
                host.log("starting afresh with a new key");
                credential = rebirth();
                leaving = null;
                returning = false;
                List.copyOf(greeted.keySet()).forEach(Link::close);
                greeted.clear();
            } else if (link.equals(commander)) {
                obey(link, message);
            } else if (!(message instanceof Message.Reset)) {
                refuse(link, Cause.STALE, "it obeys another coordinator now");
            }
        } catch (IOException e) {
            refuseForDisk(link, e);
        }
    }

    @Override
    public synchronized void closed(Link link, String why) {
        greeted.remove(link);
        if (link.equals(commander)) {
            commander = null;
            host.log("the link to the coordinator ended: " + why);
        }
    }

    /** Leaves if the plan says that this kind of stop is a departure. Running steps are otherwise left to finish. */
    public synchronized CompletableFuture<?> stop(BooleanSupplier poweringOff) {
        stopping = true;
        Membership.LeaveOn when =
                journal.standing().map(standing -> standing.hooks().leaveOn()).orElse(Membership.LeaveOn.NEVER);
        boolean departs = isMember()
                && (when == Membership.LeaveOn.STOP
                        || (when == Membership.LeaveOn.POWEROFF && poweringOff.getAsBoolean()));
        return departs || leaving != null
                ? leave(LeaveReport.Reason.SHUTDOWN)
                : CompletableFuture.completedFuture(false);
    }

    /** Runs the hooks at most once per membership. */
    public synchronized CompletableFuture<HookReport> leave(LeaveReport.Reason reason) {
        LeaveReport earlier = journal.farewell().orElse(null);
        if (leaving != null || earlier != null) {
            return leaving != null
                    ? leaving
                    : CompletableFuture.completedFuture(
                            new HookReport(false, requireNonNull(earlier).unconfirmed()));
        }
        if (isUndecided()) {
            return askChecks();
        }
        Predicate<Membership.Hook> due = hook -> reason == LeaveReport.Reason.SHUTDOWN || !LeaveHooks.isCheck(hook);
        if (hooks().steps().stream().filter(due).noneMatch(LeaveHooks::isCheck)) {
            noteLeaving(reason, true);
        }
        running.clear();
        host.log("leaving (" + Text.lower(reason) + ")");
        return runHooks(due, reason, report -> hooksEnded(reason, report));
    }

    /**
     * The machine stopped between a hook and the check that was to judge it. That check now says whether the node left;
     * no other hook runs again. Nobody should hear from the node until then.
     */
    public synchronized CompletableFuture<?> resumeLeaving() {
        return leaving == null && isUndecided() ? askChecks() : CompletableFuture.completedFuture(false);
    }

    private boolean isUndecided() {
        return journal.farewell().isEmpty()
                && journal.step(UNDECIDED_LEAVE.id()).isPresent();
    }

    private CompletableFuture<HookReport> askChecks() {
        host.log("its leave hooks were cut short; asking stay_if whether it left");
        return runHooks(LeaveHooks::isCheck, LeaveReport.Reason.SHUTDOWN, this::resumed);
    }

    private synchronized void resumed(HookReport report) {
        if (report.stayed()) {
            leaving = null;
            stay();
        } else {
            note(new Change.Departed(
                    new LeaveReport(LeaveReport.Reason.SHUTDOWN, false, List.of(), false).afterRestart()));
        }
    }

    private CompletableFuture<HookReport> runHooks(
            Predicate<Membership.Hook> due, LeaveReport.Reason reason, Consumer<HookReport> ended) {
        CompletableFuture<HookReport> left = new CompletableFuture<>();
        leaving = left;
        LeaveHooks hooks = new LeaveHooks(host, hooks(), due, reason, new LeaveHooks.Listener() {
            @Override
            public void changing(boolean decided) {
                noteLeaving(reason, decided);
            }

            @Override
            public void output(Task task, List<String> lines) {
                stream(task, lines);
            }

            @Override
            public void ended(HookReport report) {
                ended.accept(report);
                left.complete(report);
            }
        });
        host.stopSteps(hooks::start);
        return left;
    }

    private Membership.Hooks hooks() {
        return journal.standing()
                .filter(Membership::member)
                .map(Membership::hooks)
                .orElse(Membership.Hooks.NONE);
    }

    private synchronized void noteLeaving(LeaveReport.Reason reason, boolean decided) {
        if (journal.farewell().isEmpty()) {
            note(
                    decided
                            ? new Change.Departed(new LeaveReport(reason, false, List.of(), false))
                            : new Change.Stepped(UNDECIDED_LEAVE, false));
        }
    }

    private void stay() {
        host.log("staying a member, as stay_if asks");
        if (isUndecided()) {
            note(new Change.Stepped(UNDECIDED_LEAVE, false, true));
        }
    }

    @SuppressWarnings("FutureReturnValueIgnored")
    private void beginLeaving(LeaveReport.Reason reason) {
        leave(reason);
    }

    /** Has its farewell say that it means to come back, so that a coordinator keeps its place in the list. */
    public synchronized void intendToRejoin() {
        returning = true;
    }

    /** Has a node that has left ask to come back. */
    public synchronized void askToRejoin() {
        journal.farewell()
                .ifPresent(farewell -> note(
                        new Change.Departed(new LeaveReport(farewell.reason(), true, farewell.unconfirmed(), true))));
        List.copyOf(greeted.keySet()).forEach(Link::close);
    }

    private synchronized void hooksEnded(LeaveReport.Reason reason, HookReport report) {
        report.unconfirmed().forEach(host::log);
        if (report.stayed()) {
            stay();
        } else {
            host.log("left");
            LeaveReport farewell = new LeaveReport(reason, true, report.unconfirmed(), returning);
            note(new Change.Departed(farewell));
            tell(new Message.Left(farewell));
        }
    }

    /** A broken disk must not keep a node from leaving. */
    private void note(Change change) {
        try {
            journal.record(change);
        } catch (IOException e) {
            host.log("cannot write the journal: " + SafeFiles.describe(e));
        }
    }

    private void welcome(Link link, Message.Welcome welcome) throws IOException {
        long highest = journal.terms().getOrDefault(welcome.store(), 0L);
        Message.Welcome current = obeyed;
        boolean again = current != null
                && current.store().equals(welcome.store())
                && current.term() == welcome.term()
                && current.holder().equals(welcome.holder());

        if (welcome.term() < highest) {
            refuse(link, Cause.STALE, "it has obeyed a later coordinator of the same store");
        } else if (current != null
                && isCommanded()
                && !again
                && !(current.store().equals(welcome.store()) && welcome.term() > current.term())) {
            refuse(link, Cause.BUSY, "it is obeying " + current.holder());
        } else if (!new Greeting(orders, journal.farewell()).equals(greeted.get(link))) {
            link.close();
        } else {
            List<Change> changes = new ArrayList<>();
            if (welcome.term() > highest) {
                changes.add(new Change.Obeyed(welcome.store(), welcome.term()));
            }
            adopt(welcome.name(), welcome.certificates(), changes);
            Link displaced = commander;
            commander = link;
            obeyed = welcome;
            lastComplaint = "";
            if (displaced != null && !displaced.equals(link)) {
                displaced.close();
            }
            link.send(new Message.Welcomed());
            host.log("obeying " + Text.printable(welcome.holder()) + " as " + welcome.name());
        }
    }

    private void adopt(String name, List<String> certificates, List<Change> changes) throws IOException {
        Credential renewed = credential;
        if (!certificates.isEmpty()) {
            renewed = new Credential(credential.key(), Certificates.decode(certificates));
            changes.add(new Change.Named(name, certificates));
        }
        if (!changes.isEmpty()) {
            journal.record(changes.toArray(Change[]::new));
        }
        credential = renewed;
    }

    private void obey(Link link, Message message) throws IOException {
        if (message instanceof Message.Run run) {
            run(link, run.task());
        } else if (message instanceof Message.Remember remember) {
            orders++;
            journal.record(new Change.Stood(remember.standing()));
            host.outlast(remember.standing().hooks().needs());
            link.send(new Message.Kept(remember.standing().digest()));
        } else if (message instanceof Message.KeepRoster roster) {
            orders++;
            journal.record(new Change.Roster(roster.digest(), roster.sealed()));
            link.send(new Message.Kept(roster.digest()));
        } else if (message instanceof Message.Renew renew) {
            adopt(name(), renew.certificates(), new ArrayList<>());
        } else if (message instanceof Message.Forget forget) {
            journal.forget(forget.prefix());
        } else if (message instanceof Message.FileReply reply) {
            host.fileReply(reply);
        } else if (message instanceof Message.Leave leave) {
            journal.farewell().filter(LeaveReport::finished).ifPresent(done -> link.send(new Message.Left(done)));
            beginLeaving(leave.reason());
        }
    }

    private void run(Link link, Task task) throws IOException {
        if (stopping || leaving != null || journal.farewell().isPresent()) {
            return;
        }
        StepResult underway = running.get(task.id());
        StepResult known = journal.step(task.id())
                .filter(result -> result.round() >= task.round())
                .orElse(null);
        if (underway != null) {
            link.send(new Message.Result(underway));
        } else if (known != null && known.status() != StepResult.Status.RUNNING) {
            link.send(new Message.Result(known));
            return;
        } else if (known != null) {
            start(task.resuming(known), true);
        } else if (task.scope() == Task.Scope.DELEGATED
                && running.keySet().stream().anyMatch(id -> id.startsWith(subjectOf(task)))) {
            // An eviction must not overtake an admission that an earlier coordinator began.
            deferred.put(subjectOf(task), () -> {
                if (link.equals(commander)) {
                    received(link, new Message.Run(task));
                }
            });
            return;
        } else {
            if (task.scope() != Task.Scope.EXEC) {
                journal.record(new Change.Stepped(StepResult.started(task), task.scope() == Task.Scope.OWN));
            }
            start(task, false);
        }
        if (task.action().kind() == Task.Kind.RECEIVE || task.action().kind() == Task.Kind.SEND) {
            host.resumeTransfer(task.id(), link);
        }
    }

    private void start(Task task, boolean cutOff) {
        orders++;
        running.put(task.id(), StepResult.started(task));
        host.log((cutOff ? "picking up " : "running ") + task.label());
        host.run(task, cutOff, new Host.StepListener() {
            @Override
            public void output(List<String> lines) {
                stream(task, lines);
            }

            @Override
            public void retrying(StepResult state) {
                noteRetry(state);
            }

            @Override
            public boolean finished(StepResult result) {
                return finish(task, result);
            }
        });
    }

    private synchronized void noteRetry(StepResult state) {
        if (running.replace(state.id(), state) != null) {
            tell(new Message.Result(state));
        }
    }

    private synchronized boolean finish(Task task, StepResult result) {
        // While the machine stops, a failure may be the shutdown's doing. It stays "cut off".
        if (!running.containsKey(task.id()) || (stopping && result.status() != StepResult.Status.DONE)) {
            return true;
        }
        try {
            if (task.scope() != Task.Scope.EXEC) {
                journal.record(new Change.Stepped(result, task.scope() == Task.Scope.OWN));
            }
        } catch (IOException e) {
            refuseForDisk(commander, e);
            return false;
        }
        running.remove(task.id());
        host.log(task.label() + ": " + Text.lower(result.status())
                + (result.detail().isEmpty() ? "" : " (" + result.detail() + ")"));
        tell(new Message.Result(result));
        Optional.ofNullable(deferred.remove(subjectOf(task))).ifPresent(Runnable::run);
        return true;
    }

    /** A delegated step's id starts with two segments that say whom it is for. */
    private static String subjectOf(Task task) {
        return task.id().substring(0, task.id().indexOf('/', task.id().indexOf('/') + 1) + 1);
    }

    private void stream(Task task, List<String> lines) {
        Link link = commander;
        if (link != null) {
            liveOutput.send(link, task, lines);
        }
    }

    private Message.Report report() {
        return new Message.Report(
                journal.standing().map(Membership::digest).orElse(""),
                journal.standing().map(Membership::sealed).orElse(null),
                journal.roster()
                        .map(roster -> new Message.KeepRoster(roster.digest(), roster.sealed()))
                        .orElse(null),
                journal.ownSteps().stream()
                        .map(step -> running.getOrDefault(step.id(), step))
                        .toList(),
                journal.farewell().orElse(null),
                journal.terms());
    }

    private Credential rebirth() throws IOException {
        Credential fresh = host.newCredential();
        journal.restart(new Change.Born(
                config.cluster(), config.caPin(), fresh.encodedKey(), Certificates.encode(fresh.chain())));
        return fresh;
    }

    private boolean isMember() {
        return journal.standing().filter(Membership::member).isPresent();
    }

    private String name() {
        return journal.named()
                .map(Change.Named::name)
                .orElseGet(() -> config.node() == null ? host.name() : config.node());
    }

    private void tell(Message message) {
        Link link = commander;
        if (link != null) {
            link.send(message);
        }
    }

    private void refuseForDisk(@Nullable Link link, IOException e) {
        String detail = "it cannot write its journal: " + SafeFiles.describe(e);
        if (link == null) {
            complain(detail);
        } else {
            refuse(link, Cause.DISK, detail);
        }
    }

    private void refuse(Link link, Cause cause, String detail) {
        complain("refused " + link.remoteAddress() + ": " + detail);
        greeted.remove(link);
        link.refuse(cause, detail);
    }

    /** A peer that keeps trying must not fill the system's log. */
    private void complain(String line) {
        if (!line.equals(lastComplaint)) {
            lastComplaint = line;
            host.log(line);
        }
    }
}
