package muster.coordinator.view;

import static java.util.Objects.requireNonNull;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import muster.coordinator.Exit;
import muster.coordinator.api.Reply;
import muster.coordinator.api.StatusReport;
import muster.coordinator.model.AuditEvent;
import muster.coordinator.model.Cause;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Outcome;
import muster.coordinator.model.Status;
import muster.coordinator.model.StepLabels;
import muster.coordinator.view.Terminal.Line;
import muster.coordinator.view.Terminal.Style;
import muster.protocol.util.Durations;
import muster.protocol.util.Text;
import muster.protocol.util.Threads;
import org.jspecify.annotations.Nullable;

/** Shows a run as it goes: a line per event and per line of output, and on a terminal a bar per role beneath them. */
public final class LiveView implements Consumer<Reply>, AutoCloseable {
    private static final int BAR = 20;

    private record Seen(String role, Status status, long since) {}

    private final Terminal terminal;
    private final Retries retries = new Retries();
    private final long startedAt = System.currentTimeMillis();
    private final Map<String, Seen> nodes = new TreeMap<>();
    private final Set<String> touched = new HashSet<>();
    private final Set<String> queued = new HashSet<>();
    private final Map<String, Long> longest = new HashMap<>();
    private final Map<String, String> slowest = new HashMap<>();
    private List<Line> footer = List.of();
    private long footerAt;
    private Reply.@Nullable Report report;
    private int nameWidth;
    private boolean closed;

    public LiveView(Terminal terminal) {
        this.terminal = terminal;
        if (terminal.isLive()) {
            Threads.start("redraw", () -> {
                boolean open = true;
                while (open && Threads.sleep(250)) {
                    open = redraw();
                }
            });
        }
    }

    @Override
    public synchronized void accept(Reply reply) {
        if (reply instanceof Reply.Lines output) {
            show(retries.news(output).stream()
                    .map(line -> prefix(output.node()).add(Style.DIM, "| ").add(line))
                    .toList());
        } else if (reply instanceof Reply.Changed changed) {
            onChange(changed);
        } else if (reply instanceof Reply.Note note) {
            show(List.of(Terminal.line(Style.YELLOW, note.text())));
        } else if (reply instanceof Reply.Audited audited) {
            AuditEvent event = audited.event();
            if (Set.of("adopted", "forgotten").contains(event.kind())
                    || (event.kind().equals("refused") && !nodes.containsKey(event.node()))) {
                show(List.of(Terminal.line(
                        Style.YELLOW,
                        event.kind() + (event.node().isEmpty() ? "" : " " + event.node()) + ": " + event.detail())));
            }
        } else if (reply instanceof Reply.Report latest) {
            report = latest;
            for (StatusReport.NodeView node : latest.report().nodes()) {
                nameWidth = Math.max(nameWidth, node.name().length());
                if (node.expected()) {
                    nodes.putIfAbsent(
                            node.name(),
                            new Seen(
                                    node.role(),
                                    Status.of(node.state(), node.connected() ? Cause.NONE : Cause.CONNECTING, ""),
                                    startedAt));
                }
            }
        }
    }

    public synchronized List<Line> summary(Outcome outcome, String command, String options, int width) {
        List<Line> lines = new ArrayList<>(Summary.render(
                requireNonNull(report),
                outcome,
                command,
                options,
                touched,
                System.currentTimeMillis() - startedAt,
                width));
        List<String> costs = longest.keySet().stream()
                .filter(activity -> longest.getOrDefault(activity, 0L) >= 100)
                .sorted(Comparator.comparing(activity -> -longest.getOrDefault(activity, 0L)))
                .limit(4)
                .map(activity -> String.format(
                        Locale.ROOT,
                        "%s %.1fs (%s)",
                        activity,
                        longest.getOrDefault(activity, 0L) / 1_000.0,
                        slowest.get(activity)))
                .toList();
        if (outcome.exit() == Exit.DONE && !costs.isEmpty()) {
            lines.add(Terminal.line(Style.DIM, "Where the time went: " + String.join(", ", costs)));
        }
        return lines;
    }

    @Override
    public synchronized void close() {
        closed = true;
        terminal.print(List.of());
    }

