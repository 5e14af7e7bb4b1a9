package muster.coordinator.cli;

import static java.util.Objects.requireNonNullElse;
import static picocli.CommandLine.ScopeType.INHERIT;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.BiConsumer;
import java.util.function.Function;
import java.util.stream.Stream;
import muster.coordinator.MusterException;
import muster.coordinator.api.Service;
import muster.coordinator.link.Proxy;
import muster.coordinator.pki.ClusterKeys;
import muster.coordinator.pki.MasterKey;
import muster.coordinator.pki.ViewerCredential;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.NodeListReader;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.plan.Problems;
import muster.coordinator.runtime.Settings;
import muster.coordinator.runtime.request.LocalService;
import muster.coordinator.serve.RemoteService;
import muster.protocol.Endpoint;
import muster.protocol.tls.Identity;
import muster.protocol.tls.Tls;
import muster.protocol.util.Durations;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;
import muster.protocol.util.TextFiles;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The options of every command, and the plan, key, nodes and store that they point to. Each is read when first needed. */
final class Project {
    @Option(
            names = "--plan",
            paramLabel = "FILE",
            scope = INHERIT,
            description = "The plan (MUSTER_PLAN; default muster.yaml).")
    @Nullable
    String planOption = variable("PLAN");

    @Option(
            names = "--nodes",
            paramLabel = "FILE",
            scope = INHERIT,
            description =
                    "The node list, or - for stdin (or its text in MUSTER_NODES; default nodes.yaml beside the plan, or the list last used).")
    @Nullable
    String nodesOption;

    @Option(
            names = "--key-file",
            paramLabel = "FILE",
            scope = INHERIT,
            description =
                    "The key (MUSTER_KEY_FILE, or the key itself in MUSTER_KEY; default muster.key beside the plan).")
    @Nullable
    String keyOption;

    @Option(
            names = "--store",
            paramLabel = "STORE",
            scope = INHERIT,
            description = "A folder, or consul://HOST:PORT/PREFIX (MUSTER_STORE; default .muster beside the plan).")
    @Nullable
    String storeOption = variable("STORE");

    @Option(
            names = "--server",
            paramLabel = "ADDRS",
            scope = INHERIT,
            description = "Ask a running `muster serve`; a comma list is allowed (MUSTER_SERVER).")
    @Nullable
    String serverOption = variable("SERVER");

    @Option(
            names = "--credential",
            paramLabel = "FILE",
            scope = INHERIT,
            description = "With --server: a viewer's credential, in place of the key (MUSTER_CREDENTIAL).")
    @Nullable
    String credentialOption = variable("CREDENTIAL");

    @Option(
            names = "--proxy",
            paramLabel = "URL",
            scope = INHERIT,
            description = "Dial through socks5://HOST:PORT or http://HOST:PORT (MUSTER_PROXY).")
    @Nullable
    String proxyOption = variable("PROXY");

    @Option(
            names = "--lock-timeout",
            paramLabel = "TIME",
            scope = INHERIT,
            description = "How long to wait for a busy store (MUSTER_LOCK_TIMEOUT; default 30s).")
    @Nullable
    Duration lockTimeout;

    @Option(
            names = "--store-timeout",
            paramLabel = "TIME",
            scope = INHERIT,
            description = "How long to retry an unreachable store (MUSTER_STORE_TIMEOUT; default 2m).")
    @Nullable
    Duration storeTimeout;

    private final Problems problems = new Problems();

    @Nullable
    String nodesVariable = variable("NODES");

    private @Nullable Plan plan;
    private @Nullable List<Listing> givenNodes;
    private @Nullable ClusterKeys keys;

    /** Ignores the environment. */
    static Project confinedTo(Path folder) {
        Project project = new Project();
        project.planOption = folder.resolve("muster.yaml").toString();
        project.nodesVariable = null;
        project.keyOption = folder.resolve("muster.key").toString();
        project.storeOption = null;
        project.proxyOption = null;
        project.serverOption = null;
        project.credentialOption = null;
        return project;
    }

    static @Nullable String variable(String name) {
        String value = System.getenv("MUSTER_" + name);
        return value == null || value.isBlank() ? null : value;
    }

