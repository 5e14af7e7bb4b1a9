package muster.coordinator.report;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.stream.Collectors;
import muster.coordinator.engine.Engine;
import muster.coordinator.engine.rebuild.MembershipCopies;
import muster.coordinator.engine.steps.Probes;
import muster.coordinator.model.Cause;
import muster.coordinator.model.CertificateOrder;
import muster.coordinator.model.Decision;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Event;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Keying;
import muster.coordinator.model.LinkState;
import muster.coordinator.model.Lookup;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.PlannedAction;
import muster.coordinator.model.Published;
import muster.coordinator.model.Removal;
import muster.coordinator.model.Snapshot;
import muster.coordinator.model.Stage;
import muster.coordinator.model.Status;
import muster.coordinator.model.SystemMember;
import muster.coordinator.pki.Sealer;
import muster.coordinator.plan.AddressRule;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Plan;
import muster.protocol.Grant;
import muster.protocol.LeaveReport;
import muster.protocol.Membership;
import muster.protocol.Message;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.Version;
import muster.protocol.tls.CertificateFiles;
import muster.protocol.util.Digests;
import muster.protocol.util.Json;

/** A dry run: a second engine, with stand-ins for agents that report success at once. */
public final class DryRun {
    private static final int MAX_TURNS = 1_000_000;

    private final Snapshot snapshot;
    private final Sealer sealer;
    private final Keying keying;
    private final Map<String, Message.Hello> hellos = new HashMap<>();
    private final Map<String, Status> troubles = new HashMap<>();
    private final Map<Long, String> sessions = new HashMap<>();
    private final Map<String, Membership.Hooks> hooks = new HashMap<>();
    private final Set<String> stepped = new HashSet<>();
    private final Set<String> rejoining = new HashSet<>();
    private final List<NodeRecord> behind = new ArrayList<>();
    private final List<PlannedAction> actions = new ArrayList<>();
    private final Deque<Event> events = new ArrayDeque<>();
    private final long now;
    private int wave = 1;
    private boolean askedWhoLeads;

    /** It starts from what a running engine has published, and never touches that engine. */
    public DryRun(Published.View view, Sealer sealer, Keying keying, long now) {
        this.keying = keying;
        this.snapshot = view.snapshot();
        this.sealer = sealer;
        this.now = now;
        for (NodeRecord node : snapshot.nodes()) {
            LinkState link = view.links().get(node.id());
            if (link != null && link.session() != null) {
                hellos.put(node.key(), helloOf(node, link));
                if (link.behind() && node.removal() == null) {
                    behind.add(node);
                }
            } else {
                troubles.put(node.id(), requireNonNullElse(link == null ? null : link.trouble(), node.status()));
            }
        }
    }

    /** @param request made of the engine once the nodes are in, as {@code remove} does */
    public List<PlannedAction> run(Goal goal, Consumer<Engine> request, Function<Effect.Look, Event.Found> lookups) {
        refuseAsTheRunWould(goal);
        if (goal.mode() == Goal.Mode.CONVERGE) {
            behind.forEach(node -> actions.add(new PlannedAction(
                    wave,
                    node.name(),
                    "upgrade",
                    "",
                    "its agent is " + Version.releaseOf(node.release()) + ", and would become " + Version.RELEASE)));
            wave += behind.isEmpty() ? 0 : 1;
        }
        Engine engine = new Engine(snapshot, goal, sealer, keying, false, now);
        Map<String, NodeRecord> before = new TreeMap<>();
        engine.snapshot().nodes().stream()
                .filter(node -> !node.former())
                .forEach(node -> before.put(node.name(), node));
        engine.snapshot().nodes().stream().filter(NodeRecord::former).forEach(this::arriveWhereItWas);
        before.values().forEach(node -> arrive(node, goal));
        while (!events.isEmpty()) {
            engine.handle(events.remove(), now);
        }
        request.accept(engine);
        for (int turn = 0; turn < MAX_TURNS && (turn == 0 || !events.isEmpty()); turn++) {
            while (!events.isEmpty()) {
                engine.handle(events.remove(), now);
            }
            int known = actions.size();
            Decision decision = engine.decide(now);
            decision.effects().forEach(effect -> answer(engine, effect, lookups));
            for (NodeRecord node : decision.nodes()) {
                if (node.key().isEmpty()
                        && node.listed()
                        && goal.mode() == Goal.Mode.CONVERGE
                        && rejoining.remove(node.name())) {
                    boot(node, goal.plan());
                }
            }
            wave += actions.size() > known ? 1 : 0;
        }
        conclude(engine, before, goal);
        return actions;
    }

