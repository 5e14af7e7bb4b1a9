package muster.coordinator.transcript;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import muster.coordinator.MusterException;
import muster.coordinator.api.Reply;
import muster.coordinator.api.StatusReport;
import muster.coordinator.engine.Engine;
import muster.coordinator.model.Decision;
import muster.coordinator.model.Delivery;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Event;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Keying;
import muster.coordinator.model.Lineage;
import muster.coordinator.model.Outcome;
import muster.coordinator.model.PlannedAction;
import muster.coordinator.model.Published;
import muster.coordinator.model.Snapshot;
import muster.coordinator.pki.ClusterKeys;
import muster.coordinator.pki.MasterKey;
import muster.coordinator.plan.Listing;
import muster.coordinator.report.DryRun;
import muster.coordinator.report.Reports;
import muster.coordinator.store.Records;
import muster.coordinator.store.Store;
import muster.coordinator.view.DryRunView;
import muster.coordinator.view.Summary;
import muster.protocol.Message;

/** One coordinator: the real engine and a real store, in the runtime's loop but on the test's thread and clock. */
final class Driver {
    static final ClusterKeys KEYS = ClusterKeys.derive(MasterKey.parse("0".repeat(64), "key"), "lab");

    /** The engine puts some work off for less than this. Any longer wait takes an {@code after}. */
    private static final long BRIEF_MILLIS = 100;

    /** What was asked for, and how to tell that it has ended. */
    private record Request(String command, Supplier<Optional<Outcome>> outcome, Set<String> touched) {}

    private final Site site;
    private final Store store;
    private final Records records;
    private final Engine engine;
    private final Published published;
    private final Switchboard links;
    private final boolean commands;
    private final List<Event> inbox = new ArrayList<>();
    private final List<Effect.Look> looks = new ArrayList<>();
    private Request request;

    /**
     * @param files the plan, and the list for an empty store
     * @param commands false for one that only looks on, as a dry run does
     */
    Driver(Site site, Store store, Goal files, boolean listening, boolean commands) {
        this.site = site;
        this.store = store;
        this.commands = commands;
        assertThat(store.tryLock("me", () -> {})).isTrue();
        records = new Records(store, KEYS);
        Snapshot stored = records.load();
        List<Listing> nodes = commands && !stored.nodes().isEmpty() ? null : files.nodes();
        Goal observe = new Goal(
                Goal.Mode.OBSERVE,
                files.plan(),
                nodes,
                false,
                false,
                "",
                "me",
                false,
                commands ? Lineage.NONE : files.lineage());
        engine = new Engine(stored, observe, KEYS.sealer(), listening, site.now);
        published = new Published(engine.snapshot(), engine.goal());
        links = new Switchboard(site, listening, inbox::add);
    }

    void pursue(Goal goal) {
        engine.pursue(goal, site.now);
    }

    void up(Goal goal) {
        if (engine.needsAnswers(goal)) {
            engine.tryListedFor(goal);
            settle();
        }
        pursue(goal);
        request = new Request("up", engine::outcome, new HashSet<>());
    }

    void down() {
        pursue(next(Goal.Mode.DOWN));
        request = new Request("down", engine::outcome, new HashSet<>());
    }

    void remove(List<String> names, boolean skipEvict, boolean skipDrain) {
        settle();
        engine.remove(names, skipEvict, skipDrain, "me");
        if (engine.goal().mode() == Goal.Mode.OBSERVE) {
            pursue(next(Goal.Mode.REMOVE));
        }
        request = new Request("remove " + String.join(" ", names), () -> engine.removalOutcome(names), new HashSet<>());
    }

    void noteDestroyed(String state) {
        engine.noteDestroyed(state, "me");
    }

    void check() {
        engine.check();
        settle();
        // What a leader says can make the engine want another dial of a node that did not answer.
        settle();
        assertThat(engine.hasChecked()).isTrue();
    }

    void recover(String name) {
        settle();
        engine.prepareRecovery(name);
        settle();
        assertThat(engine.hasJudgedRecovery()).isTrue();
        engine.recover(name, false, "me");
        if (engine.goal().mode() == Goal.Mode.OBSERVE) {
            pursue(next(Goal.Mode.REMOVE));
        }
        request = new Request("recover " + name + " --yes", () -> engine.recoveryOutcome(name), new HashSet<>());
    }

    void retry(String node, boolean skip) {
        settle();
        site.print("cleared: " + String.join(", ", engine.retry(node, skip, "me")));
    }

    void revoke(String name) {
        engine.revoke(name, "me");
        settle();
        Delivery delivery = engine.delivery();
        site.print((delivery.safe() ? "safely" : "not safely") + " kept on " + delivery.reached() + ", missed "
                + delivery.missed());
    }