    Path planFile() {
        Path json = Path.of("muster.json");
        return planOption != null
                ? Path.of(planOption)
                : Files.exists(json) && !Files.exists(Path.of("muster.yaml")) ? json : Path.of("muster.yaml");
    }

    Path keyFile() {
        String given = keyOption != null ? keyOption : variable("KEY_FILE");
        return given != null ? Path.of(given) : planFile().resolveSibling("muster.key");
    }

    String store() {
        return storeOption != null
                ? storeOption
                : planFile().resolveSibling(".muster").toString();
    }

    Plan plan() {
        Plan read = uncheckedPlan();
        problems.throwIfAny();
        return read;
    }

    List<String> warnings() {
        return problems.warnings();
    }

    /** The list that was given, or else the one beside the plan. Problems of both files are reported together. */
    Optional<List<Listing>> nodes() {
        return givenNodes().or(this::nodesBesidePlan);
    }

    ClusterKeys keys() {
        if (keys == null) {
            keys = ClusterKeys.derive(masterKey(), plan().cluster());
        }
        return keys;
    }

    Service service(String command) {
        return service(command, null, Duration.ofDays(1));
    }

    /**
     * @param limit the command's own time limit, which also bounds waiting for the store
     */
    Service service(String command, @Nullable Endpoint listen, Duration limit) {
        Duration lockPatience = Collections.min(List.of(limit, lockPatience()));
        if (serverOption != null) {
            List<Endpoint> servers = Stream.of(serverOption.split(",", -1))
                    .map(text -> Endpoint.parse(text.strip(), Endpoint.COORDINATOR_PORT)
                            .orElseThrow(() -> MusterException.usage(
                                    "--server takes HOST:PORT, not '" + Text.printable(text) + "'")))
                    .toList();
            Tls tls = credentialOption == null
                    ? keys().authority().tls(Identity.Kind.OPERATOR)
                    : ViewerCredential.load(Path.of(credentialOption));
            return new RemoteService(new RemoteService.Options(
                    servers,
                    tls,
                    credentialOption != null,
                    proxyOption == null ? null : Proxy.parse(proxyOption),
                    lockPatience));
        }
        if (credentialOption != null) {
            throw MusterException.usage(
                    "a viewer's credential works through a running `muster serve`. Name it with --server");
        }
        return new LocalService(new LocalService.Options(
                settings(command, listen),
                plan(),
                givenNodes().orElse(null),
                this::nodesBesidePlan,
                store(),
                Collections.min(List.of(limit, storePatience())),
                lockPatience));
    }

    Duration lockPatience() {
        return duration(lockTimeout, "LOCK_TIMEOUT", Duration.ofSeconds(30));
    }

    Duration storePatience() {
        return duration(storeTimeout, "STORE_TIMEOUT", Duration.ofMinutes(2));
    }

    Settings settings(String command, @Nullable Endpoint listen) {
        String holder = "muster " + command + " (" + operator() + ", process "
                + ProcessHandle.current().pid() + ")";
        return new Settings(
                keys(),
                SafeFiles.folderOf(planFile()),
                reserved(),
                holder,
                proxyOption == null ? null : Proxy.parse(proxyOption),
                listen);
    }

    /** Those in use, and those that a later command would find beside the plan. */
    private Map<Path, String> reserved() {
        Map<Path, String> reserved = new LinkedHashMap<>();
        BiConsumer<String, Stream<Path>> reserve =
                (what, paths) -> paths.forEach(path -> reserved.put(path.toAbsolutePath(), what));
        Function<String, Path> beside = planFile()::resolveSibling;
        reserve.accept("the cluster's key", Stream.of(keyFile(), beside.apply("muster.key")));
        reserve.accept("the plan", Stream.of(planFile(), beside.apply("muster.yaml"), beside.apply("muster.json")));
        reserve.accept("the node list", Stream.of("nodes.yaml", "nodes.json").map(beside));
        reserve.accept("the node list", Stream.ofNullable(nodesOption).map(Path::of));
        Path store = Path.of(store()).toAbsolutePath().normalize();
        reserve.accept("the store", Stream.of(beside.apply(".muster")));
        reserve.accept(
                "the store",
                planFile().toAbsolutePath().normalize().startsWith(store)
                        ? Stream.of("store.db", "store.db-wal", "store.db-shm", "store.db-journal", "lock")
                                .map(store::resolve)
                        : Stream.of(store));
        reserve.accept("the server's settings", Stream.of(beside.apply("env")).filter(Files::isRegularFile));
        reserve.accept(
                "a credential of the store",
                Stream.of("CONSUL_HTTP_TOKEN_FILE", "CONSUL_CLIENT_KEY")
                        .map(System::getenv)
                        .filter(name -> name != null && !name.isEmpty())
                        .map(Path::of));
        return reserved;
    }

