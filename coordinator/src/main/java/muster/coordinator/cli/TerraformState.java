package muster.coordinator.cli;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.plan.Listing;
import muster.protocol.util.Threads;

/**
 * Reads the node list of the last apply that succeeded. The module keeps it in the state, and no expression can give a value from
 * before the apply, so the Terraform that started this process is asked.
 */
final class TerraformState {
    private static final int TRIES = 3;
    private static final long PAUSE_MILLIS = 300;
    private static final long LIMIT_SECONDS = 120;

    private TerraformState() {}

    /**
     * @param applied an apply succeeded with this list; otherwise it is the state's first
     * @param replacing a machine in the list has taken the place of one that worked, which has yet to be destroyed
     */
    record Kept(String nodes, boolean applied, boolean replacing) {}

    /** Empty for a state of the first release, until an apply has succeeded. */
    static Optional<Kept> read(String stateId, List<Listing> listed) throws IOException {
        for (int tries = 1; ; tries++) {
            try {
                return find(pull(), stateId, listed);
            } catch (IOException e) {
                // A local state is rewritten in place as the apply goes on.
                if (tries == TRIES || !Threads.sleep(PAUSE_MILLIS)) {
                    throw e;
                }
            }
        }
    }

    private static Optional<Kept> find(JsonNode state, String stateId, List<Listing> listed) throws IOException {
        List<JsonNode> records = state.path("resources")
                .valueStream()
                .filter(resource -> resource.path("type").asText().equals("terraform_data"))
                .flatMap(resource -> resource.path("instances").valueStream())
                .map(instance -> instance.path("attributes"))
                .toList();
        Set<String> marks = listed.stream()
                .flatMap(node -> Stream.of(
                        node.id(),
                        node.address() == null ? null : node.address().host()))
                .filter(Objects::nonNull)
                .collect(Collectors.toSet());
        boolean replacing = state.path("resources")
                .valueStream()
                .map(resource -> resource.path("instances"))
                .filter(instances -> instances
                        .valueStream()
                        .flatMap(instance -> instance.path("attributes").valueStream())
                        .anyMatch(value -> marks.contains(value.asText())))
                .flatMap(JsonNode::valueStream)
                .anyMatch(instance -> instance.has("deposed")
                        && !instance.path("status").asText().equals("tainted"));
        JsonNode first = records.stream()
                .filter(record -> record.path("id").asText().equals(stateId))
                .findFirst()
                .orElseThrow(() -> new IOException("`state pull` gave another state than the one being applied"))
                .path("input")
                .path("value");
        return records.stream()
                .map(record -> record.path("input").path("value"))
                .filter(input -> input.path("muster_state").asText().equals(stateId))
                .map(input -> new Kept(input.path("nodes").asText(), true, replacing))
                .findFirst()
                .or(() -> Optional.of(first)
                        .filter(JsonNode::isTextual)
                        .map(list -> new Kept(list.asText(), false, replacing)));
    }

    @SuppressWarnings("FutureReturnValueIgnored")
    private static JsonNode pull() throws IOException {
        String program = program();
        ProcessBuilder builder =
                new ProcessBuilder(program, "state", "pull").redirectError(ProcessBuilder.Redirect.DISCARD);
        builder.environment().keySet().removeIf(name -> name.equals("TF_CLI_ARGS") || name.startsWith("TF_LOG"));
        builder.environment().put("CHECKPOINT_DISABLE", "1");
        Process process = builder.start();
        process.getOutputStream().close();
        process.onExit().orTimeout(LIMIT_SECONDS, TimeUnit.SECONDS).exceptionally(late -> process.destroyForcibly());
        byte[] printed = process.getInputStream().readAllBytes();
        try {
            if (process.waitFor() != 0) {
                throw new IOException("`" + program + " state pull` failed");
            }
            return new ObjectMapper().readTree(printed);
        } catch (JsonProcessingException e) {
            // Its message would quote the state.
            throw new IOException("`" + program + " state pull` printed no state", e);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new IOException("it was interrupted", e);
        }
    }

    /** The very program that is applying, whose version can read the state. */
    private static String program() {
        return Stream.iterate(
                        ProcessHandle.current().parent(),
                        Optional::isPresent,
                        parent -> parent.flatMap(ProcessHandle::parent))
                .flatMap(parent -> parent.flatMap(process -> process.info().command()).stream())
                .filter(command -> command.matches(".*/(terraform|tofu)[^/]*"))
                .findFirst()
                .orElse("terraform");
    }
}
