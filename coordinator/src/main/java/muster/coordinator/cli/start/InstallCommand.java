package muster.coordinator.cli.start;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.function.Consumer;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.boot.AgentArchives;
import muster.coordinator.boot.SshInstall;
import muster.coordinator.boot.SshOptions;
import muster.coordinator.boot.UserData;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.change.NodeLines;
import muster.coordinator.cli.keys.TokenOptions;
import muster.coordinator.cli.project.Project;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.NodeListReader;
import muster.coordinator.plan.Problems;
import muster.coordinator.view.Terminal;
import muster.protocol.AgentConfig;
import muster.protocol.Endpoint;
import muster.protocol.util.Json;
import muster.protocol.util.Text;
import muster.protocol.util.Threads;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        description = {
            "Put the agent on listed machines that exist already, through your own ssh and its config.",
            "It is harmless to repeat. Exits 1 unless all then run an agent."
        },
        footer = {
            "  muster install --ssh admin",
            "  muster install w1 w2 --ssh root --ssh-option ProxyJump=bastion",
            "  muster install --ssh ubuntu --coordinator 10.0.0.5"
        })
public final class InstallCommand extends Subcommand {
    private record Result(
            String node,
            SshInstall.@Nullable Done result,
            @Nullable String error) implements Json.WithNulls {}

    @Parameters(paramLabel = "NODE", description = "Only these nodes.")
    List<String> nodes = new ArrayList<>();

    @Option(
            names = "--ssh",
            required = true,
            paramLabel = "USER",
            description = "Log in as this user: root, or one whom sudo asks for no password.")
    String user = "";

    @Mixin
    final SshChoices sshChoices = new SshChoices();

    @Option(names = "--reconfigure", description = "Replace the config of an agent that has one of this cluster.")
    boolean reconfigure;

    @Option(names = "--parallel", paramLabel = "N", description = "At most this many at once (default 8).")
    int parallel = 8;

    @Option(names = "--timeout", paramLabel = "TIME", description = "Give a machine up after this long (default 15m).")
    Duration timeout = Duration.ofMinutes(15);

    @Option(names = "--json", description = "Print each node's result as JSON, at the end.")
    boolean json;

    @Mixin
    final TokenOptions token = new TokenOptions();

    @Override
    public Exit run(Project project) {
        if (parallel < 1 || timeout.isZero()) {
            throw MusterException.usage("--parallel and --timeout must be above 0");
        }
        Map<Listing, AgentConfig> configs = new LinkedHashMap<>();
        chosen(project).forEach(node -> configs.put(node, configFor(project, node)));
        token.warnIfExpired();
        SshOptions login = sshChoices.as(user);
        SshInstall ssh = new SshInstall(
                user, login.words(), project.keys().everyPin(), reconfigure, timeout, new AgentArchives());
        ExecutorService pool = Threads.pool("install", parallel);
        List<Result> results = configs.entrySet().stream()
                .map(entry -> CompletableFuture.supplyAsync(
                        () -> install(ssh, login.hostOf(entry.getKey()), entry.getKey(), entry.getValue()), pool))
                .toList()
                .stream()
                .map(CompletableFuture::join)
                .toList();
        List<String> failed = results.stream()
                .filter(result -> result.error() != null)
                .map(Result::node)
                .toList();
        if (json) {
            Muster.OUT.write(Json.pretty(results) + "\n");
        } else {
            Muster.OUT.print("The agent runs on " + (results.size() - failed.size()) + " of "
                    + Text.count(results.size(), "node") + ".\nNext: "
                    + (failed.isEmpty()
                            ? token.coordinators.isEmpty()
                                    ? "muster up" + project.printed().all()
                                    : "muster status --server " + String.join(",", token.coordinators)
                            : "mend what failed on " + String.join(", ", failed) + ", and run this command again"));
        }
        return failed.isEmpty() ? Exit.DONE : Exit.FAILED;
    }

    private Result install(SshInstall ssh, String host, Listing node, AgentConfig config) {
        Consumer<String> progress = text -> NodeLines.print(node.name(), Terminal.Style.PLAIN, text);
        try {
            progress.accept("connecting to " + user + "@" + host);
            SshInstall.Done done = ssh.run(host, config, progress);
            NodeLines.print(
                    node.name(),
                    Terminal.Style.GREEN,
                    switch (done) {
                        case INSTALLED -> "installed, and running";
                        case RECONFIGURED -> "has a new config, and is running";
                        case STARTED -> "had its agent already, which is now running";
                        case PRESENT -> "has its agent already";
                    });
            return new Result(node.name(), done, null);
        } catch (IOException e) {
            NodeLines.print(node.name(), Terminal.Style.RED, "failed: " + e.getMessage());
            return new Result(node.name(), null, e.getMessage());
        }
    }

    private List<Listing> chosen(Project project) {
        List<Listing> listed = project.inputs()
                .nodesToRun(true, NodeListReader.DialIn.POSSIBLE)
                .filter(all -> !all.isEmpty())
                .orElseThrow(
                        () -> MusterException.usage(
                                "there is no node to install on. List the machines in nodes.yaml, or give the list with --nodes"));
        Problems.requireKnown("node", nodes, listed.stream().map(Listing::name).toList());
        return listed.stream()
                .filter(node -> nodes.isEmpty() || nodes.contains(node.name()))
                .toList();
    }

    private AgentConfig configFor(Project project, Listing node) {
        String listen = token.listen;
        if (listen == null && token.coordinators.isEmpty()) {
            Endpoint own = node.address() == null ? node.connect() : node.address();
            if (own == null) {
                throw MusterException.usage(
                        node.name()
                                + " has no address in the node list. Give it one; or, if ssh knows it by name and its agent is to dial in, add --coordinator HOST");
            }
            listen = ":" + own.port();
        }
        return UserData.config(
                project.plan(),
                project.keys(),
                new UserData.Options(
                        node.role(),
                        node.name(),
                        listen,
                        token.coordinators,
                        null,
                        null,
                        token.tokenName,
                        token.expires,
                        "agent-config"));
    }
}