    private void onChange(Reply.Changed changed) {
        String name = changed.node().isEmpty() ? "finish" : changed.node();
        Status status = changed.status();
        // A check that passes is no news.
        if (status.cause() == Cause.CHECKING) {
            return;
        }
        long now = System.currentTimeMillis();
        boolean repeat = retries.isRepeat(changed.node(), status, now);
        retries.counts(changed.node(), status, now)
                .forEach(count -> show(List.of(prefix(name).add(Style.YELLOW, count))));
        Seen before = nodes.get(changed.node());
        boolean sameActivity = before != null && activity(name, before.status()).equals(activity(name, status));
        if (before != null
                && !sameActivity
                && !activity(name, before.status()).isEmpty()
                && now - before.since() > longest.getOrDefault(activity(name, before.status()), 0L)) {
            longest.put(activity(name, before.status()), now - before.since());
            slowest.put(activity(name, before.status()), name);
        }
        nodes.put(
                changed.node(),
                new Seen(changed.role(), status, sameActivity && before != null ? before.since() : now));
        touched.add(name);
        if (before != null && before.status().cause() == Cause.CONNECTING && status.state() == NodeState.READY) {
            return;
        }
        nameWidth = Math.max(nameWidth, name.length());
        // Whose turn it is shows in that node's own lines.
        boolean stillQueued = status.cause() == Cause.REMOVAL && !queued.add(name);
        if (stillQueued
                || repeat
                || status.cause() == Cause.CONNECTING
                || status.cause() == Cause.PREPARING
                || status.cause() == Cause.IDLE
                || (changed.node().isEmpty() && status.cause() == Cause.NONE)) {
            return;
        }
        String text = status.reason().isEmpty() ? Text.lower(status.state()) : status.reason();
        Style style = status.cause() == Cause.RETRYING ? Style.YELLOW : Style.of(status.state());
        show(List.of(prefix(name)
                .add(style, text + (status.cause() == Cause.RETRYING ? " (attempt " + status.attempt() + ")" : ""))));
    }

    /** What time is charged to. Waiting for another node is that node's time. */
    private static String activity(String node, Status status) {
        if (status.step() != null && status.state() != NodeState.FAILED) {
            return StepLabels.withoutSubject(status.step(), node);
        }
        return status.state() == NodeState.ABSENT
                ? "reaching nodes"
                : status.cause() == Cause.RUNNING ? "leave hooks" : "";
    }

    private Line prefix(String node) {
        return Terminal.line().pad(Style.BOLD, "[" + node + "]", Math.max(nameWidth, node.length()) + 3);
    }

    private synchronized boolean redraw() {
        if (!closed) {
            show(List.of());
        }
        return !closed;
    }

    private void show(List<Line> lines) {
        if (terminal.isLive() && System.currentTimeMillis() - footerAt >= 100) {
            footerAt = System.currentTimeMillis();
            footer = footer();
        }
        terminal.print(lines, footer);
    }

    private List<Line> footer() {
        Map<String, List<Status>> roles = new TreeMap<>();
        nodes.values().stream()
                .filter(seen -> !seen.role().isEmpty())
                .forEach(seen -> roles.computeIfAbsent(seen.role(), role -> new ArrayList<>())
                        .add(seen.status()));
        int roleWidth = roles.keySet().stream().mapToInt(String::length).max().orElse(0) + 2;
        int bar = terminal.width() < 60 ? BAR / 2 : BAR;
        List<Line> lines = new ArrayList<>(List.of(Terminal.line()));
        roles.forEach((role, statuses) -> {
            Map<NodeState, Long> counts = statuses.stream()
                    .collect(Collectors.groupingBy(Status::state, TreeMap::new, Collectors.counting()));
            long ready = counts.getOrDefault(NodeState.READY, 0L);
            int filled = (int) (ready * bar / statuses.size());
            Line line = Terminal.line()
                    .pad(Style.BOLD, role, roleWidth)
                    .add(Style.GREEN, "\u2588".repeat(filled))
                    .add(Style.DIM, "\u2591".repeat(bar - filled))
                    .add(" " + ready + "/" + statuses.size() + " ready");
            counts.remove(NodeState.READY);
            counts.forEach((state, count) -> line.add("  ").add(Style.of(state), count + " " + Text.lower(state)));
            lines.add(line);
        });
        lines.add(Terminal.line(Style.DIM, Durations.format((System.currentTimeMillis() - startedAt) / 1_000 * 1_000)));
        return lines;
    }
}