    void dryRun(String command, Goal converge, List<String> names) {
        settle();
        Goal goal = command.equals("up") ? converge : next(command.equals("down") ? Goal.Mode.DOWN : Goal.Mode.REMOVE);
        List<PlannedAction> actions = new DryRun(published.view(), KEYS.sealer(), Keying.NONE, site.now)
                .run(goal, copy -> copy.remove(names, false, false, "me"), this::find);
        DryRunView.render(new Reply.Rehearsed(actions, List.of())).forEach(site::print);
    }

    boolean hasRequest() {
        return request != null;
    }

    /** Turns until nothing more happens by itself. */
    void settle() {
        links.tryEveryoneAgain();
        runUntil(site.now + BRIEF_MILLIS);
    }

    void pass(long millis) {
        long end = site.now + millis;
        runUntil(end);
        site.now = end;
    }

    void close() {
        links.close(session -> true);
        site.settle();
        store.close();
    }

    private void runUntil(long end) {
        boolean busy = true;
        while (busy || engine.nextDeadline() <= end) {
            site.now = busy ? site.now : Math.max(site.now + 1, engine.nextDeadline());
            turn();
            looks.removeIf(
                    look -> !"hangs".equals(site.secrets.get(look.lookup().name())) && inbox.add(find(look)));
            links.connect();
            busy = site.settle() || !inbox.isEmpty();
        }
        try {
            Optional.ofNullable(request).flatMap(asked -> asked.outcome().get()).ifPresent(this::end);
        } catch (MusterException e) {
            site.print("exit " + e.exit().code() + ": " + e.getMessage());
            request = null;
        }
    }

    private void turn() {
        List<Event> events = List.copyOf(inbox);
        inbox.clear();
        events.forEach(event -> engine.handle(event, site.now));
        Decision decision = engine.decide(site.now);
        published.follow(decision, engine.goal(), engine.knowsRevocations(), site.now);
        assertThat(published.snapshot()).isEqualTo(engine.snapshot());
        if (commands) {
            records.commit(decision, site.now);
        }
        if (site.tracing) {
            Words.ofTurn(events, decision, links::nameOf).forEach(site::print);
        }
        decision.effects().forEach(this::act);
    }

    private void act(Effect effect) {
        if (effect instanceof Effect.Dial dial) {
            links.dial(dial.node(), dial.target());
        } else if (effect instanceof Effect.Close close) {
            links.close(session -> session == close.session());
        } else if (effect instanceof Effect.Welcome welcome && !commands) {
            inbox.add(new Event.Received(welcome.session(), new Message.Welcomed()));
        } else if (effect instanceof Effect.Welcome welcome) {
            links.send(
                    welcome.session(),
                    new Message.Welcome(welcome.name(), welcome.store(), welcome.term(), "me", List.of()));
        } else if (effect instanceof Effect.Send send && (commands || send.message() instanceof Message.Refused)) {
            links.send(send.session(), send.message());
        } else if (effect instanceof Effect.Run run) {
            links.send(run.session(), run.message());
        } else if (effect instanceof Effect.RunLocal run) {
            site.announce("coordinator", run.task());
            inbox.add(new Event.LocalResult(
                    site.outcomeOf("coordinator", run.task()).orElseThrow()));
        } else if (effect instanceof Effect.Say said) {
            site.print(said.text());
        } else if (effect instanceof Effect.Look look) {
            looks.add(look);
        } else if (effect instanceof Effect.Changed changed && request != null) {
            request.touched().add(changed.node());
        }
    }

    private Event.Found find(Effect.Look look) {
        String value = site.secrets.get(look.lookup().name());
        return new Event.Found(look.lookup(), value == null ? "" : value, value == null ? "it is not set" : null);
    }

    /** Prints the exit code, and the summary that the command line would. */
    private void end(Outcome outcome) {
        StatusReport report = Reports.status("lab", published.snapshot(), site.now, null, List.of(), true);
        Reply.Report last = new Reply.Report(report, published.refusal().isEmpty() ? null : published.refusal(), null);
        site.print("exit " + outcome.exit().code() + ": "
                + Summary.render(last, outcome, request.command(), "", request.touched(), 0, 200).stream()
                        .map(Object::toString)
                        .collect(Collectors.joining("\n"))
                        .replace(" (0.0s)", ""));
        request = null;
    }

    private Goal next(Goal.Mode mode) {
        return new Goal(mode, engine.asked().plan(), null, false, false, site.nextRun(), "me");
    }
}
