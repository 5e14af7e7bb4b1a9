package muster.coordinator.runtime.request;

import static java.util.Objects.requireNonNull;

import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.engine.Engine;
import muster.coordinator.model.Consent;
import muster.coordinator.model.Goal;
import muster.coordinator.model.KeyProgress;
import muster.coordinator.model.Outcome;
import muster.coordinator.model.RotationStage;
import muster.coordinator.model.Snapshot;
import muster.coordinator.pki.ClusterKeys;
import muster.coordinator.pki.Keyring;
import muster.coordinator.pki.MasterKey;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.plan.PlanSource;
import muster.coordinator.runtime.Coordinator;
import muster.coordinator.runtime.Futures;
import muster.coordinator.runtime.Settings;
import muster.coordinator.store.Records;
import muster.coordinator.store.RetryingStore;
import muster.coordinator.store.StoreException;
import muster.coordinator.store.Stores;

/**
 * Takes a cluster through the stages of a rotation, each with a coordinator of its own. The key file alone says which
 * stage it is in, and how far the nodes have come is asked of them, so there is no record that a crash could leave wrong.
 */
public final class KeyRotation {
    /** For an agent that is restarting. */
    private static final long ABSENCE_MILLIS = 10_000;

    /** Where the keys live. */
    public interface Keeper {
        Keyring read();

        /** Durable on return. */
        void write(Keyring ring);

        /** Just before the old key stops being the file's own. */
        void setAside(Keyring old, Consumer<Reply> out);
    }

    /** What the operator has said of the user data that the old key made. */
    public enum UserData {
        UNSAID,
        NEW,
        KEPT
    }

    /**
     * @param until the last stage to run
     * @param nearTerraform there is a Terraform configuration beside the plan or the operator
     * @param command as the operator would type it again, after {@code muster}
     * @param beforeDrop why the last stage must wait, if it must
     */
    public record Order(
            RotationStage until,
            List<String> giveUp,
            UserData userData,
            boolean nearTerraform,
            long timeoutMillis,
            String by,
            String command,
            Function<ClusterKeys, Optional<String>> beforeDrop) {}

    private final LocalService.Options options;
    private final Keeper keeper;
    private final Order order;
    private final Consumer<Reply> out;
    private final String cluster;
    private final String run = UUID.randomUUID().toString();
    private final CompletableFuture<Boolean> lockLost = new CompletableFuture<>();
    private final long began = System.nanoTime();

    public KeyRotation(LocalService.Options options, Keeper keeper, Order order, Consumer<Reply> out) {
        this.options = options;
        this.keeper = keeper;
        this.order = order;
        this.out = out;
        cluster = options.settings().keys().cluster();
    }

    public Outcome run() {
        try (RetryingStore store = Stores.open(options.store(), options.storePatience(), this::say)) {
            try {
                if (store.holder().filter(Stores::isServer).isPresent()) {
                    throw MusterException.refused(
                            "`muster serve` holds the store, and has only the old key. Stop every server, run this again"
                                    + " (with --listen, if nodes dial in), and start them with the new key file");
                }
                Stores.lock(
                        store,
                        options.settings().holder(),
                        options.lockPatience(),
                        () -> lockLost.complete(true),
                        this::say);
                return rotate(store);
            } catch (StoreException e) {
                throw Stores.explain(store, e);
            }
        }
    }

    private Outcome rotate(RetryingStore store) {
        // Only now, since whoever had the lock may have changed it.
        Keyring ring = keeper.read();
        if (ring.rotation() != null && ring.stageOf(cluster).isEmpty()) {
            throw MusterException.refused("this key is being rotated for the cluster '"
                    + ring.rotation().cluster() + "'. Finish that first");
        }
        Outcome prepared = prepare(store, ring);
        if (prepared.exit() != Exit.DONE) {
            return prepared;
        }
        if (ring.rotation() == null) {
            ring = ring.begin(
                    cluster, MasterKey.parse(MasterKey.generate(), "a new key"), order.userData() == UserData.KEPT);
        } else if (order.userData() == UserData.NEW) {
            ring = ring.givingUpUserData();
        }
        keeper.write(ring);
        Set<String> warnings = new HashSet<>();
        while (ring.rotation() != null) {
            RotationStage stage = ring.rotation().stage();
            say(stage.describe());
            Optional<KeyProgress> progress = runStage(store, ring, stage);
            if (ring.rotation().keepsUserData()) {
                // No sooner, since a node tells of its user data only once it has dialled in.
                progress.flatMap(RotationAdvice::onUserData)
                        .filter(warnings::add)
                        .ifPresent(this::say);
            }
            if (progress.isEmpty() || !progress.get().completes(stage)) {
                return RotationAdvice.on(stage, progress, order);
            }
            if (stage != RotationStage.DROP && stage.compareTo(order.until()) >= 0) {
                return Outcome.DONE;
            }
            if (stage == RotationStage.REISSUE) {
                Optional<String> objection = order.beforeDrop().apply(ClusterKeys.derive(ring, cluster));
                if (objection.isPresent()) {
                    return new Outcome(Exit.REFUSED, objection.get());
                }
                RotationAdvice.onUnheard(progress.get()).ifPresent(this::say);
                store.scrub();
                keeper.setAside(ring.withoutRotation(), out);
            }
            ring = ring.advance(progress.get());
            keeper.write(ring);
        }
        return Outcome.DONE;
    }

