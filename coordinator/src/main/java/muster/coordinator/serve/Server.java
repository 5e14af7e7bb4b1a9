package muster.coordinator.serve;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Stream;
import muster.coordinator.MusterException;
import muster.coordinator.api.Service;
import muster.coordinator.model.Consent;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Lineage;
import muster.coordinator.model.Snapshot;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.plan.PlanSource;
import muster.coordinator.runtime.Coordinator;
import muster.coordinator.runtime.Futures;
import muster.coordinator.runtime.Settings;
import muster.coordinator.runtime.request.Dispatcher;
import muster.coordinator.runtime.request.Goals;
import muster.coordinator.runtime.request.LocalService;
import muster.coordinator.store.Records;
import muster.coordinator.store.RetryingStore;
import muster.coordinator.store.Store;
import muster.coordinator.store.StoreException;
import muster.coordinator.store.Stores;
import muster.protocol.Endpoint;
import muster.protocol.util.Digests;
import muster.steps.Cancellation;
import org.jspecify.annotations.Nullable;

/** Stands by until it has the store's lock, coordinates for as long as it keeps it, and stands by again. */
public final class Server implements AutoCloseable {
    /** @param nodes the list that it was started with, if any */
    public record Options(
            Settings settings,
            String name,
            Plan plan,
            @Nullable List<Listing> nodes,
            String store,
            Duration storePatience,
            Duration secretRefresh,
            String workspace) {}

    /**
     * @param storeTrouble why the store cannot be reached, or empty
     * @param service present while this server is the active one
     */
    public record Health(String storeTrouble, @Nullable Service service) {}

    private static final long TICK_MILLIS = 1_000;

    private final Options options;
    private final Settings settings;
    private final ServerLog log;
    private final CompletableFuture<Boolean> stopping = new CompletableFuture<>();
    private final CompletableFuture<Boolean> stopped = new CompletableFuture<>();
    private volatile Supplier<Health> health = () -> new Health("it is starting", null);
    private boolean hasServed;

    public Server(Options options, Consumer<String> out) {
        this.options = options;
        this.settings = options.settings();
        this.log = new ServerLog(out);
    }

    public Health health() {
        return health.get();
    }

    /** Returns once closed. Throws what waiting will not mend. */
    public void run() {
        try {
            while (!stopping.isDone()) {
                try (RetryingStore store = Stores.open(options.store(), options.storePatience(), log::say)) {
                    serveOnce(store);
                }
                // Lets a standby have the lock that this one could not keep.
                pause(stopping);
            }
        } finally {
            stopped.complete(true);
        }
    }

    /** Frees the lock, so that a standby need not wait for it to lapse. */
    @Override
    public void close() {
        stopping.complete(true);
        new Cancellation().await(stopped, 10_000);
    }

    private void serveOnce(RetryingStore store) {
        health = () -> new Health(store.trouble().orElse(""), null);
        CompletableFuture<Boolean> lost = new CompletableFuture<>();
        try {
            while (!store.tryLock(settings.holder(), () -> lost.complete(true))) {
                store.holder().ifPresent(holder -> log.say("standing by: the store is held by " + holder));
                if (pause(stopping)) {
                    return;
                }
            }
            coordinate(store, lost);
        } catch (StoreException e) {
            if (e.kind() == StoreException.Kind.PERMANENT && !hasServed) {
                throw Stores.explain(store, e);
            }
            String trouble = "the store at " + store.location() + ": " + e.getMessage();
            health = () -> new Health(trouble, null);
            log.say("standing down: " + trouble);
        }
    }

