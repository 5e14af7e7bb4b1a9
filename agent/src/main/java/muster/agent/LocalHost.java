package muster.agent;

import io.netty.util.NetUtil;
import java.io.IOException;
import java.net.InetAddress;
import java.net.NetworkInterface;
import java.net.SocketException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import muster.agent.step.Cancellation;
import muster.agent.step.Courier;
import muster.agent.step.SafePaths;
import muster.agent.step.StepRunner;
import muster.protocol.Farewell;
import muster.protocol.Message;
import muster.protocol.Names;
import muster.protocol.Standing;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.link.Link;
import muster.protocol.tls.Credential;
import muster.protocol.util.Json;
import muster.protocol.util.Masker;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Threads;

/** The real machine: processes, files and network interfaces. */
final class LocalHost implements Host {
    private static final Path INSTANCE_DATA = Path.of("/run/cloud-init/instance-data.json");

    private final StepRunner runner;
    private final LogBook logs;
    private final Consumer<String> log;
    private final Transfers transfers = new Transfers();
    private final Systemd systemd;
    private final ExecutorService ownSteps = Threads.pool("step", 1);
    private final ExecutorService otherSteps = Threads.pool("delegated-step", 16);
    private final Map<Cancellation, CompletableFuture<?>> underway = new ConcurrentHashMap<>();

    LocalHost(Path state, Masker masker, Consumer<String> log) {
        this.runner =
                new StepRunner(state.resolve("work"), Path.of("").toAbsolutePath(), SafePaths.trustingRoot(), masker);
        this.logs = new LogBook(state.resolve("logs"));
        this.log = log;
        this.systemd = new Systemd(log);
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
            if (Files.isReadable(INSTANCE_DATA)) {
                name = Json.fields(Files.readString(INSTANCE_DATA))
                        .flatMap(data -> Json.fields(data.getOrDefault("v1", "")))
                        .map(data -> data.getOrDefault("instance_id", ""))
                        .filter(id -> !id.startsWith("iid-") && !id.equals("nocloud"))
                        .orElse("");
            }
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
        (task.scope() == Task.Scope.OWN ? ownSteps : otherSteps).execute(() -> {
            try {
                StepRunner.Order order = new StepRunner.Order(
                        task, cutOff, Long.MAX_VALUE, transfers.courier(task.id(), cancellation), cancellation);
                StepResult result = runner.run(order, logging(task, listener::output, listener::retrying));
                transfers.end(task.id());
                while (!listener.finished(result)) {
                    cancellation.pause(1_000);
                }
            } catch (Cancellation.Cancelled e) {
                transfers.end(task.id());
                log(task.label() + ": stopped");
            } finally {
                underway.remove(cancellation);
                ended.complete(true);
            }
        });
    }

    @Override
    public void leave(
            Standing.Hooks hooks,
            Farewell.Reason reason,
            Consumer<Task> onStart,
            BiConsumer<Task, List<String>> output,
            Consumer<HookReport> done) {
        CompletableFuture<?> stopped = CompletableFuture.allOf(underway.values().toArray(CompletableFuture<?>[]::new));
        underway.keySet().forEach(Cancellation::cancel);
        Threads.start("leave", () -> {
            new Cancellation().await(stopped, 2_000);
            done.accept(LeaveHooks.run(hooks, reason, (task, budget) -> {
                onStart.accept(task);
                // Also to the system's log, which may be all that is left of this machine.
                Consumer<List<String>> lines = printed -> {
                    printed.stream().limit(100).forEach(line -> log("  " + line));
                    output.accept(task, printed);
                };
                return runner.run(
                        new StepRunner.Order(task, false, budget, Courier.NONE, new Cancellation()),
                        logging(task, lines, state -> {}));
            }));
        });
    }

    @Override
    public void outlast(List<String> units) {
        systemd.stopBefore(units);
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

    boolean isPoweringOff() {
        return systemd.isPoweringOff();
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
