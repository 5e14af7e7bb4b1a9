package muster.coordinator.runtime.request;

import static java.util.Objects.requireNonNull;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.api.Outputs;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.api.Service;
import muster.coordinator.model.ClusterRecord;
import muster.coordinator.model.Decision;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Lineage;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.Outcome;
import muster.coordinator.model.Owner;
import muster.coordinator.model.Snapshot;
import muster.coordinator.model.Trail;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.report.Reports;
import muster.coordinator.runtime.Coordinator;
import muster.coordinator.runtime.SecretFiles;
import muster.coordinator.runtime.Settings;
import muster.coordinator.secrets.Secrecy;
import muster.coordinator.store.Records;
import muster.coordinator.store.RetryingStore;
import muster.coordinator.store.Store;
import muster.coordinator.store.StoreException;
import muster.coordinator.store.Stores;
import muster.protocol.Endpoint;
import muster.protocol.Message;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/** Carries out a request in this process: with the store's lock if it changes anything, and otherwise by looking on. */
public final class LocalService implements Service {
    private static final Duration READ_PATIENCE = Duration.ofSeconds(3);

    /**
     * @param nodes the list that was given, if any
     * @param fallbackNodes for when none was given, and the store has none to trust
     */
    public record Options(
            Settings settings,
            Plan plan,
            Lineage lineage,
            @Nullable List<Listing> nodes,
            Fallback fallbackNodes,
            String store,
            Duration storePatience,
            Duration lockPatience) {}

    private final Options options;
    private final Settings settings;
    private final Sightings sightings;

    public LocalService(Options options) {
        this(options, new Sightings());
    }

    private LocalService(Options options, Sightings sightings) {
        this.options = options;
        this.settings = options.settings();
        this.sightings = sightings;
    }

    /** It goes on from what this one has seen of the nodes. */
    public LocalService with(Options changed) {
        return new LocalService(changed, sightings);
    }

    @Override
    public Outcome perform(Request request, Consumer<Reply> out) {
        boolean reads = request.fitForViewer()
                || request instanceof Request.Outputs
                || request instanceof Request.Tokens
                || request instanceof Request.Rehearse
                || request instanceof Request.Issuing
                || (request instanceof Request.Up up && up.dryRun());
        AtomicReference<Consumer<Reply>> notes = new AtomicReference<>(reads ? reply -> {} : out);
        try (RetryingStore store = Stores.open(
                options.store(),
                reads ? READ_PATIENCE : options.storePatience(),
                text -> requireNonNull(notes.get()).accept(new Reply.Note(text)))) {
            try {
                return reads ? read(request, store, out) : change(request, store, out, notes);
            } catch (StoreException e) {
                throw Stores.explain(store, e);
            }
        }
    }

    private Outcome change(
            Request request, RetryingStore store, Consumer<Reply> out, AtomicReference<Consumer<Reply>> notes) {
        CompletableFuture<Boolean> lost = new CompletableFuture<>();
        Stores.lock(
                store,
                settings.holder(),
                options.lockPatience(),
                () -> lost.complete(true),
                text -> out.accept(new Reply.Note(text)));
        Records records = new Records(store, settings.keys());
        Snapshot snapshot = records.load();
        if (request instanceof Request.NoteViewer noted) {
            // No node needs to hear of it.
            Dispatcher.warnIfRevoked(
                    noted.viewer(),
                    snapshot.cluster()
                            .revokedNames()
                            .contains("viewer/" + noted.viewer().name()),
                    out);
            records.note(noted.viewer());
            records.commit(
                    new Decision(null, List.of(), List.of(), List.of(), List.of(), List.of(), List.of()),
                    System.currentTimeMillis());
            return Outcome.DONE;
        }
        String by = settings.holder();
        Goal goal = request instanceof Request.Up || request instanceof Request.Destroyed
                ? observing(options.plan(), null, Lineage.in(options.lineage().selected()), by)
                : observing(options.plan(), nodesFor(snapshot), options.lineage(), by);
        try (Coordinator coordinator = new Coordinator(settings, snapshot, goal, records)) {
            notes.set(coordinator::publish);
            whenLost(lost, coordinator);
            listenIfAsked(coordinator, settings, out);
            return new Dispatcher(
                            coordinator,
                            records,
                            by,
                            () -> store.trouble().stream().toList())
                    .perform(withList(request, snapshot), out);
        }
    }

    private Request withList(Request request, Snapshot stored) {
        return request instanceof Request.Up up && up.nodes() == null ? up.with(nodesFor(stored)) : request;
    }

    static void listenIfAsked(Coordinator coordinator, Settings settings, Consumer<Reply> out) {
        Endpoint listen = settings.listen();
        if (listen != null) {
            int port = coordinator.listen(
                    listen,
                    (link, message) ->
                            link.refuse(Message.Refused.Cause.BUSY, "this is " + settings.holder() + ", not a server"));
            out.accept(new Reply.Note("listening on " + new Endpoint(listen.host(), port)));
        }
    }

    @SuppressWarnings("FutureReturnValueIgnored")
    public static void whenLost(CompletableFuture<Boolean> lock, Coordinator coordinator) {
        lock.thenRun(
                () -> coordinator.fail(new StoreException(StoreException.Kind.LOCK_LOST, "its session ended", null)));
    }

