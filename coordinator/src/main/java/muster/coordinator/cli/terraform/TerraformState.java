package muster.coordinator.cli.terraform;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.MissingNode;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import muster.coordinator.ErrorOutput;
import muster.coordinator.cli.project.Workspaces;
import muster.coordinator.plan.Listing;
import muster.protocol.util.Json;
import muster.protocol.util.Threads;
import org.jspecify.annotations.Nullable;

/**
 * What the modules keep in a Terraform state. No expression can give a value from before an apply, so the state is read
 * as a whole, from the Terraform that started this process if one did.
 */
final class TerraformState {
    private static final int TRIES = 3;
    private static final long PAUSE_MILLIS = 300;
    private static final long LIMIT_SECONDS = 120;

    private static final Pattern STATE_START = Pattern.compile("(?m)^\\{");

    private final JsonNode state;

    /** The program could not be started. */
    static final class NotInstalled extends IOException {
        private static final long serialVersionUID = 1;

        NotInstalled(String program, IOException cause) {
            super("`" + program + "` cannot be run; install Terraform or OpenTofu", cause);
        }
    }

    /** Which cluster a part of the state is about. Each is absent where the state does not say. */
    sealed interface Naming {
        /** Its path. */
        @Nullable
        String plan();

        /** The name given in the place of the plan's. */
        @Nullable
        String cluster();
    }

    /** @param others what a query of that name found when it was last read */
    record Noted(
            String others, @Nullable String plan, @Nullable String cluster) implements Naming {}

    /**
     * One use of the module.
     *
     * @param address as in {@code module.cluster.module.up}
     * @param applied an apply succeeded with this list; otherwise it is the state's first
     */
    record Kept(
            String address,
            String stateId,
            String nodes,
            boolean applied,
            @Nullable String plan,
            @Nullable String cluster)
            implements Naming {}

    private TerraformState(JsonNode state) {
        this.state = state;
    }

    static TerraformState read(Path file) throws IOException {
        return parse(Files.readAllBytes(file), file + " holds no state");
    }

    /** For a run within an apply, whose workspace is the selected one, and during which a local state is rewritten in place. */
    static TerraformState pullOnceItHas(String stateId) throws IOException {
        for (int tries = 1; ; tries++) {
            try {
                TerraformState pulled = pull(applyingProgram().orElse("terraform"), Path.of(""), Workspaces.DEFAULT);
                if (pulled.records()
                        .noneMatch(record -> record.path("id").asText().equals(stateId))) {
                    throw new IOException("`state pull` gave another state than the one being applied");
                }
                return pulled;
            } catch (IOException e) {
                if (tries == TRIES || !Threads.sleep(PAUSE_MILLIS)) {
                    throw e;
                }
            }
        }
    }

    @SuppressWarnings("FutureReturnValueIgnored")
    static TerraformState pull(String program, Path folder, String workspace) throws IOException {
        ProcessBuilder builder = new ProcessBuilder(
                        Stream.concat(Stream.of(program, "state", "pull"), varsOfApply().stream())
                                .toList())
                .directory(folder.toAbsolutePath().toFile());
        builder.environment().keySet().removeIf(name -> name.equals("TF_CLI_ARGS") || name.startsWith("TF_LOG"));
        builder.environment().put("CHECKPOINT_DISABLE", "1");
        builder.environment().put("TF_INPUT", "0");
        if (!workspace.equals(Workspaces.DEFAULT)) {
            builder.environment().put("TF_WORKSPACE", workspace);
        }
        Process process = start(builder);
        ErrorOutput errors = new ErrorOutput().follow(process);
        process.getOutputStream().close();
        process.onExit().orTimeout(LIMIT_SECONDS, TimeUnit.SECONDS).exceptionally(late -> {
            errors.add("it did not end in " + LIMIT_SECONDS + "s");
            return process.destroyForcibly();
        });
        String printed = new String(process.getInputStream().readAllBytes(), UTF_8);
        // A warning, or a wrapper's echo of the command, may come before the state. Nothing from there on may be
        // quoted.
        int start = STATE_START
                .matcher(printed)
                .results()
                .mapToInt(MatchResult::start)
                .findFirst()
                .orElse(printed.length());
        String command = "`" + program + " state pull` ";
        if (process.onExit().join().exitValue() != 0) {
            printed.substring(0, start).lines().forEach(errors::add);
            String said = errors.excerpt();
            throw new IOException(
                    command + "failed" + (said.isEmpty() ? ", with exit status " + process.exitValue() : ": " + said)
                            + (said.toLowerCase(Locale.ROOT).contains("variable")
                                    ? ". Give that variable as TF_VAR_NAME"
                                    : ""));
        }
        return parse(printed.substring(start).getBytes(UTF_8), command + "printed no state");
    }

    private static Process start(ProcessBuilder builder) throws NotInstalled {
        try {
            return builder.start();
        } catch (IOException e) {
            throw new NotInstalled(builder.command().get(0), e);
        }
    }

