package muster.coordinator.cli;

import static picocli.CommandLine.ScopeType.INHERIT;

import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import muster.coordinator.cli.project.Workspaces;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The options that every command takes, with their defaults from the environment. */
public final class GlobalOptions {
    public final List<String> vars = new ArrayList<>();

    @Option(
            names = "--plan",
            paramLabel = "FILE",
            scope = INHERIT,
            description = "The plan (MUSTER_PLAN; default muster.yaml).")
    @Nullable
    public String plan = Environment.variable("PLAN");

    @Option(
            names = "--nodes",
            paramLabel = "FILE",
            scope = INHERIT,
            description =
                    "The node list, or - for stdin (or its text in MUSTER_NODES; default nodes.yaml beside the plan, or the list last used).")
    @Nullable
    public String nodes;

    @Option(
            names = "--var",
            paramLabel = "NAME=VALUE",
            scope = INHERIT,
            description = "Set a var in the place of the plan's; may be repeated (or a JSON object in MUSTER_VARS).")
    void addVar(@Nullable String assignment) {
        // As a list, those before the command's name would be lost.
        Optional.ofNullable(assignment).ifPresent(vars::add);
    }

    @Option(
            names = "--cluster",
            paramLabel = "NAME",
            scope = INHERIT,
            description = "The cluster's name, in the place of the plan's (MUSTER_CLUSTER_NAME).")
    @Nullable
    public String cluster = Environment.variable("CLUSTER_NAME");

    @Option(
            names = "--workspace",
            paramLabel = "NAME",
            scope = INHERIT,
            description =
                    "The Terraform workspace, which chooses the default store (MUSTER_WORKSPACE; default the selected one).")
    @Nullable
    public String workspace = Environment.variable("WORKSPACE");

    @Option(
            names = "--key-file",
            paramLabel = "FILE",
            scope = INHERIT,
            description =
                    "The key (MUSTER_KEY_FILE, or the key itself in MUSTER_KEY; default muster.key beside the plan).")
    @Nullable
    public String key;

    @Option(
            names = "--store",
            paramLabel = "STORE",
            scope = INHERIT,
            description = "A folder, or consul://HOST:PORT/PREFIX (MUSTER_STORE; default .muster beside the plan).")
    @Nullable
    public String store = Environment.variable("STORE");

    @Option(
            names = "--server",
            paramLabel = "ADDRS",
            scope = INHERIT,
            description = "Ask a running `muster serve`; a comma list is allowed (MUSTER_SERVER).")
    @Nullable
    public String server = Environment.variable("SERVER");

    @Option(
            names = "--credential",
            paramLabel = "FILE",
            scope = INHERIT,
            description = "With --server: a viewer's credential, in place of the key (MUSTER_CREDENTIAL).")
    @Nullable
    public String credential = Environment.variable("CREDENTIAL");

    @Option(
            names = "--proxy",
            paramLabel = "URL",
            scope = INHERIT,
            description = "Dial through socks5://HOST:PORT or http://HOST:PORT (MUSTER_PROXY).")
    @Nullable
    public String proxy = Environment.variable("PROXY");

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

    @Nullable
    public String nodesText = Environment.variable("NODES");

    @Nullable
    public String varsText = Environment.variable("VARS");

    /** For {@code up} and {@code external} alone, since no other command may take a store over. */
    @Nullable
    public String stateId;

    /** Ignores the environment. */
    public static GlobalOptions confinedTo(Path folder) {
        GlobalOptions options = new GlobalOptions();
        options.plan = folder.resolve("muster.yaml").toString();
        options.nodesText = null;
        options.varsText = null;
        options.cluster = null;
        options.workspace = Workspaces.DEFAULT;
        options.key = folder.resolve("muster.key").toString();
        options.store = null;
        options.proxy = null;
        options.server = null;
        options.credential = null;
        return options;
    }

    public Duration lockPatience() {
        return Environment.duration(lockTimeout, "LOCK_TIMEOUT", Duration.ofSeconds(30));
    }

    public Duration storePatience() {
        return Environment.duration(storeTimeout, "STORE_TIMEOUT", Duration.ofMinutes(2));
    }
}
