package muster.coordinator.cli.terraform;

import static java.util.Objects.requireNonNullElse;

import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.api.Service;
import muster.coordinator.api.StatusReport;
import muster.coordinator.boot.UserData;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.project.Project;
import muster.coordinator.plan.Problems;
import muster.coordinator.runtime.PlanDigest;
import muster.protocol.util.Json;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;
import muster.protocol.util.TextFiles;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;

@Command(
        description = {
            "Answer Terraform's `external` data source: a JSON query on stdin, a JSON object of strings on stdout.",
            "The query's `command` is user-data, status, output, digest, or others, which only the module uses. Nothing is changed, and no secret output is given."
        },
        footer = "  echo '{\"command\": \"user-data\", \"role\": \"worker\"}' | muster external")
public final class ExternalCommand extends Subcommand {
    private static final List<String> COMMANDS = List.of("user-data", "status", "output", "digest", "others");
    private static final List<String> KEYS = List.of(
            "command",
            "plan",
            "key_file",
            "store",
            "server",
            "credential",
            "proxy",
            "nodes",
            "role",
            "node",
            "node_roles",
            "group_roles",
            "listen",
            "coordinator",
            "agent_url",
            "agent_sha256",
            "token_name",
            "expires",
            "format",
            "cloud_config",
            "cluster",
            "vars",
            "workspace",
            "state_id",
            "if_unreached");

    private final Map<String, String> query = new HashMap<>();

    @Override
    public Exit run(Project project) throws IOException {
        query.putAll(object(TextFiles.read(System.in, "stdin"), "the query on stdin"));
        query.values().removeIf(String::isEmpty);
        query.keySet().stream().filter(key -> !KEYS.contains(key)).findFirst().ifPresent(key -> {
            throw MusterException.usage(
                    "the query has the unknown key '" + key + "'. " + Problems.suggest(key, KEYS, ""));
        });
        project.options().plan = query.getOrDefault("plan", project.options().plan);
        project.options().key = query.getOrDefault("key_file", project.options().key);
        project.options().store = query.getOrDefault("store", project.options().store);
        project.options().server = query.getOrDefault("server", project.options().server);
        project.options().credential = query.getOrDefault("credential", project.options().credential);
        // The module leaves the login out of its query, which Terraform stores.
        if (project.options().proxy == null
                || !project.options().proxy.replaceFirst("//.*@", "//").equals(query.get("proxy"))) {
            project.options().proxy = query.getOrDefault("proxy", project.options().proxy);
        }
        project.options().nodesText = query.getOrDefault("nodes", project.options().nodesText);
        project.options().cluster = query.getOrDefault("cluster", project.options().cluster);
        project.options().varsText = query.getOrDefault("vars", project.options().varsText);
        project.options().workspace = query.getOrDefault("workspace", project.options().workspace);
        project.options().stateId = query.get("state_id");
        String command = query.getOrDefault("command", "");
        Muster.OUT.write(Json.text(
                        switch (command) {
                            case "user-data" -> userData(project);
                            case "status" -> status(project.service("status").status());
                            case "output" -> outputs(project.service("output"));
                            case "digest" ->
                                Map.of(
                                        "digest",
                                        PlanDigest.of(
                                                project.plan(),
                                                query.containsKey("nodes")
                                                        ? project.inputs()
                                                                .givenNodes()
                                                                .orElseThrow()
                                                        : List.of(),
                                                SafeFiles.folderOf(
                                                        project.paths().planFile()),
                                                project::keysIfAtHand));
                            case "others" ->
                                Map.of(
                                        "others",
                                        Json.text(new ModuleLists(
                                                        project.paths(),
                                                        project.inputs(),
                                                        project.services().workspace())
                                                .others()));
                            default ->
                                throw MusterException.usage(
                                        "the query needs a `command`. " + Problems.suggest(command, COMMANDS, ""));
                        })
                + "\n");
        return Exit.DONE;
    }

    /** For one role, or for many nodes and groups at the cost of one start. */
    private Map<String, String> userData(Project project) {
        Map<String, String> result = new TreeMap<>();
        if (query.containsKey("role")) {
            result.put("user_data", render(project, query.get("role"), query.get("node")));
        } else if (!query.containsKey("node_roles") && !query.containsKey("group_roles")) {
            throw MusterException.usage("a user-data query needs `role`, `node_roles` or `group_roles`");
        }
        object(query.getOrDefault("node_roles", "{}"), "node_roles")
                .forEach((node, role) -> result.put("node/" + node, render(project, role, node)));
        list("group_roles").forEach(role -> result.put("group/" + role, render(project, role, null)));
        return result;
    }

    private String render(Project project, String role, @Nullable String node) {
        return UserData.render(
                project.plan(),
                project.keys(),
                new UserData.Options(
                        role,
                        node,
                        query.get("listen"),
                        list("coordinator"),
                        query.get("agent_url"),
                        query.get("agent_sha256"),
                        query.getOrDefault("token_name", "default"),
                        query.get("expires"),
                        query.getOrDefault("format", "cloud-config"),
                        query.get("cloud_config")));
    }

    /** Without times or reasons, which would show as a change at every refresh. */
    private static Map<String, String> status(StatusReport report) {
        Map<String, String> result = new TreeMap<>(Map.of(
                "cluster",
                report.cluster(),
                "state",
                Text.lower(report.state()),
                "initialized_by",
                requireNonNullElse(report.initializedBy(), "")));
        report.nodes().forEach(node -> result.put("node/" + node.name(), Text.lower(node.state())));
        return result;
    }

    /** All of them or none, since whatever depends on one that went missing would change. */
    private Map<String, String> outputs(Service service) {
        Reply.Values found = service.ask(new Request.Outputs(false), Reply.Values.class);
        List<String> unreached = requireNonNullElse(found.unreached(), List.of());
        boolean unknown = found.unreached() != null && found.values().isEmpty();
        if ((!unreached.isEmpty() || unknown) && "say".equals(query.get("if_unreached"))) {
            return Map.of("unreached", "true");
        }
        if (!unreached.isEmpty()) {
            throw new MusterException(
                    Exit.FAILED,
                    "the outputs cannot be read: the store does not have them, and " + unreached.get(0)
                            + (unreached.size() > 1 ? " and " + (unreached.size() - 1) + " more are" : " is")
                            + " out of reach. See `muster status`, or run this where the store is");
        }
        return found.values().entrySet().stream()
                .filter(entry -> !entry.getValue().secret())
                .collect(Collectors.toMap(
                        Map.Entry::getKey, entry -> entry.getValue().text()));
    }

    private List<String> list(String key) {
        return Stream.of(query.getOrDefault(key, "").split(",", -1))
                .map(String::strip)
                .filter(item -> !item.isEmpty())
                .toList();
    }

    private static Map<String, String> object(String json, String what) {
        return Json.fields(json)
                .orElseThrow(
                        () -> MusterException.usage(what + " must be one JSON object; see `muster external --help`"));
    }
}
