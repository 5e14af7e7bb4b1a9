package muster.coordinator.runtime;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BiConsumer;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Predicate;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.api.Outputs;
import muster.coordinator.api.Reply;
import muster.coordinator.engine.Engine;
import muster.coordinator.link.Greetings;
import muster.coordinator.link.Hub;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Decision;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Event;
import muster.coordinator.model.Goal;
import muster.coordinator.model.LocalPath;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.PlannedAction;
import muster.coordinator.model.Published;
import muster.coordinator.model.Snapshot;
import muster.coordinator.model.Value;
import muster.coordinator.pki.ClusterKeys;
import muster.coordinator.plan.Plan;
import muster.coordinator.report.DryRun;
import muster.coordinator.secrets.Secrecy;
import muster.coordinator.store.Records;
import muster.protocol.Endpoint;
import muster.protocol.Message;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.link.Link;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;
import muster.protocol.util.Threads;
import org.jspecify.annotations.Nullable;

/**
 * The engine's thread. It takes whatever events have gathered, stores the decision in one write, and then acts on it.
 *
 * <p>With no {@link Records} it only looks on: it hears agents' hellos, takes command of none, and stores nothing.
 */
public final class Coordinator implements AutoCloseable {
    /** Hears traffic that is not the engine's, for as long as a request needs it. */
    public interface Tap {
        void accept(long session, Link link, Message message);

        void closed(long session);
    }

    private static final int MAX_BATCH = 2_000;

    private static final long PROBE_MILLIS = 120_000;

    /** Only {@link #thread} touches it, once the constructor has returned. */
    private final Engine engine;

    private final Published published;
    private final ClusterKeys keys;
    private final @Nullable Records records;
    private final Hub hub;
    private final Secrecy secrecy;
    private final SecretFiles secretFiles;
    /** A step that has ended may have made a secret's file, or printed one that has changed. */
    private boolean secretsStale = true;

    private final ProjectFiles project;
    private final Greetings greetings = new Greetings();
    private final FileServer fileServer;
    private final Notary notary;
    private final Callers callers;
    private final RecipeCarrier recipes = new RecipeCarrier(this::send);
    private final LocalWork local;
    private final BlockingQueue<Runnable> inbox = new LinkedBlockingQueue<>();
    private final List<BooleanSupplier> conditions = new ArrayList<>();
    private final List<Consumer<Reply>> watchers = new CopyOnWriteArrayList<>();
    private final List<Tap> taps = new CopyOnWriteArrayList<>();
    private final CompletableFuture<Boolean> ended = new CompletableFuture<>();
    private final Set<CompletableFuture<?>> awaited = ConcurrentHashMap.newKeySet();
    private final Thread thread = Threads.factory("engine").newThread(this::loop);
    private final AtomicBoolean started = new AtomicBoolean();

    public Coordinator(Settings settings, Snapshot snapshot, Goal goal, @Nullable Records records) {
        this.records = records;
        this.engine = new Engine(
                snapshot,
                goal,
                settings.keys().sealer(),
                settings.keys().keying(),
                settings.listen() != null,
                System.currentTimeMillis());
        this.published = new Published(engine.snapshot(), goal);
        this.keys = settings.keys();
        this.notary = new Notary(keys.issuers());
        this.secrecy = engine.secrecy();
        this.secretFiles = new SecretFiles(settings.folder());
        this.project = new ProjectFiles(settings);
        LocalFiles files = new LocalFiles();
        this.fileServer = new FileServer(project, files, this::warn, this::post);
        this.local = new LocalWork(settings.folder(), project, files, secrecy.masker());
        greetings.update(snapshot.cluster(), snapshot.nodes(), snapshot.revokedKeys());
        this.callers = new Callers(
                name -> published
                        .node(name)
                        .filter(node -> node.listed() && !node.connected())
                        .isPresent(),
                this::post,
                text -> publish(new Reply.Note(text)),
                this::later);
        this.hub = new Hub(settings.keys(), settings.holder(), settings.proxy(), greetings, new Hub.Sink() {
            @Override
            public void event(Event event, Runnable handled) {
                post(event, handled);
                if (event instanceof Event.Closed closed) {
                    taps.forEach(tap -> tap.closed(closed.session()));
                }
            }

            @Override
            public void traffic(long session, String node, Link link, Message message) {
                route(session, node, link, message);
            }

            @Override
            public void note(String text) {
                publish(new Reply.Note(text));
            }

            @Override
            public boolean isCalling(String node) {
                return callers.isCalling(node);
            }

            @Override
            public Optional<String> runThatDelivers(@Nullable String node) {
                return Optional.of(published.goal())
                        .filter(wanted -> records != null
                                && wanted.mode() == Goal.Mode.CONVERGE
                                && (node == null
                                        || published
                                                .node(node)
                                                .filter(NodeRecord::listed)
                                                .isPresent()))
                        .map(Goal::run);
            }

            @Override
            public void called(@Nullable String node, String address, Cause cause, String reason) {
                callers.called(node, address, cause, reason);
            }
        });
    }