    /** Whether a goal is taken for another cluster's depends on who answers, so the members come in first. */
    private void refuseAsTheRunWould(Goal goal) {
        Engine judge = new Engine(
                snapshot,
                new Goal(Goal.Mode.OBSERVE, goal.plan(), null, false, false, "", ""),
                sealer,
                keying,
                false,
                now);
        if (judge.needsAnswers(goal)) {
            snapshot.nodes().stream()
                    .filter(node -> hellos.containsKey(node.key()))
                    .forEach(this::arriveWhereItWas);
            while (!events.isEmpty()) {
                judge.handle(events.remove(), now);
            }
            judge.pursue(goal, now);
        }
    }

    private Message.Hello helloOf(NodeRecord node, LinkState link) {
        String sealed =
                node.progress().stage().enlisted() ? MembershipCopies.seal(sealer, node.key(), node.progress()) : null;
        boolean gone = node.removal() != null && node.removal().step() == Removal.Step.EVICT;
        LeaveReport left = gone ? new LeaveReport(LeaveReport.Reason.SHUTDOWN, true, List.of(), true) : null;
        List<StepResult> fetched = link.fetched().stream()
                .filter(unused -> node.progress().stage() == Stage.MEMBER)
                .map(id -> StepResult.started(
                                Task.plain(id, Task.Scope.OWN, Task.Action.command(List.of()), Map.of(), 0))
                        .with(StepResult.Status.DONE, ""))
                .toList();
        return hello(
                node.name(),
                node.role(),
                link.addresses(),
                link.linkAddress(),
                new Message.Report(
                        link.keptDigest(), sealed, null, fetched, left, Map.of(), null, keying.trusted(), null, null));
    }

    private void arriveWhereItWas(NodeRecord node) {
        Message.Hello hello = hellos.get(node.key());
        if (hello == null) {
            events.add(new Event.Unreachable(node.key(), Cause.NO_ANSWER, "it is out of reach"));
        } else {
            greet(node, node.key(), node.key(), hello);
        }
    }

    private void arrive(NodeRecord node, Goal goal) {
        Message.Hello hello = hellos.get(node.key());
        Status trouble = troubles.getOrDefault(node.id(), node.status());
        Listing place = node.foundAt();
        Listing listing = node.listing();
        boolean replaced = listing != null
                && node.listed()
                && listing.id() != null
                && !listing.id().equals(node.machineId());
        boolean apart = place != null
                && listing != null
                && (listing.target() == null || !listing.target().equals(place.target()))
                && (replaced || listing.id() == null);
        if (apart) {
            arriveWhereItWas(node);
        } else if (place != null) {
            events.add(new Event.Unreachable(node.key(), Cause.NO_ANSWER, "it has moved"));
        }
        if (hello != null && !apart) {
            greet(node, node.name(), node.key(), hello);
            rejoining.add(node.name());
        } else if (goal.mode() == Goal.Mode.CONVERGE
                && node.listed()
                && (node.key().isEmpty() || replaced || apart)
                && trouble.cause().sort() != Cause.Sort.REFUSED) {
            note(node.name(), "is not in reach yet; taken to be a blank machine");
            boot(node, goal.plan());
        } else {
            events.add(new Event.Unreachable(node.name(), trouble.cause(), trouble.reason()));
        }
    }

