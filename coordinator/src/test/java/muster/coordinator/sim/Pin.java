package muster.coordinator.sim;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.regex.Pattern;
import muster.coordinator.model.Decision;
import muster.coordinator.model.NodeRecord;
import muster.protocol.util.Digests;
import muster.protocol.util.Json;

/** All that one run did, less what is random: nonces, and the names of stores. */
final class Pin {
    private static final Pattern RANDOM = Pattern.compile(
            "\"(sealed|store|writer)\":\"[^\"]{30,}\"|\"release\":\"[^\"]*\"|(?<=\"by\":\"[^\"]{0,9}\"),\"token\":\"[^\"]*\"");

    final List<String> outward = new ArrayList<>();
    final List<String> writes = new ArrayList<>();

    void add(Decision decision) {
        decision.events().forEach(this::add);
        decision.effects().forEach(this::add);
        writes.add(text(List.of(
                decision.cluster() == null ? "" : decision.cluster(),
                decision.nodes().stream()
                        .sorted(Comparator.comparing(NodeRecord::id))
                        .toList(),
                decision.deleted(),
                decision.revokedKeys())));
    }

    void add(Object value) {
        outward.add(text(value));
    }

    String digests() {
        return digest(outward) + " " + digest(writes);
    }

    private static String digest(List<String> lines) {
        return Digests.hex(String.join("\n", lines).getBytes(UTF_8)).substring(0, 8);
    }

    private static String text(Object value) {
        return RANDOM.matcher(Json.text(value)).replaceAll("");
    }
}
