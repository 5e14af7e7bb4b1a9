package muster.coordinator.trial;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.boot.UserData;
import muster.coordinator.pki.ClusterKeys;
import muster.coordinator.pki.MasterKey;
import muster.coordinator.plan.Listing;
import muster.protocol.Bundle;
import muster.protocol.Endpoint;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;
import muster.protocol.util.Threads;
import muster.steps.RecipeShelf;
import org.jspecify.annotations.Nullable;

/** Machines that are an agent, a folder and a loopback address on this computer. Each one's processes carry its mark. */
public final class StandIns implements Machines {
    private static final String MARK = "MUSTER_STAND_IN";
    private static final int PORT = 17_423;
    private static final Duration LIMIT = Duration.ofMinutes(2);
    private static final String EACH_SERVICE = """
            for service in state/services/*; do
              [ -d "$service" ] || continue
              name=${service##*/}
              %s
            done
            """;

    private final Setting setting;
    private final Driver driver;
    private final Path guards;
    private final String network;
    private final Map<String, Process> agents = new ConcurrentHashMap<>();
    private final List<Listing> made = new CopyOnWriteArrayList<>();
    /** Once it is being closed, no other thread may start a process. */
    private volatile @Nullable Thread closer;

    public StandIns(Setting setting, Driver driver) throws IOException {
        this.setting = setting;
        this.driver = driver;
        Random random = new Random();
        network = "127." + (128 + random.nextInt(127)) + "." + random.nextInt(256) + ".";
        guards = Files.createDirectory(setting.folder().resolve("guards"));
        Map<String, String> programs =
                new TreeMap<>(requireNonNull(setting.plan().bundle()).files());
        programs.keySet().removeIf(path -> !path.startsWith(Bundle.LIBRARY));
        for (String program : List.of("systemctl", "service", "reboot", "poweroff", "shutdown", "halt")) {
            programs.put(
                    "bin/" + program,
                    "#!/bin/sh\necho \"a stand-in shares this computer, and so has no " + program
                            + ". Use a 'service' step, or test on machines with --nodes\" >&2\nexit 1\n");
        }
        RecipeShelf.write(programs, guards);
    }

    @Override
    public Optional<Listing> take(String role) {
        String name = role
                + (made.stream().filter(machine -> machine.role().equals(role)).count() + 1);
        boolean ownData = setting.plan().var("data_dir", role, null).isPresent() && !setting.isGiven("data_dir");
        Listing machine = new Listing(
                name,
                role,
                new Endpoint(network + (made.size() + 1), PORT),
                null,
                name,
                ownData ? Map.of("data_dir", folderOf(name).resolve("data").toString()) : null);
        made.add(machine);
        try {
            Files.createDirectories(folderOf(name));
        } catch (IOException e) {
            throw new MusterException(Exit.FAILED, "cannot make a stand-in: " + SafeFiles.describe(e));
        }
        return Optional.of(machine);
    }

    @Override
    public void giveBack(Listing machine) {
        cutPower(machine.name());
    }

    @Override
    public void install(Listing machine) {
        UserData.Options options = new UserData.Options(
                machine.role(),
                machine.name(),
                String.valueOf(machine.address()),
                List.of(),
                null,
                null,
                "default",
                null,
                "agent-config");
        try {
            ClusterKeys keys = ClusterKeys.derive(
                    MasterKey.parse(Files.readString(setting.folder().resolve("muster.key")), "the key"),
                    Setting.CLUSTER);
            Files.writeString(
                    folderOf(machine.name()).resolve("agent.json"), UserData.render(setting.plan(), keys, options));
        } catch (IOException e) {
            throw new MusterException(Exit.FAILED, "cannot make a stand-in: " + SafeFiles.describe(e));
        }
        startAgent(machine.name());
    }

    @Override
    public Ran run(String node, String script, Duration limit) {
        return Ran.of(on(node, new ProcessBuilder("/bin/sh")), "{\n" + script + "\n} </dev/null\n", limit);
    }

    @Override
    public String stateOf(String node) {
        return folderOf(node).resolve("state").toString();
    }

    @Override
    public String copyOn(String node) {
        return setting.folder().resolve("copy").toString();
    }