    /** OpenTofu needs them again for a state that is encrypted, or a backend that names one. Terraform takes none. */
    private static List<String> varsOfApply() {
        List<String> given = applying()
                .filter(process -> process.info().command().orElse("").matches(".*/tofu[^/]*"))
                .flatMap(process -> process.info().arguments())
                .map(List::of)
                .orElse(List.of());
        return IntStream.range(0, given.size())
                .filter(index -> given.get(index).matches("(?s)--?var(-file)?(=.*)?")
                        || (index > 0 && given.get(index - 1).matches("--?var(-file)?")))
                .mapToObj(given::get)
                .toList();
    }

    /** The very program that is applying, whose version can read the state. */
    static Optional<String> applyingProgram() {
        return applying().flatMap(process -> process.info().command());
    }

    static Optional<ProcessHandle> applying() {
        return Stream.iterate(
                        ProcessHandle.current().parent(),
                        Optional::isPresent,
                        parent -> parent.flatMap(ProcessHandle::parent))
                .flatMap(Optional::stream)
                .filter(process ->
                        process.info().command().orElse("").matches(".*/(terraform|tofu)(?!-provider-)[^/]*"))
                .findFirst();
    }

    /** None for a state of the first release, until an apply has succeeded. */
    List<Kept> modules() {
        Map<String, Kept> byStateId = new LinkedHashMap<>();
        for (JsonNode resource : resources("terraform_data").toList()) {
            String address = resource.path("module").asText();
            for (JsonNode instance : resource.path("instances")) {
                JsonNode input = instance.path("attributes").path("input").path("value");
                if (input.has("muster_state")) {
                    String id = input.path("muster_state").asText();
                    JsonNode named = input.has("plan") ? input : queryBeside(address);
                    byStateId.put(
                            id,
                            new Kept(
                                    address,
                                    id,
                                    input.path("nodes").asText(),
                                    true,
                                    named.path("plan").textValue(),
                                    named.path("cluster").textValue()));
                } else if (input.isTextual()
                        && resource.path("name").asText().equals("state")
                        && isList(input.asText())) {
                    String id = instance.path("attributes").path("id").asText();
                    JsonNode named = queryBeside(address);
                    byStateId.putIfAbsent(
                            id,
                            new Kept(
                                    address,
                                    id,
                                    input.asText(),
                                    false,
                                    named.path("plan").textValue(),
                                    named.path("cluster").textValue()));
                }
            }
        }
        return List.copyOf(byStateId.values());
    }

    List<Noted> othersNoted() {
        return resources("external")
                .flatMap(data -> data.path("instances").valueStream())
                .map(instance -> instance.path("attributes"))
                .filter(data -> data.path("query").path("command").asText().equals("others"))
                .map(data -> new Noted(
                        data.path("result").path("others").asText(),
                        data.path("query").path("plan").textValue(),
                        data.path("query").path("cluster").textValue()))
                .toList();
    }

    /** A listed machine has taken the place of one that worked, which has yet to be destroyed. */
    boolean isReplacing(List<Listing> listed) {
        Set<String> marks = listed.stream()
                .flatMap(node -> Stream.of(
                        node.id(),
                        node.address() == null ? null : node.address().host()))
                .filter(Objects::nonNull)
                .collect(Collectors.toSet());
        return state.path("resources")
                .valueStream()
                .map(resource -> resource.path("instances"))
                .filter(instances -> instances
                        .valueStream()
                        .flatMap(instance -> instance.path("attributes").valueStream())
                        .anyMatch(value -> marks.contains(value.asText())))
                .flatMap(JsonNode::valueStream)
                .anyMatch(instance -> instance.has("deposed")
                        && !instance.path("status").asText().equals("tainted"));
    }

    /** Somebody else's resource may have the same name. */
    private static boolean isList(String text) {
        return Json.fields(text)
                .filter(nodes -> nodes.values().stream()
                        .allMatch(node -> Json.fields(node).isPresent()))
                .isPresent();
    }

    /** That of the parent module's digest. */
    private JsonNode queryBeside(String address) {
        return resources("external")
                .filter(data -> address.equals(data.path("module").asText() + ".module.up"))
                .map(data -> data.path("instances").path(0).path("attributes").path("query"))
                .filter(query -> query.path("command").asText().equals("digest"))
                .findFirst()
                .orElse(MissingNode.getInstance());
    }

    private Stream<JsonNode> records() {
        return resources("terraform_data")
                .flatMap(resource -> resource.path("instances").valueStream())
                .map(instance -> instance.path("attributes"));
    }

    private Stream<JsonNode> resources(String type) {
        return state.path("resources")
                .valueStream()
                .filter(resource -> resource.path("type").asText().equals(type));
    }

    private static TerraformState parse(byte[] json, String complaint) throws IOException {
        try {
            return new TerraformState(new ObjectMapper().readTree(json));
        } catch (JsonProcessingException e) {
            // Its message would quote the state.
            throw new IOException(complaint, e);
        }
    }
}