    /** Of machines that dial in for an agent, and have no row. */
    public List<String> callers() {
        return callers.unlisted();
    }

    public int listen(Endpoint address, BiConsumer<Link, Message> operators) {
        try {
            return hub.listen(address, operators);
        } catch (IOException e) {
            throw MusterException.usage(SafeFiles.describe(e) + ". Choose another address with --listen");
        }
    }

    /** Applies a change on the engine's thread, and completes once it is durable. The first call starts that thread. */
    public <T> CompletableFuture<T> change(Function<Engine, T> action) {
        CompletableFuture<T> result = track(new CompletableFuture<>());
        inbox.add(() -> {
            try {
                T value = action.apply(engine);
                conditions.add(() -> {
                    result.complete(value);
                    return true;
                });
            } catch (MusterException e) {
                result.completeExceptionally(e);
            }
        });
        start();
        return result;
    }

    /** Completes after the first durable decision at which the condition gives a value. */
    public <T> CompletableFuture<T> when(Function<Engine, Optional<T>> condition) {
        CompletableFuture<T> result = track(new CompletableFuture<>());
        inbox.add(() -> conditions.add(() -> {
            try {
                return result.isDone()
                        || condition.apply(engine).map(result::complete).isPresent();
            } catch (MusterException e) {
                result.completeExceptionally(e);
                return true;
            }
        }));
        start();
        return result;
    }

    /** As {@link #when}, for a condition that gives no value. */
    public CompletableFuture<Boolean> once(Predicate<Engine> condition) {
        return when(current -> Optional.of(true).filter(unused -> condition.test(current)));
    }

    /** As {@link #change}, for a caller that does not wait. */
    public void tell(Consumer<Engine> action) {
        inbox.add(() -> action.accept(engine));
        start();
    }

    public Published published() {
        return published;
    }

    public ClusterKeys keys() {
        return keys;
    }

    public void refreshSecrets() {
        tell(Engine::refreshSecrets);
    }

    /** Returns whether it knows what was revoked, or came to in time. */
    public boolean awaitRevocations(long millis) {
        return published.knowsRevocations() || await(Engine::knowsRevocations, millis);
    }

    /** Waits until every node has been tried once. */
    public void awaitFirstTries() {
        await(Engine::hasTriedAll, PROBE_MILLIS);
    }

    /** Waits until this node is connected and the leaders have told what to mask, or every node has been tried. */
    public void awaitProbe(String node) {
        await(
                current -> current.hasTriedAll() || (current.sessionOf(node).isPresent() && !current.isRebuilding()),
                PROBE_MILLIS);
    }

    /** Fails if the store or its lock is lost. */
    public CompletableFuture<Boolean> ended() {
        return ended;
    }

    public void watch(Consumer<Reply> watcher) {
        watchers.add(watcher);
    }

    public void publish(Reply reply) {
        watchers.forEach(watcher -> watcher.accept(reply));
    }

    public void fail(RuntimeException error) {
        ended.completeExceptionally(error);
        awaited.forEach(future -> future.completeExceptionally(error));
        inbox.add(() -> {});
    }