    @Override
    public boolean areUnderSystemd() {
        return false;
    }

    @Override
    public Process followAgent(String node) throws IOException {
        return on(node, new ProcessBuilder("sh", "-c", "tail -n 0 -f agent.log & cat; kill $!"))
                .start();
    }

    @Override
    public void killAgent(String node) {
        takeAgent(node).ifPresent(agent -> agent.destroyForcibly().onExit().join());
    }

    @Override
    public void startAgent(String node) {
        Path log = folderOf(node).resolve("agent.log");
        try {
            int before = Files.exists(log) ? Files.readAllLines(log).size() : 0;
            Process agent = on(
                            node,
                            driver.command(
                                    List.of("demo", "--agent", folderOf(node).toString())))
                    .redirectErrorStream(true)
                    .redirectOutput(ProcessBuilder.Redirect.appendTo(log.toFile()))
                    .start();
            agents.put(node, agent);
            while (Files.readAllLines(log).stream().skip(before).noneMatch(line -> line.contains(" listening on "))) {
                if (!agent.isAlive() || !Threads.sleep(50)) {
                    throw new IOException(new Ran(1, Files.readString(log), "").lastWords());
                }
            }
        } catch (IOException e) {
            throw new MusterException(
                    Exit.FAILED, "the agent of the stand-in " + node + " did not start: " + SafeFiles.describe(e));
        }
    }

    @Override
    public void powerOff(String node) {
        takeAgent(node).ifPresent(agent -> {
            agent.destroy();
            agent.onExit().join();
        });
        // A shutdown stops each daemon, and leaves it to start at the next boot if it was to.
        withServices(node, """
                wanted=; ! muster-service enabled "$name" || wanted=yes
                muster-service stop "$name"
                [ -z "$wanted" ] || : >"$service/service/enabled"
                """);
        cutPower(node);
    }

    @Override
    public void cutPower(String node) {
        killAgent(node);
        // Some daemons write their title over their variables, and so lose the mark.
        withServices(node, "! muster-service running \"$name\" || kill -s KILL -- \"-$(cat \"$service/pid\")\"");
        String mark = "\0" + MARK + "=" + folderOf(node) + "\0";
        Patience.require(
                LIMIT,
                () -> ProcessHandle.allProcesses()
                        .filter(process -> variablesOf(process).contains(mark) && process.destroyForcibly())
                        .map(process -> "process " + process.pid() + " of " + node + " does not end")
                        .reduce((one, other) -> one));
    }

    @Override
    public void powerOn(String node) {
        withServices(node, "! muster-service enabled \"$name\" || muster-service start \"$name\"");
        startAgent(node);
    }

    @Override
    public synchronized void close() {
        if (closer == null) {
            closer = Thread.currentThread();
            made.forEach(machine -> cutPower(machine.name()));
        }
    }

    /** The id of one that has ended may be another process's by now, and onExit would wait for that. */
    private Optional<Process> takeAgent(String node) {
        return Optional.ofNullable(agents.remove(node)).filter(Process::isAlive);
    }

    private void withServices(String node, String script) {
        run(node, EACH_SERVICE.formatted(script), LIMIT);
    }

    private ProcessBuilder on(String node, ProcessBuilder command) {
        if (closer != null && !Thread.currentThread().equals(closer)) {
            throw new MusterException(Exit.FAILED, "the test was stopped");
        }
        Map<String, String> variables =
                command.directory(folderOf(node).toFile()).environment();
        variables.keySet().removeIf(name -> name.startsWith("MUSTER_"));
        variables.put(MARK, folderOf(node).toString());
        variables.put("MUSTER_SERVICES", stateOf(node) + "/services");
        variables.put(
                "PATH",
                guards.resolve("bin") + ":" + guards.resolve(Bundle.LIBRARY + "/bin") + ":"
                        + variables.getOrDefault("PATH", "/usr/bin:/bin"));
        return command;
    }

    private Path folderOf(String node) {
        return setting.folder().resolve(node);
    }

    private static String variablesOf(ProcessHandle process) {
        try {
            return "\0" + Text.fromBytes(Files.readAllBytes(Path.of("/proc/" + process.pid() + "/environ")));
        } catch (IOException e) {
            return "";
        }
    }
}