    private Outcome read(Request request, Store store, Consumer<Reply> out) {
        Records records = new Records(store, settings.keys());
        if (request instanceof Request.Events) {
            out.accept(new Reply.Trail(records.events()));
            return Outcome.DONE;
        }
        Snapshot snapshot = new Snapshot(ClusterRecord.blank("none"), List.of(), List.of());
        Optional<String> holder = Optional.empty();
        List<String> problems = new ArrayList<>();
        try {
            holder = store.holder();
            snapshot = records.load();
            // One that has begun meanwhile may have written what it has yet to finish.
            holder = holder.or(store::holder);
        } catch (StoreException e) {
            if (nodesFor(snapshot) == null || request instanceof Request.Outputs || request instanceof Request.Tokens) {
                throw e;
            }
            problems.add(Stores.describe(store, e) + "; this is what the nodes themselves say");
        }
        if (request instanceof Request.Status status
                && holder.isPresent()
                && !snapshot.nodes().isEmpty()) {
            sightings.note(snapshot, System.currentTimeMillis());
            out.accept(new Reply.Report(Reports.status(
                    options.plan().cluster(),
                    snapshot.withEachNode(sightings::asLastKnown),
                    System.currentTimeMillis(),
                    Text.printable(holder.get()),
                    problems,
                    status.brief())));
            return Outcome.DONE;
        }
        if (request instanceof Request.Issuing && snapshot.cluster().authorities() != null) {
            out.accept(new Reply.Issuing(snapshot.cluster().authorities()));
            return Outcome.DONE;
        }
        if (request instanceof Request.Tokens && !snapshot.cluster().rebuilding()) {
            out.accept(Dispatcher.tokens(snapshot, records, settings.keys()));
            return Outcome.DONE;
        }
        if (request instanceof Request.Outputs outputs && isCurrent(snapshot)) {
            Secrecy secrecy = new Secrecy(snapshot.cluster().prints());
            new SecretFiles(settings.folder()).atHand(options.plan()).forEach(secrecy::notice);
            out.accept(new Reply.Values(Outputs.of(snapshot, planFor(snapshot), secrecy, outputs.secrets()), null));
            return Outcome.DONE;
        }
        if (request instanceof Request.Logs && holder.filter(Stores::isServer).isPresent()) {
            out.accept(new Reply.Note(
                    "`muster serve` is running. For a node that dials in, ask through it with --server."));
        }
        return survey(request, snapshot.withEachNode(sightings::updated), records, problems, out);
    }

    /** Asks the agents themselves. */
    private Outcome survey(
            Request request, Snapshot stored, Records records, List<String> problems, Consumer<Reply> out) {
        List<Listing> nodes = request instanceof Request.Up up && up.nodes() != null ? up.nodes() : nodesFor(stored);

        Settings quiet = new Settings(
                settings.keys(), settings.folder(), settings.reserved(), settings.holder(), settings.proxy(), null);
        try (Coordinator onlooker = new Coordinator(
                quiet,
                stored,
                observing(
                        options.plan(), nodes, request instanceof Request.Up up ? up.lineage() : options.lineage(), ""),
                null)) {
            if (request instanceof Request.Logs logs) {
                onlooker.awaitProbe(logs.node());
            } else {
                onlooker.awaitFirstTries();
                sightings.note(onlooker.published().snapshot(), System.currentTimeMillis());
            }
            return new Dispatcher(onlooker, records, null, () -> problems).perform(request, out);
        }
    }

    private static Goal observing(Plan plan, @Nullable List<Listing> nodes, Lineage lineage, String by) {
        return new Goal(Goal.Mode.OBSERVE, plan, nodes, false, false, "", by, false, lineage);
    }

    private Plan planFor(Snapshot stored) {
        Map<String, String> vars =
                stored.cluster().goal().varsFor(observing(options.plan(), null, options.lineage(), ""));
        return PlanReader.readWithOpenVars(options.plan().source().withVars(vars));
    }

    /** It has a cluster, and no other runner can be seen to have gone on without it. */
    private boolean isCurrent(Snapshot snapshot) {
        Owner wanted = options.lineage().owner();
        Map<String, Listing> stored =
                NodeRecord.listOf(snapshot.nodes()).stream().collect(Collectors.toMap(Listing::name, node -> node));
        return snapshot.cluster().formation() != null
                && (wanted == null
                        || (wanted.equals(snapshot.cluster().owner())
                                && (options.nodes() == null
                                        || (options.nodes().size() == stored.size()
                                                && options.nodes().stream()
                                                        .allMatch(node -> stored.containsKey(node.name())
                                                                && node.isSameEntryAs(stored.get(node.name())))))));
    }

    private @Nullable List<Listing> nodesFor(Snapshot snapshot) {
        Trail trail = snapshot.cluster().trail();
        boolean lostTrack = trail != null && snapshot.cluster().formation() == null;
        if (options.nodes() != null || !(snapshot.nodes().isEmpty() || lostTrack)) {
            return options.nodes();
        }
        // A store that never found its cluster yields to a list with leaders that it has not heard of.
        Set<Endpoint> known = Stream.concat(
                        NodeRecord.listOf(snapshot.nodes()).stream(),
                        Stream.ofNullable(trail).flatMap(old -> old.earlier().stream()))
                .flatMap(node -> Stream.ofNullable(node.target()))
                .collect(Collectors.toSet());
        Predicate<Listing> isNews = node ->
                node.role().equals(options.plan().leader()) && node.target() != null && !known.contains(node.target());
        return options.fallbackNodes()
                .find(list -> snapshot.nodes().isEmpty() || list.stream().anyMatch(isNews))
                .orElse(null);
    }

    /** A node list that costs something to find. */
    public interface Fallback {
        Optional<List<Listing>> find(Predicate<List<Listing>> wanted);
    }
}
