package muster.e2e.lab;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.agent.journal.Journal;
import muster.agent.journal.JournalFile;
import muster.coordinator.api.StatusReport;
import muster.coordinator.boot.UserData;
import muster.coordinator.pki.ClusterKeys;
import muster.coordinator.pki.Keyring;
import muster.coordinator.pki.MasterKey;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.plan.Problems;
import muster.protocol.tls.Credential;
import muster.protocol.util.Json;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.BeforeEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.opentest4j.TestAbortedException;

/**
 * A project folder with real agents, each on a loopback address of its own, driven through {@code bin/muster}.
 * Steps start in that folder, so they and the test can talk through files.
 */
public final class Lab implements BeforeEachCallback, AfterEachCallback, AutoCloseable {
    public static final Path ROOT =
            Path.of(System.getProperty("muster.root", "..")).toAbsolutePath().normalize();

    /** The least plan with a token to hand over. Each step adds a line to the file {@code ran}. */
    public static final String PLAN = """
            cluster: lab
            leader: manager
            roles:
              manager: {parallel: 1}
              worker: {}
            init:
              - run: echo "init $MUSTER_NODE" >>ran; od -An -N16 -tx1 /dev/urandom | tr -d ' ' | tee token
                output: token
            admit:
              - run: echo "admit $MUSTER_PEER_NODE" >>ran
            join:
              - run: test "$TOKEN" = "$(cat token)"; echo "join $MUSTER_NODE" >>ran
                env: {TOKEN: "${init.token}"}
            leave:
              - run: echo "leave $MUSTER_NODE $MUSTER_REASON" >>ran
            evict:
              - run: echo "evict $MUSTER_PEER_NODE" >>ran
            """;

    /** Its init makes the file {@code begun}, and waits for the file {@code go}. */
    public static final String GATED_INIT =
            PLAN.replace("run: echo \"init", "run: touch begun; until [ -e go ]; do sleep 0.05; done; echo \"init");

    public static final String JAVA =
            Path.of(System.getProperty("java.home"), "bin", "java").toString();

    /** The checkout whose programs are tested. Another shows that a test fails there. */
    public static final Path PROGRAMS = Path.of(System.getProperty("muster.programs", ROOT.toString()));

    private static final AtomicInteger LABS = new AtomicInteger();

    private final String network =
            "127." + (1 + ProcessHandle.current().pid() % 250) + "." + (1 + LABS.getAndIncrement() % 250) + ".";
    private final Map<String, String> addresses = new HashMap<>();
    private final Map<String, Run> agents = new HashMap<>();
    private final Deque<AutoCloseable> owned = new ArrayDeque<>();
    // Agents here have a coordinator at once, so warming up would only take its processor time.
    private final Map<String, String> environment =
            new HashMap<>(Map.of("MUSTER_JAVA_OPTS", "-Dmuster.warmUpRounds=0"));
    private List<String> wrapper = List.of();
    private Path musterProgram = PROGRAMS.resolve("bin/muster");
    private Path agentProgram = PROGRAMS.resolve("bin/muster-agent");
    private Path folder;

    public static Lab open() {
        Lab lab = new Lab();
        lab.beforeEach(null);
        return lab;
    }