    private void coordinate(RetryingStore store, CompletableFuture<Boolean> lost) {
        Records records = new Records(store, settings.keys());
        Snapshot snapshot = records.load();
        Goal goal = startingGoal(records);
        Goal idle = new Goal(Goal.Mode.OBSERVE, goal.plan(), null, false, false, "", goal.by(), false, goal.lineage());
        try (Coordinator coordinator = new Coordinator(settings, snapshot, idle, records)) {
            Dispatcher dispatcher = new Dispatcher(
                    coordinator,
                    records,
                    settings.holder(),
                    () -> store.trouble().stream().toList());
            coordinator.watch(log);
            LocalService.whenLost(lost, coordinator);
            try (Operators operators = new Operators(coordinator, dispatcher)) {
                Endpoint listen = requireNonNull(settings.listen());
                CompletableFuture<Goal> adopted = new Goals(coordinator, records).adopt(stored -> goal);
                int port = coordinator.listen(listen, operators);
                try {
                    Futures.join(adopted);
                } catch (MusterException e) {
                    log.say("waiting for `muster up --server`: " + e.getMessage());
                }
                dispatcher.keepAgentsCurrent();
                hasServed = true;
                health = () -> new Health(store.trouble().orElse(""), dispatcher);
                log.say("active for the cluster " + goal.plan().cluster() + ", listening on "
                        + new Endpoint(listen.host(), port));
                supervise(store, coordinator, operators);
            }
        }
    }

    private void supervise(Store store, Coordinator coordinator, Operators operators) {
        long refreshed = System.nanoTime();
        CompletableFuture<Object> over = CompletableFuture.anyOf(stopping, coordinator.ended());
        while (!pause(over)) {
            // Agents that dialled in stay with this server while it answers, so it must let go for a standby to get
            // them.
            if (store.isLockInDoubt()) {
                throw new StoreException(StoreException.Kind.LOCK_LOST, "the lock could not be renewed", null);
            }
            operators.sweep();
            if (!options.secretRefresh().isZero()
                    && System.nanoTime() - refreshed >= options.secretRefresh().toNanos()) {
                refreshed = System.nanoTime();
                coordinator.refreshSecrets();
            }
        }
        Futures.join(over);
    }

    /** The stored plan stands, unless this server's own files have been edited. */
    private Goal startingGoal(Records records) {
        Records.ServerFiles files =
                records.get("servers", Records.ServerFiles.class).orElse(Records.ServerFiles.NONE);

        PlanSource own = options.plan().source();
        String digest = Digests.of(Stream.concat(
                        Stream.of(own.text(), own.scripts(), requireNonNullElse(options.nodes(), "")),
                        Stream.ofNullable(own.vars()))
                .toList());
        records.put("servers", files.after(options.name(), digest));
        Optional<PlanSource> plan = records.get("plan", PlanSource.class);
        Optional<Records.Intent> intent = records.get("intent", Records.Intent.class);
        if (plan.isEmpty() || intent.isEmpty() || files.isEdit(options.name(), digest)) {
            log.say("using the plan in " + options.plan().source().name());
            return new Goal(
                            Goal.Mode.CONVERGE,
                            options.plan(),
                            options.nodes(),
                            false,
                            false,
                            UUID.randomUUID().toString(),
                            settings.holder(),
                            false,
                            Lineage.in(options.workspace()))
                    .with(new Consent(List.of(), files.isReturnTo(options.name(), digest), false, false));
        }
        log.say("using the stored plan, from " + intent.get().by());
        // Only `down` resumes a teardown. The cluster's own record has the vars, which may be newer than the plan's.
        return new Goal(
                intent.get().mode() == Goal.Mode.DOWN
                        ? Goal.Mode.REMOVE
                        : intent.get().mode(),
                PlanReader.readWithOpenVars(plan.get().withVars(Map.of())),
                null,
                intent.get().prune(),
                false,
                intent.get().run(),
                intent.get().by(),
                false,
                Lineage.in(options.workspace()));
    }

    /** Returns whether the wait was cut short. */
    private static boolean pause(CompletableFuture<?> until) {

        try {
            until.get(TICK_MILLIS, TimeUnit.MILLISECONDS);
        } catch (TimeoutException e) {
            return false;
        } catch (ExecutionException ignored) {
            // The caller looks at the future itself.
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
        return true;
    }
}