    @Override
    public void close() {
        ended.complete(true);
        awaited.forEach(future ->
                future.completeExceptionally(new MusterException(Exit.STORE_UNAVAILABLE, "the coordinator stopped")));
        inbox.add(() -> {});
        try {
            thread.join(500);
            thread.interrupt();
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
        hub.close();
        fileServer.close();
        notary.close();
        local.close();
    }

    public void unwatch(Consumer<Reply> watcher) {
        watchers.remove(watcher);
    }

    public void addTap(Tap tap) {
        taps.add(tap);
    }

    public void removeTap(Tap tap) {
        taps.remove(tap);
    }

    public boolean send(long session, Message message) {
        recipes.precede(session, message);
        return hub.send(session, message);
    }

    /** Has an agent fetch one file of this machine, for a task that is not the engine's. */
    public void offer(long session, Task task, Path file) {
        fileServer.offer(new Effect.Run(
                session, "", "", task, new LocalPath(file.toString(), LocalPath.Steering.PLAN), "", List.of()));
    }

    /** On the caller's thread, with an engine of its own. */
    public List<PlannedAction> dryRun(Goal goal, Consumer<Engine> request) {
        return new DryRun(published.view(), keys.sealer(), keys.keying(), System.currentTimeMillis())
                .run(goal, request, local::look);
    }

    public List<String> mask(List<String> lines) {
        return lines.stream().map(this::mask).toList();
    }

    public String mask(String line) {
        return secrecy.masker().mask(Text.printable(line));
    }

    public Map<String, Value> outputs(boolean secrets) {
        return Outputs.of(published.snapshot(), published.goal().plan(), secrecy, secrets);
    }

    /** Returns whether the condition came to hold in time. */
    public boolean await(Predicate<Engine> condition, long millis) {
        CompletableFuture<Boolean> held = once(condition);
        try {
            return new Mailbox().drainUntil(held, millis, reply -> {}) && Futures.join(held);
        } finally {
            held.cancel(false);
        }
    }

    /** Ties a future to this coordinator, so that nobody is left waiting when it ends. */
    @SuppressWarnings({"FutureReturnValueIgnored", "CollectionUndefinedEquality"})
    public <T> CompletableFuture<T> track(CompletableFuture<T> future) {
        awaited.add(future);
        future.whenComplete((result, error) -> awaited.remove(future));
        if (ended.isDone()) {
            ended.whenComplete((result, error) -> future.completeExceptionally(
                    error != null ? error : new MusterException(Exit.STORE_UNAVAILABLE, "the coordinator stopped")));
        }
        return future;
    }

    private void later(long millis, Runnable action) {
        hub.later(millis, action);
    }

    private void start() {
        if (!started.getAndSet(true)) {
            thread.start();
        }
    }

    private void post(Event event) {
        post(event, () -> {});
    }

    private void post(Event event, Runnable handled) {
        inbox.add(() -> {
            recipes.hear(event);
            engine.handle(event, System.currentTimeMillis());
            if (event instanceof Event.Closed closed) {
                fileServer.withdrawAll(closed.session());
                notary.withdrawAll(closed.session());
            } else if (event instanceof Event.LocalResult
                    || (event instanceof Event.Received received && received.message() instanceof Message.Result)) {
                secretsStale = true;
            }
            handled.run();
        });
    }

    private void loop() {
        try {
            long deadline = Long.MAX_VALUE;
            while (true) {
                List<Runnable> batch = new ArrayList<>();
                Optional.ofNullable(inbox.poll(deadline - System.currentTimeMillis(), TimeUnit.MILLISECONDS))
                        .ifPresent(batch::add);
                if (ended.isDone()) {
                    return;
                }
                inbox.drainTo(batch, MAX_BATCH);
                Decision decision = decide(batch);
                if (records != null) {
                    records.commit(decision, System.currentTimeMillis());
                }
                if (ended.isDone()) {
                    return;
                }
                decision.effects().forEach(this::act);
                decision.events().forEach(event -> publish(new Reply.Audited(event)));
                // An onlooker's next events are already queued, and no condition should be judged without them.
                if (records != null || inbox.isEmpty()) {
                    conditions.removeIf(BooleanSupplier::getAsBoolean);
                }
                deadline = engine.nextDeadline();
            }
        } catch (InterruptedException e) {
            ended.complete(true);
        } catch (RuntimeException e) {
            fail(e);
        } catch (Error e) {
            fail(new IllegalStateException(e));
        }
    }

    private Decision decide(List<Runnable> batch) {
        Goal before = engine.goal();
        batch.forEach(Runnable::run);
        Plan plan = engine.goal().plan();
        if (secretsStale || !engine.goal().run().equals(before.run())) {
            secretsStale = false;
            secretFiles.atHand(plan).forEach(secrecy::notice);
        }
        project.follow(plan);
        long now = System.currentTimeMillis();
        Decision decision = engine.decide(now);
        recipes.follow(engine.goal().plan());
        published.follow(decision, engine.goal(), engine.knowsRevocations(), now);
        greetings.update(decision.cluster(), decision.nodes(), decision.revokedKeys());
        return decision;
    }

    private void act(Effect effect) {
        if (effect instanceof Effect.Dial dial) {
            hub.dial(dial.node(), dial.target());
        } else if (effect instanceof Effect.Close close) {
            hub.close(close.session());
        } else if (records == null) {
            lookOn(effect);
        } else if (effect instanceof Effect.Welcome welcome) {
            callers.arrived(welcome.name());
            hub.welcome(welcome);
        } else if (effect instanceof Effect.Send send) {
            send(send.session(), send.message());
        } else if (effect instanceof Effect.Run run) {
            fileServer.offer(run);
            notary.offer(run);
            send(run.session(), run.message());
        } else if (effect instanceof Effect.RunLocal run) {
            String node = run.subject().isEmpty() ? "coordinator" : run.subject();
            local.run(
                    run,
                    recipes.bundleFor(run.task()).orElse(null),
                    lines -> publish(new Reply.Lines(node, run.task().label(), lines)),
                    result -> post(new Event.LocalResult(result)));
        } else if (effect instanceof Effect.Look look) {
            local.look(look, this::post);
        } else if (effect instanceof Effect.Warn warning) {
            warn(warning.text());
        } else if (effect instanceof Effect.Say said) {
            publish(new Reply.Note(mask(said.text())));
        } else if (effect instanceof Effect.Changed changed) {
            publish(new Reply.Changed(changed.node(), changed.role(), changed.after()));
        }
    }

    private void warn(String text) {
        publish(new Reply.Note("warning: " + mask(text)));
    }

    private void lookOn(Effect effect) {
        if (effect instanceof Effect.Welcome welcome) {
            hub.recognise(welcome.session(), welcome.name());
            post(new Event.Received(welcome.session(), new Message.Welcomed()));
        } else if (effect instanceof Effect.Send send && send.message() instanceof Message.Refused) {
            hub.disown(send.session());
        }
    }

    /** An agent masks what it was given; the coordinator knows of more. */
    private void route(long session, String node, Link link, Message message) {
        taps.forEach(tap -> tap.accept(session, link, message));
        if (message instanceof Message.Output output
                && !watchers.isEmpty()
                && !output.label().startsWith(Task.EXEC_LABEL)) {
            publish(new Reply.Lines(node, secrecy.clean(output.label(), 200), mask(output.lines())));
        } else if (message instanceof Message.FileRequest request
                && request.verb() == Message.FileRequest.Verb.CERTIFY) {
            notary.serve(session, link, request);
        } else if (message instanceof Message.FileRequest request) {
            fileServer.serve(session, link, request);
        } else if (message instanceof Message.Result reported) {
            if (reported.result().status() != StepResult.Status.RUNNING) {
                fileServer.withdraw(session, reported.result().id());
                notary.withdraw(session, reported.result().id());
            }
            post(new Event.Received(session, reported), link.hold(0).release());
        }
    }
}