    @Override
    public void beforeEach(ExtensionContext context) {
        try {
            // A space and an accent, so that every test also tries an awkward path.
            folder = Files.createTempDirectory("muster lab\u00e9");
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        write("muster.key", MasterKey.generate() + "\n");
    }

    @Override
    public void afterEach(ExtensionContext context) {
        if (context.getExecutionException()
                .filter(error -> !(error instanceof TestAbortedException))
                .isPresent()) {
            owned.stream().filter(Run.class::isInstance).limit(12).forEach(run -> System.err.println("---- " + run));
        }
        close();
    }

    @Override
    public void close() {
        try {
            while (!owned.isEmpty()) {
                owned.pop().close();
            }
            // Steps and the daemons that they start outlive their agents by design. They carry this lab's mark.
            String mark = "\0LAB=" + folder + "\0";
            Wait.until(
                    "the lab's processes to end",
                    () -> ProcessHandle.allProcesses()
                                    .filter(process -> environmentOf(process).contains(mark))
                                    .filter(ProcessHandle::destroyForcibly)
                                    .count()
                            == 0);
            SafeFiles.deleteTree(folder);
        } catch (Exception e) {
            throw new IllegalStateException(e);
        }
    }

    public <T extends AutoCloseable> T own(T resource) {
        owned.push(resource);
        return resource;
    }

    public Path path(String name) {
        return folder.resolve(name);
    }

    public Path write(String name, String text) {
        try {
            Files.createDirectories(path(name).getParent());
            return Files.write(path(name), Text.toBytes(text));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Empty if there is no such file. */
    public String read(String name) {
        try {
            return Files.exists(path(name)) ? Text.fromBytes(Files.readAllBytes(path(name))) : "";
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    public void delete(String name) {
        try {
            SafeFiles.deleteTree(path(name));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    public List<String> ran() {
        return read("ran").lines().toList();
    }

    public void awaitFile(String name) {
        Wait.until("the file " + name, () -> Files.exists(path(name)));
    }

    public void plan(String text) {
        write("muster.yaml", text);
    }

    public Plan plan() {
        return PlanReader.read(path("muster.yaml"), new Problems());
    }

    public ClusterKeys keys() {
        return ClusterKeys.derive(Keyring.parse(read("muster.key"), "key"), plan().cluster());
    }

    /** For every process started from now on. */
    public void env(String name, String value) {
        environment.put(name, value);
    }

    /** Starts every later process through this command, as to enter a network namespace. */
    public void wrap(String... command) {
        wrapper = List.of(command);
    }

    public synchronized String address(String name) {
        return addresses.computeIfAbsent(name, unused -> network + (addresses.size() + 1));
    }

    public synchronized void address(String name, String address) {
        addresses.put(name, address);
    }

    /** Names that start with w are workers; the rest are of the leader role. */
    public String roleOf(String node) {
        return node.startsWith("w") ? "worker" : plan().leader();
    }

    public void list(String... nodes) {
        String leader = plan().leader();
        write(
                "nodes.yaml",
                Stream.of(nodes)
                        .map(node -> node + ": {role: " + (node.startsWith("w") ? "worker" : leader) + ", address: "
                                + address(node) + "}\n")
                        .collect(Collectors.joining()));
    }

    /** Writes the plan and the list, and starts the agents. */
    public void cluster(String plan, String... nodes) {
        plan(plan);
        list(nodes);
        boot(nodes);
    }

    public void boot(String... nodes) {
        Stream.of(nodes).map(this::startAgent).toList().forEach(agent -> agent.awaitOutput("muster-agent "));
    }

    /** Writes a config for an agent that dials these coordinators, or listens if there are none. */
    public void configure(String node, String role, String tokenFor, String... coordinators) {
        String listen = coordinators.length == 0 ? address(node) : null;
        write(
                node + ".json",
                UserData.render(
                        plan(),
                        keys(),
                        new UserData.Options(
                                role,
                                tokenFor,
                                listen,
                                List.of(coordinators),
                                null,
                                null,
                                "default",
                                null,
                                "agent-config")));
    }

    /**
     * From now on agents are the packaged ones, with the runtime that nodes get. As on a node, its path has no space,
     * which would keep the JVM from using most of the class-data archive.
     */
    public void usePackagedAgent() throws IOException {
        Path home = Files.createTempDirectory("muster-agent");
        own(() -> SafeFiles.deleteTree(home));
        exec("", "tar", "-C", home.toString(), "-xzf", Packages.agentAlone()).ok();
        agentProgram = home.resolve("muster-agent/bin/muster-agent");
        exec("", agentProgram.toString(), "--version").ok();
    }

    /** From now on {@code muster} delivers the packaged agents, and builds none. */
    public void deliverPackagedAgents() {
        env("MUSTER_AGENTS", Packages.file(Hosts.TARBALL).getParent().toString());
    }

    /** From now on {@code muster} is this checkout's. */
    public void useMusterOf(Path checkout) {
        musterProgram = checkout.resolve("bin/muster");
    }

    /** From now on {@code muster-agent} is this checkout's. */
    public void useAgentOf(Path checkout) {
        agentProgram = checkout.resolve("bin/muster-agent");
    }

    /** From now on both programs are today's, and these agents are replaced by hand. */
    public void upgrade(String... nodes) {
        useMusterOf(PROGRAMS);
        useAgentOf(PROGRAMS);
        Stream.of(nodes).forEach(node -> agent(node).kill());
        boot(nodes);
    }

    public Run startAgent(String node) {
        if (!Files.exists(path(node + ".json"))) {
            configure(node, roleOf(node), node);
        }
        Run agent = exec("", agentProgram.toString(), "run", "--config", node + ".json", "--state", "state-" + node);
        agents.put(node, agent);
        return agent;
    }

    public Run agent(String node) {
        return agents.get(node);
    }

    /** The agent crashes, and starts again on its journal. */
    public void restart(String node) {
        agent(node).kill();
        boot(node);
    }

    /** The machine is destroyed, and a blank one boots in its place. */
    public void rebuild(String node) {
        agent(node).kill();
        delete("state-" + node);
        boot(node);
    }

    public Run onNode(String node, String... arguments) {
        return exec(
                        "",
                        Stream.concat(
                                        Stream.of(agentProgram.toString(), "--state", "state-" + node),
                                        Stream.of(arguments))
                                .toArray(String[]::new))
                .ended();
    }

    public Run start(String... arguments) {
        return feed("", arguments);
    }

    public Run feed(String input, String... arguments) {
        return exec(
                input,
                Stream.concat(Stream.of(musterProgram.toString()), Stream.of(arguments))
                        .toArray(String[]::new));
    }

    public Run muster(String... arguments) {
        return start(arguments).ended();
    }

    /** Runs commands as a person would paste them, with {@code muster} on the path. */
    public Run shell(String commands) {
        return exec(
                        "",
                        "sh",
                        "-ec",
                        "PATH=$0:$PATH\n" + commands,
                        musterProgram.getParent().toString())
                .ended();
    }

    public Run up(String... options) {
        return muster(Stream.concat(Stream.of("up", "--timeout", "4m"), Stream.of(options))
                .toArray(String[]::new));
    }

    public Run serve(String name, String... options) {
        return start(Stream.concat(Stream.of("serve", "--listen", address(name)), Stream.of(options))
                .toArray(String[]::new));
    }

    public String fetch(String url) {
        return exec("", "curl", "-sS", "--noproxy", "*", url).ok().out();
    }

    /** A file of the repository. */
    public static String source(String name) {
        try {
            return Files.readString(ROOT.resolve(name));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    public StatusReport status(String... options) {
        try {
            return Json.read(
                    muster(Stream.concat(Stream.of("status", "--json"), Stream.of(options))
                                    .toArray(String[]::new))
                            .ok()
                            .out(),
                    StatusReport.class);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    public StatusReport.NodeView node(String name, String... options) {
        return status(options).nodes().stream()
                .filter(node -> node.name().equals(name))
                .findFirst()
                .orElseThrow();
    }

    public StatusReport.NodeView awaitNode(String name, Predicate<StatusReport.NodeView> wanted, String... options) {
        Predicate<StatusReport.NodeView> match = node -> node.name().equals(name) && wanted.test(node);
        return Wait.value(
                        name,
                        () -> status(options).nodes(),
                        nodes -> nodes.stream().anyMatch(match))
                .stream()
                .filter(match)
                .findFirst()
                .orElseThrow();
    }

    public synchronized Run exec(String input, String... command) {
        ProcessBuilder builder = new ProcessBuilder(
                        Stream.concat(wrapper.stream(), Stream.of(command)).toList())
                .directory(folder.toFile());
        builder.environment().keySet().removeIf(name -> name.startsWith("MUSTER_") || name.startsWith("CONSUL_"));
        builder.environment().put("LAB", folder.toString());
        builder.environment().putAll(environment);
        return own(new Run(builder, input));
    }

    public Journal journalOf(String node) throws IOException {
        return Journal.read(JournalFile.at(path("state-" + node + "/journal")));
    }

    public Credential credentialOf(String node) throws IOException {
        Journal journal = journalOf(node);
        return Credential.decode(
                journal.born().orElseThrow().key(),
                journal.named().orElseThrow().certificates());
    }

    /** Every byte under a folder. */
    public String bytesUnder(String name) {
        try (Stream<Path> files = Files.walk(path(name))) {
            return files.filter(Files::isRegularFile)
                    .map(file -> read(file.toString()))
                    .collect(Collectors.joining());
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static String environmentOf(ProcessHandle process) {
        try {
            return "\0" + Text.fromBytes(Files.readAllBytes(Path.of("/proc/" + process.pid() + "/environ")));
        } catch (IOException e) {
            return "";
        }
    }
}