    private void boot(NodeRecord node, Plan plan) {
        Plan.Role role = plan.roles().get(node.role());
        AddressRule rule = role == null ? null : role.address();
        String ip = rule != null && rule.text().contains("/")
                ? rule.text().substring(0, rule.text().indexOf('/'))
                : "192.0.2.1";
        List<Message.Address> addresses = List.of(new Message.Address(rule == null ? "" : rule.text(), ip));
        greet(
                node,
                node.name(),
                Digests.of("new " + node.name()),
                hello(
                        node.name(),
                        node.listing() == null ? node.role() : node.listing().role(),
                        addresses,
                        ip,
                        new Message.Report(
                                "", null, null, List.of(), null, Map.of(), null, keying.trusted(), null, null)));
    }

    private void greet(NodeRecord node, String dialled, String key, Message.Hello hello) {
        long session = sessions.size();
        sessions.put(session, node.name());
        events.add(new Event.Greeted(session, key, null, true, dialled, null, hello.localAddress(), hello));
        events.add(new Event.Received(session, new Message.Welcomed()));
    }

    private void answer(Engine engine, Effect effect, Function<Effect.Look, Event.Found> lookups) {
        if (effect instanceof Effect.Run run && run.task().isProbe()) {
            askedWhoLeads |= run.task().id().contains(Phase.LEADS.idPrefix());
            Map<String, String> answer = run.task().id().contains(Phase.MEMBERS.idPrefix())
                    ? Map.of(Probes.ANSWER, membersIn(engine.snapshot()))
                    : Map.of();
            // A check changes nothing, so it is no action.
            if (!run.why().isEmpty()) {
                actions.add(new PlannedAction(
                        wave, run.executor(), "run", run.task().label(), run.why() + "; taken to be in none"));
            }
            events.add(new Event.Received(
                    run.session(),
                    new Message.Result(StepResult.started(run.task())
                            .attempted(1, 0, answer, List.of())
                            .with(StepResult.Status.DONE, ""))));
        } else if (effect instanceof Effect.Dial dial && dial.target() != null && engine.isScout(dial.node())) {
            events.add(new Event.Unreachable(dial.node(), Cause.NO_ANSWER, "it is out of reach"));
        } else if (effect instanceof Effect.Run run) {
            events.add(new Event.Received(
                    run.session(),
                    new Message.Result(
                            pretend(engine.handleOn(run.session()).orElse(run.executor()), run.task(), run.why()))));
        } else if (effect instanceof Effect.RunLocal run) {
            events.add(new Event.LocalResult(pretend(
                    "coordinator",
                    run.task(),
                    run.why() + (run.subject().isEmpty() ? "" : " (for " + run.subject() + ")"))));
        } else if (effect instanceof Effect.Look look) {
            Event.Found found = lookups.apply(look);
            boolean madeLater = found.error() != null
                    && look.lookup().kind() != Lookup.Kind.PRESENCE
                    && !stepped.isEmpty()
                    && (look.secret() == null || look.secret().origin() == Plan.Secret.Origin.FILE);
            if (madeLater) {
                note(
                        "coordinator",
                        "'" + look.lookup().name() + "' cannot be read yet; taken to be made by an earlier step");
            }
            events.add(madeLater ? new Event.Found(look.lookup(), "made later", null) : found);
        } else if (effect instanceof Effect.Say said) {
            note("coordinator", "is " + said.text());
        } else if (effect instanceof Effect.Send send) {
            reply(
                    send.session(),
                    engine.handleOn(send.session()).orElse(requireNonNull(sessions.get(send.session()))),
                    send.message());
        }
    }

    /** The formed system is taken to agree with the records. */
    private static String membersIn(Snapshot records) {
        return Json.text(records.nodes().stream()
                .filter(node -> node.progress().stage().enlisted()
                        && (node.removal() == null || node.removal().isPending()))
                .map(node -> new SystemMember(
                        node.address(),
                        node.name(),
                        node.role().equals(records.cluster().leader()),
                        false,
                        node.connected()))
                .toList());
    }

