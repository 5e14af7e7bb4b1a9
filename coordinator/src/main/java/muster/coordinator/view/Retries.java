package muster.coordinator.view;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import muster.coordinator.api.Reply;
import muster.coordinator.model.Cause;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Status;
import muster.coordinator.model.StepLabels;
import muster.coordinator.plan.Phase;
import muster.protocol.util.Text;

/** Keeps a step that is retried from saying the same thing again and again, as in the log of a Terraform run. */
final class Retries {
    /** Times and addresses in memory differ between lines that say the same. */
    private static final Pattern NOISE =
            Pattern.compile("\\d\\d:\\d\\d:\\d\\d([.,]\\d+)?|\\b1\\d{9}(\\.\\d+)?\\b|\\b0x[0-9a-f]{6,}");

    private static final int MOST_LINES = 200;
    private static final long REMINDER_MILLIS = 60_000;

    private static final class Step {
        final Set<String> lines = new HashSet<>();
        final Set<String> reasons = new HashSet<>();
        int attempt = 1;
        int unsaid;
        long saidAt;
    }

    /** By the node that each is for, and then by its label. */
    private final Map<String, Map<String, Step>> steps = new HashMap<>();

    /** Those that no earlier attempt printed. */
    List<String> news(Reply.Lines output) {
        Step step = stepOf(
                output.step().startsWith(Phase.FINISH.key() + "/")
                        ? ""
                        : StepLabels.subjectIn(output.step())
                                .filter(steps::containsKey)
                                .orElse(output.node()),
                output.step());
        List<String> news = output.lines().stream()
                .filter(line -> step.attempt == 1 || !step.lines.contains(gist(line)))
                .toList();
        news.stream().limit(Math.max(0, MOST_LINES - step.lines.size())).forEach(line -> step.lines.add(gist(line)));
        return news;
    }

    /** Whether its status only tells of one more attempt that ended as an earlier one did. */
    boolean isRepeat(String node, Status status, long now) {
        if (status.cause() != Cause.RETRYING || status.step() == null) {
            return false;
        }
        Step step = stepOf(node, status.step());
        boolean repeat = !step.reasons.add(gist(status.reason()));
        step.unsaid += repeat ? Math.max(0, status.attempt() - step.attempt) : 0;
        step.saidAt = repeat ? step.saidAt : now;
        step.attempt = status.attempt();
        return repeat;
    }

    /** How often the node's steps have failed unsaid: once they have ended, and now and then until they do. */
    List<String> counts(String node, Status status, long now) {
        List<String> counts = new ArrayList<>();
        Map<String, Step> own = steps.computeIfAbsent(node, unused -> new HashMap<>());
        Predicate<String> ended =
                label -> !label.equals(status.step()) || status.cause().sort() != Cause.Sort.WORKING;
        own.forEach((label, step) -> {
            if (step.unsaid > 0 && (ended.test(label) || now - step.saidAt >= REMINDER_MILLIS)) {
                counts.add(label + " failed " + Text.count(step.unsaid, "more time") + " in the same way");
                step.unsaid = 0;
                step.saidAt = now;
            }
        });
        // Output may come before the status that names its step.
        own.entrySet()
                .removeIf(step -> ended.test(step.getKey())
                        && (step.getValue().attempt > 1 || status.state() == NodeState.READY));
        return counts;
    }

    private Step stepOf(String node, String label) {
        return steps.computeIfAbsent(node, unused -> new HashMap<>()).computeIfAbsent(label, unused -> new Step());
    }

    private static String gist(String line) {
        return NOISE.matcher(line).replaceAll("");
    }
}
