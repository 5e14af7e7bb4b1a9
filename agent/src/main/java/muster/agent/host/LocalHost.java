package muster.agent.host;

import io.netty.util.NetUtil;
import java.io.IOException;
import java.net.InetAddress;
import java.net.NetworkInterface;
import java.net.SocketException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import muster.agent.member.Host;
import muster.protocol.Boot;
import muster.protocol.Bundle;
import muster.protocol.Membership;
import muster.protocol.Message;
import muster.protocol.Names;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.link.Link;
import muster.protocol.tls.Credential;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Threads;
import muster.steps.Cancellation;
import muster.steps.FileTransport;
import muster.steps.Masker;
import muster.steps.RecipeShelf;
import muster.steps.SafePaths;
import muster.steps.Scratch;
import muster.steps.StepRunner;

/** The real machine: processes, files and network interfaces. */
public class LocalHost implements Host {
    private static final long CAPTURE_MILLIS = 60_000;

    private final Path state;
    private final Ballast ballast;
    private final StepRunner runner;
    private final LogBook logs;
    private final Consumer<String> log;
    private final Transfers transfers = new Transfers();
    private final Systemd systemd;
    private final StartUp startUp;
    private final MaskBook masks;
    private final RefusalNote refusal;
    private final RecipeShelf recipes;
    private final ExecutorService ownSteps = Threads.pool("step", 1);
    private final ExecutorService delegatedSteps = Threads.pool("delegated-step", 16);
    private final ExecutorService commands = Threads.pool("exec", 16);
    private final ExecutorService hooks = Threads.pool("leave", 1);
    private final Map<Cancellation, CompletableFuture<?>> underway = new ConcurrentHashMap<>();

    private final Map<String, Cancellation> ownById = new ConcurrentHashMap<>();
    private final Map<Cancellation, CompletableFuture<?>> capturing = new ConcurrentHashMap<>();
    private volatile boolean copied;

    public LocalHost(Path state, Masker masker, MaskBook masks, Consumer<String> log) {
        this.runner =
                new StepRunner(state.resolve("work"), Path.of("").toAbsolutePath(), SafePaths.trustingRoot(), masker);
        this.logs = new LogBook(state.resolve("logs"));
        this.state = state;
        this.ballast = new Ballast(state);
        this.masks = masks;
        this.refusal = new RefusalNote(state);
        this.log = log;
        this.systemd = new Systemd(log);
        this.startUp = new StartUp(systemd);
        // Hardened machines run no program from /var, and the agent itself is in /opt.
        this.recipes = new RecipeShelf(
                systemd.runsTheAgent() && !Machine.runsProgramsIn(state)
                        ? Path.of("/opt/muster-recipes")
                        : state.resolve("recipes"));
    }

    @Override
    public long uptime() {
        return TimeUnit.NANOSECONDS.toMillis(System.nanoTime());
    }

    @Override
    public long now() {
        return System.currentTimeMillis();
    }

    /** An instance id is unique in its cloud, where images and reused addresses make host names collide. */
    @Override
    public String name() {
        String name = "";
        try {
            name = Machine.instanceId()
                    .filter(id -> !id.startsWith("iid-") && !id.equals("nocloud"))
                    .orElse("");
            if (!Names.isValid(name)) {
                Path kernel = Path.of("/proc/sys/kernel/hostname");
                name = Files.exists(kernel)
                        ? Files.readString(kernel).strip()
                        : InetAddress.getLocalHost().getHostName();
            }
        } catch (IOException e) {
            log("cannot find this machine's name: " + SafeFiles.describe(e));
        }
        return Names.isValid(name) ? name : name.replaceFirst("\\..*", "");
    }

    @Override
    public List<Message.Address> addresses() {
        try {
            return NetworkInterface.networkInterfaces()
                    .flatMap(device -> device.inetAddresses()
                            .filter(ip -> !ip.isLinkLocalAddress())
                            .map(ip -> new Message.Address(device.getName(), NetUtil.toAddressString(ip))))
                    .limit(256)
                    .toList();
        } catch (SocketException e) {
            return List.of();
        }
    }

    @Override
    public Credential newCredential() {
        return Credential.generate();
    }

    @Override
    public void log(String line) {
        log.accept(line);
    }

    @Override
    public void run(Task task, boolean cutOff, StepListener listener) {
        Cancellation cancellation = new Cancellation();
        CompletableFuture<Boolean> ended = new CompletableFuture<>();
        underway.put(cancellation, ended);
        if (task.isJournaled() && !task.capture().names().isEmpty()) {
            capturing.put(cancellation, ended);
        }
        if (task.scope() == Task.Scope.OWN) {
            ownById.put(task.id(), cancellation);
        }
        ExecutorService pool =
                switch (task.scope()) {
                    case OWN -> ownSteps;
                    case DELEGATED -> delegatedSteps;
                    case EXEC, PROBE -> commands;
                };
        pool.execute(() -> {
            try {
                StepRunner.Order order = new StepRunner.Order(
                        forThisMachine(task),
                        cutOff,
                        Long.MAX_VALUE,
                        transfers.transport(task.id(), cancellation),
                        cancellation);
                StepResult result = run(runner, order, listener::output, listener::retrying);
                transfers.end(task.id());
                while (!listener.finished(result)) {
                    cancellation.pause(1_000);
                }
            } catch (Cancellation.Cancelled e) {
                transfers.end(task.id());
                log(task.label() + ": stopped");
            } finally {
                underway.remove(cancellation);
                capturing.remove(cancellation);
                ownById.remove(task.id(), cancellation);
                ended.complete(true);
            }
        });
    }