    /** Gives nodes up, and sees that a rotation which has yet to begin could end. */
    private Outcome prepare(RetryingStore store, Keyring ring) {
        if (ring.rotation() != null && order.giveUp().isEmpty()) {
            return Outcome.DONE;
        }
        return coordinating(store, ring, (coordinator, records) -> {
            boolean ofTerraform = order.nearTerraform()
                    || coordinator.published().snapshot().cluster().owner() != null;
            if (ring.rotation() == null && ofTerraform && order.userData() == UserData.UNSAID) {
                throw MusterException.usage(
                        "Terraform keeps this cluster, and replaces a machine whose user data changes; nothing was changed."
                                + " Give every machine `lifecycle { ignore_changes = [user_data] }`, and add --new-user-data, after which the old key is worth nothing."
                                + " Or add --keep-user-data, after which the old key can still command a machine that boots with that user data");
            }
            coordinator.awaitFirstTries();
            KeyProgress prospects = Futures.join(coordinator.change(engine -> {
                engine.refuseIfOutdated(order.by());
                return engine.keyProspects();
            }));
            List<String> tooOld = prospects.heldBy(KeyProgress.Why.OLD_AGENT).stream()
                    .filter(node -> !order.giveUp().contains(node))
                    .toList();
            if (ring.rotation() == null && !tooOld.isEmpty()) {
                throw MusterException.refused(RotationAdvice.onOldAgents(tooOld) + "; nothing was changed");
            }
            if (!prospects.heldBy(KeyProgress.Why.OTHER_ROTATION).isEmpty()) {
                throw MusterException.refused(
                        "a rotation that was begun with another copy of this key file is under way. Resume it by naming that file with --key-file; or, if it is lost, call it off with `muster up`");
            }
            return order.giveUp().isEmpty()
                    ? Outcome.DONE
                    : new RemoveHandler(coordinator, progressOf(coordinator, store), new AgentRolls(coordinator))
                            .handle(new Request.Remove(order.giveUp(), false, millisLeft(), order.by(), true), out);
        });
    }

    /** Empty if the time ran out. */
    private Optional<KeyProgress> runStage(RetryingStore store, Keyring ring, RotationStage stage) {
        return coordinating(store, ring, (coordinator, records) -> {
            Goal goal = new Goal(
                    Goal.Mode.CONVERGE,
                    coordinator.published().goal().plan(),
                    null,
                    false,
                    false,
                    run,
                    order.by(),
                    false,
                    options.lineage(),
                    records.get("intent", Records.Intent.class)
                            .map(Records.Intent::run)
                            .orElse(run),
                    Consent.NONE);
            AtomicReference<Optional<KeyProgress>> found = new AtomicReference<>(Optional.empty());
            progressOf(coordinator, store)
                    .follow(
                            millisLeft(),
                            out,
                            () -> coordinator
                                    .once(Engine::hasTriedAll)
                                    .thenCompose(tried -> coordinator.change(engine -> {
                                        engine.audit("requested", "", "rotate-key, " + stage.describe(), order.by());
                                        engine.pursue(goal.with(engine.asked().plan()), System.currentTimeMillis());
                                        return goal;
                                    }))
                                    .thenRun(new AgentRolls(coordinator)::keepCurrent)
                                    .thenCompose(pursued -> settled(coordinator))
                                    .thenApply(progress -> {
                                        found.set(Optional.of(progress));
                                        return Outcome.DONE;
                                    }));
            return requireNonNull(found.get());
        });
    }

    private static CompletableFuture<KeyProgress> settled(Coordinator coordinator) {
        AtomicBoolean patient = new AtomicBoolean(true);
        CompletableFuture.delayedExecutor(ABSENCE_MILLIS, TimeUnit.MILLISECONDS)
                .execute(() -> coordinator.tell(engine -> patient.set(false)));
        return coordinator.when(engine ->
                engine.keyProgress().filter(progress -> progress.laggards().isEmpty() || !patient.get()));
    }

    /** With the plan of the last {@code up}, so that no edit since is applied along the way. */
    private <T> T coordinating(RetryingStore store, Keyring ring, BiFunction<Coordinator, Records, T> work) {
        Settings given = options.settings();
        Settings settings = new Settings(
                ClusterKeys.derive(ring, cluster),
                given.folder(),
                given.reserved(),
                given.holder(),
                given.proxy(),
                given.listen());
        Records records = new Records(store, settings.keys());
        Snapshot snapshot = records.load();
        PlanSource plan = records.get("plan", PlanSource.class)
                .filter(unused -> !snapshot.cluster().rebuilding())
                .orElseThrow(
                        () -> MusterException.refused(
                                "the store at " + store.location()
                                        + " does not know the cluster's members. Run `muster up` first, which learns them from the nodes; or name the store with --store"));
        if (snapshot.cluster().down()) {
            throw MusterException.refused(
                    "the cluster is down, so there is nothing to move. Move the key and the store aside, run `muster keygen --write`, and give the machines new user data");
        }
        Goal idle = new Goal(
                Goal.Mode.OBSERVE,
                PlanReader.readWithOpenVars(plan.withVars(Map.of())),
                null,
                false,
                false,
                "",
                order.by(),
                false,
                options.lineage());
        try (Coordinator coordinator = new Coordinator(settings, snapshot, idle, records)) {
            LocalService.whenLost(lockLost, coordinator);
            LocalService.listenIfAsked(coordinator, settings, out);
            return work.apply(coordinator, records);
        }
    }

    private ProgressStream progressOf(Coordinator coordinator, RetryingStore store) {
        Supplier<List<String>> problems = () -> store.trouble().stream().toList();
        return new ProgressStream(
                coordinator, new StatusHandler(coordinator, options.settings().holder(), problems), problems);
    }

    private long millisLeft() {
        return Math.max(1, order.timeoutMillis() - TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - began));
    }

    private void say(String text) {
        out.accept(new Reply.Note(text));
    }
}