    static String operator() {
        return Text.printable(System.getProperty("user.name") + "@" + hostName());
    }

    static String hostName() {
        try {
            Path kernel = Path.of("/proc/sys/kernel/hostname");
            return Files.exists(kernel)
                    ? Files.readString(kernel).strip()
                    : System.getProperty("muster.host", "localhost");
        } catch (IOException e) {
            return "localhost";
        }
    }

    static Endpoint listenAddress(String text, int defaultPort) {
        return Endpoint.parseListen(text, defaultPort)
                .orElseThrow(() -> MusterException.usage("'" + Text.printable(text) + "' is not HOST:PORT or :PORT"));
    }

    private Plan uncheckedPlan() {
        if (plan == null) {
            plan = PlanReader.read(planFile(), problems);
        }
        return plan;
    }

    private Optional<List<Listing>> givenNodes() {
        if (givenNodes == null && nodesOption != null) {
            givenNodes = readNodes(nodesOption);
        } else if (givenNodes == null && nodesVariable != null) {
            // One variable holds at most 128 KiB, so a long list goes on in MUSTER_NODES_2 and so on.
            StringBuilder text = new StringBuilder(nodesVariable);
            for (int part = 2; System.getenv("MUSTER_NODES_" + part) != null; part++) {
                text.append(System.getenv("MUSTER_NODES_" + part));
            }
            if (text.toString().matches("[^\\s:{]+")) {
                throw MusterException.usage("MUSTER_NODES holds the node list itself. For a file, use --nodes");
            }
            givenNodes = parseNodes("MUSTER_NODES", text.toString());
        }
        return Optional.ofNullable(givenNodes);
    }

    private Optional<List<Listing>> nodesBesidePlan() {
        return Stream.of("nodes.yaml", "nodes.json")
                .map(planFile()::resolveSibling)
                .filter(Files::exists)
                .findFirst()
                .map(file -> readNodes(file.toString()));
    }

    private List<Listing> readNodes(String file) {
        try {
            return file.equals("-")
                    ? parseNodes("stdin", TextFiles.read(System.in, "stdin"))
                    : parseNodes(file, TextFiles.read(Path.of(file)));
        } catch (IOException e) {
            throw MusterException.usage("cannot read the node list " + SafeFiles.describe(e));
        }
    }

    private List<Listing> parseNodes(String name, String text) {
        List<Listing> nodes = NodeListReader.read(name, text, uncheckedPlan(), problems);
        problems.throwIfAny();
        return nodes;
    }

    private MasterKey masterKey() {
        String inline = variable("KEY");
        if (inline != null && keyOption == null) {
            return MasterKey.parse(inline, "MUSTER_KEY");
        }
        try {
            return MasterKey.parse(TextFiles.read(keyFile()), keyFile().toString());
        } catch (IOException e) {
            throw MusterException.usage(
                    "cannot read the key " + SafeFiles.describe(e)
                            + ". Give the cluster's key with --key-file or MUSTER_KEY; for a new cluster, run `muster keygen --write`");
        }
    }

    static Duration duration(@Nullable Duration option, String name, Duration standard) {
        String text = variable(name);
        if (option != null || text == null) {
            return requireNonNullElse(option, standard);
        }
        return text.equals("0")
                ? Duration.ZERO
                : Durations.parse(text)
                        .orElseThrow(() ->
                                MusterException.usage("MUSTER_" + name + " must be a length of time such as 30s"));
    }
}