    @Override
    public void stopStep(String id) {
        Optional.ofNullable(ownById.get(id)).ifPresent(Cancellation::cancel);
    }

    @Override
    public void stopSteps(Runnable then) {
        CompletableFuture<?> stopped = CompletableFuture.allOf(underway.values().toArray(CompletableFuture<?>[]::new));
        underway.keySet().forEach(Cancellation::cancel);
        hooks.execute(() -> {
            new Cancellation().await(stopped, 2_000);
            then.run();
        });
    }

    @Override
    public void runHook(Task task, long budgetMillis, Consumer<List<String>> output, Consumer<StepResult> done) {
        // Also to the system's log, which may be all that is left of this machine.
        Consumer<List<String>> lines = printed -> {
            printed.stream().limit(100).forEach(line -> log("  " + line));
            output.accept(printed);
        };
        StepRunner.Order order =
                new StepRunner.Order(forThisMachine(task), false, budgetMillis, FileTransport.NONE, new Cancellation());
        hooks.execute(() -> done.accept(runWhereThereIsRoom(order, lines)));
    }

    private StepResult runWhereThereIsRoom(StepRunner.Order order, Consumer<List<String>> lines) {
        Path place = Scratch.withRoom(state);
        try {
            if (!place.equals(state)) {
                Path scratch = Files.createTempDirectory(place, "muster-");
                StepResult result = run(runner.scratchingIn(scratch), order, lines, retry -> {});
                scratch.toFile().delete();
                return result;
            }
        } catch (IOException e) {
            log("no room for a hook's script in " + place + " either: " + SafeFiles.describe(e));
        }
        return run(runner, order, lines, retry -> {});
    }

    @Override
    public void makeRoom() {
        try {
            ballast.drop();
        } catch (IOException e) {
            log("cannot make room for the journal: " + SafeFiles.describe(e));
        }
    }

    /** For a member, whose leave must be recorded. */
    @Override
    public void reserveRoom() {
        try {
            ballast.keep();
        } catch (IOException e) {
            log("cannot set room aside for the journal: " + SafeFiles.describe(e));
        }
    }

    @Override
    public void deleteKey(Membership.KeyPlace place) throws IOException {
        runner.deleteKey(place);
    }

    @Override
    public void outlast(List<String> units) {
        systemd.stopBefore(units);
    }

    @Override
    public void noteRefusal(String reason) {
        try {
            refusal.write(reason);
        } catch (IOException e) {
            log("cannot note the refusal: " + SafeFiles.describe(e));
        }
    }

    @Override
    public void resumeTransfer(String step, Link link) {
        transfers.resume(step, link);
    }

    @Override
    public void fileReply(Message.FileReply reply) {
        transfers.deliver(reply);
    }

    @Override
    public void readLog(Link link, Message.ReadLog request) {
        logs.send(link, request);
    }

    @Override
    public void stopLog(Link link, long request) {
        logs.stop(link, request);
    }

    /** Every step is then told so, since only a plan can know which of the disk's contents are the original's. */
    public void noteCopied() {
        copied = true;
    }

    @Override
    public Optional<Boot> unsettled() {
        return startUp.boot();
    }

    /** @param changed hears, on any thread, that {@link #unsettled} has */
    public void moveIn(Runnable changed) {
        systemd.keepNeedrestartOff();
        startUp.watch(() -> {
            log(unsettled()
                    .map(boot -> "the machine has not settled: " + boot.detail())
                    .orElse("the machine has settled"));
            changed.run();
        });
    }

    /** Other steps outlive the agent. What these print would be lost with it. One of them may be what asked for the restart. */
    public void awaitCapturingSteps() {
        new Cancellation()
                .await(
                        CompletableFuture.allOf(capturing.values().toArray(CompletableFuture<?>[]::new)),
                        CAPTURE_MILLIS);
    }

    public boolean isRestartingTheAgent() {
        return systemd.isRestartingTheAgent();
    }

    public boolean isPoweringOff() {
        return systemd.isPoweringOff();
    }

    @Override
    public Optional<String> recipe() {
        return recipes.latest();
    }

    @Override
    public void shelve(Bundle recipe, Set<String> needed) throws IOException {
        recipes.keep(recipe, needed);
    }

    private Task forThisMachine(Task task) {
        Task.Context context = copied ? task.context().with("MUSTER_COPY", "true") : task.context();
        if (Bundle.neededBy(task).isPresent()) {
            context = context.with(
                            "MUSTER_SERVICES",
                            state.resolve("services").toAbsolutePath().toString())
                    .with("MUSTER_UNDER_SYSTEMD", systemd.runsTheAgent() ? "true" : "");
        }
        return recipes.placing(task.withContext(context));
    }

    private StepResult run(
            StepRunner chosen, StepRunner.Order order, Consumer<List<String>> output, Consumer<StepResult> retrying) {
        masks.remember(order.task().secrets(), true);
        StepResult result = chosen.run(order, logging(order.task(), output, retrying));
        if (result.secret()) {
            masks.remember(result.outputs().values(), false);
        }
        return result;
    }

    private StepRunner.Observer logging(Task task, Consumer<List<String>> output, Consumer<StepResult> retrying) {
        return new StepRunner.Observer() {
            @Override
            public void output(List<String> lines) {
                logs.append(task, lines);
                output.accept(lines);
            }

            @Override
            public void retrying(StepResult state) {
                logs.append(task, List.of("(attempt " + (state.attempt() - 1) + " failed: " + state.detail() + ")"));
                retrying.accept(state);
            }
        };
    }
}