    private void reply(long session, String node, Message message) {
        if (message instanceof Message.Remember remember) {
            hooks.put(node, remember.standing().hooks());
            events.add(new Event.Received(
                    session, new Message.Kept(remember.standing().digest())));
        } else if (message instanceof Message.KeepRoster roster) {
            events.add(new Event.Received(session, new Message.Kept(roster.digest())));
        } else if (message instanceof Message.Leave leave) {
            stepped.add(node);
            actions.add(new PlannedAction(
                    wave,
                    node,
                    "leave",
                    "",
                    leave.reason() == LeaveReport.Reason.DOWN ? "the cluster is going down" : "it is being removed"));
            events.add(new Event.Received(
                    session, new Message.Left(new LeaveReport(leave.reason(), true, List.of(), false))));
        }
    }

    private StepResult pretend(String executor, Task task, String why) {
        stepped.add(executor);
        actions.add(new PlannedAction(wave, executor, "run", task.label(), why));
        Map<String, String> outputs = task.action().kind() == Task.Kind.CERTIFICATE
                ? Map.of(
                        CertificateFiles.STAMP,
                        CertificateOrder.in(task)
                                .stampAt(now, "dry" + actions.size())
                                .text())
                : task.capture().names().stream().distinct().collect(Collectors.toMap(name -> name, name -> "unknown"));
        return StepResult.started(task).attempted(1, 0, outputs, List.of()).with(StepResult.Status.DONE, "");
    }

    private void conclude(Engine engine, Map<String, NodeRecord> before, Goal goal) {
        Snapshot after = engine.snapshot();
        new TreeMap<>(hooks).forEach((node, stored) -> {
            if (!stepped.contains(node) && !stored.steps().isEmpty()) {
                actions.add(new PlannedAction(wave, node, "hooks", "", "its stored leave hooks would be updated"));
            }
        });
        for (NodeRecord node : after.nodes()) {
            NodeRecord earlier = before.get(node.name());
            boolean wasMember = earlier != null && earlier.progress().stage().enlisted();
            if (wasMember && earlier != null && !node.former() && !earlier.key().equals(node.key())) {
                note(
                        node.name(),
                        node.key().isEmpty()
                                ? "would be removed"
                                        + (goal.mode() != Goal.Mode.CONVERGE
                                                ? ""
                                                : ": "
                                                        + engine.evictedFor(node.name())
                                                                .map(Removal.Why::story)
                                                                .orElse(node.status()
                                                                        .reason()))
                                : "would be replaced");
            } else if (node.status().state() != NodeState.READY
                    && (goal.mode() == Goal.Mode.CONVERGE
                            ? node.listed() || !node.key().isEmpty()
                            : node.removal() != null)) {
                note(
                        node.handle(),
                        (goal.mode() == Goal.Mode.CONVERGE ? "would not be ready: " : "would not be out: ")
                                + node.status().reason());
            }
        }
        snapshot.nodes().stream()
                .filter(node -> node.former()
                        && goal.mode() == Goal.Mode.CONVERGE
                        && after.revokedKeys().contains(node.key()))
                .map(NodeRecord::name)
                .distinct()
                .forEach(name -> note(name, "would be replaced"));
        if (askedWhoLeads) {
            note("coordinator", "would ask which " + goal.plan().leader() + " leads, and take that one last");
        }
        if (!after.cluster().refusal().isEmpty()) {
            note("coordinator", "would refuse: " + after.cluster().refusal());
        } else if (after.cluster().finishStatus().state() == NodeState.FAILED) {
            note("coordinator", after.cluster().finishStatus().reason());
        }
    }

    private void note(String node, String text) {
        actions.add(new PlannedAction(wave, node, "note", "", text));
    }

    private static Message.Hello hello(
            String name, String role, List<Message.Address> addresses, String linkAddress, Message.Report report) {
        return new Message.Hello(
                Version.PROTOCOL, "", name, new Grant(role, name, "", 0), "", addresses, linkAddress, report);
    }
}
