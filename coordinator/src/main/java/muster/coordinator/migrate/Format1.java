package muster.coordinator.migrate;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.io.IOException;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import muster.coordinator.model.AuditEvent;
import muster.coordinator.model.ClusterRecord;
import muster.coordinator.model.EventPage;
import muster.coordinator.model.GoalRecord;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.Progress;
import muster.coordinator.model.Roster;
import muster.coordinator.model.Snapshot;
import muster.coordinator.model.Teardown;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.PlanSource;
import muster.protocol.util.Json;

/** The sealed records of 0.1.0 and 0.2.0: in the store, and in the copies that nodes keep. */
public final class Format1 {
    private static final Map<String, String> REMOVAL_STEPS =
            Map.of("queued", "wait", "leaving", "leave", "gone", "evict");
    private static final Pattern TOKEN_IN_EVENT = Pattern.compile(".* the token '(.*)'");

    private Format1() {}

    public static <T> T read(byte[] json, Class<T> type) throws IOException {
        JsonNode tree = Json.read(json, JsonNode.class);
        if (tree instanceof ObjectNode record) {
            if (type == Progress.class) {
                progress(record);
            } else if (type == NodeRecord.class) {
                node(record);
            } else if (type == ClusterRecord.class || type == Roster.class) {
                cluster(record);
            } else if (type == EventPage.class) {
                record.path("events").forEach(event -> event((ObjectNode) event));
            }
        }
        return Json.read(Json.bytes(tree), type);
    }

    /** The releases kept no goal. The store's last plan has its vars, and its nodes show a {@code down} that was cut off. */
    public static Snapshot withGoal(Snapshot stored, Optional<PlanSource> lastPlan) throws IOException {
        if (!stored.cluster().goal().equals(GoalRecord.NONE)) {
            return stored;
        }
        GoalRecord goal = GoalRecord.NONE.wanting(
                lastPlan.map(plan -> plan.overrides().vars()).orElse(Map.of()), "", "");
        boolean cutOff = stored.cluster().down()
                && stored.nodes().stream()
                        .anyMatch(node -> node.removal() != null
                                && node.progress().stage().enlisted());
        ObjectNode cluster = treeOf(stored.cluster());
        cluster.set("goal", treeOf(cutOff ? goal.endingAt(Teardown.Step.DISMISS) : goal));
        return new Snapshot(Json.read(Json.bytes(cluster), ClusterRecord.class), stored.nodes(), stored.revokedKeys());
    }

    private static void cluster(ObjectNode record) throws IOException {
        record.withObjectProperty("evict_sources");
        record.withArrayProperty("revoked_certificates");
        record.withArrayProperty("member_warnings");
        record.putIfAbsent("goal", treeOf(GoalRecord.NONE));
        if (record.path("goal").path("ending").asBoolean()) {
            record.withObjectProperty("goal").withObjectProperty("teardown").put("step", "dismiss");
        }
    }

    /** That a node was being drained showed only in its steps. */
    private static void node(ObjectNode record) {
        ObjectNode progress = record.withObjectProperty("progress");
        progress(progress);
        if (record.get("removal") instanceof ObjectNode removal) {
            String step = REMOVAL_STEPS.getOrDefault(removal.path("step").asText(), "");
            boolean draining = step.equals("wait")
                    && progress.path("ledger")
                            .path("steps")
                            .propertyStream()
                            .anyMatch(entry -> entry.getKey().contains("/" + Phase.DRAIN.idPrefix()));
            removal.put("step", draining ? "drain" : step);
        }
    }

    private static void progress(ObjectNode record) {
        // How a node came in was kept among its outputs.
        ObjectNode values = record.withObjectProperty("ledger").withObjectProperty("values");
        ObjectNode admission = record.withObjectProperty("admission");
        Optional.ofNullable(values.remove("joined.address"))
                .ifPresent(address -> admission.set("address", address.path("text")));
        admission.put("adopted", values.remove("joined.adopted") != null);
        admission.put("on_probation", values.remove("joined.probation") != null);
        admission.put("overtaken", values.remove("joined.overtaken") != null);

        // A recovery was a stage, which hid the one before. So a node that had begun to join must pass `ready` again.
        if (record.path("stage").asText().equals("recovering")) {
            boolean founding = !record.path("formation").path("initialized").asBoolean();
            record.put("stage", founding ? "joining" : values.has("via.name") ? "rechecking" : "waiting");
            record.withObjectProperty("recovery").put("id", "").put("step", "force");
        }
    }

    /** 0.1.0 named an enrolment's token only in the sentence. */
    private static void event(ObjectNode event) {
        Matcher sentence = TOKEN_IN_EVENT.matcher(event.path("detail").asText());
        if (!event.has("token") && event.path("kind").asText().equals(AuditEvent.ENROLLED) && sentence.matches()) {
            event.put("token", sentence.group(1));
        }
    }

    private static ObjectNode treeOf(Object record) throws IOException {
        return Json.read(Json.bytes(record), ObjectNode.class);
    }
}
