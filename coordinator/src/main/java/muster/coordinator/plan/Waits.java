package muster.coordinator.plan;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** What waits for what, before and in {@code configure}. Each role's steps are one line, and links lead from a point on one to a point on another. */
final class Waits {
    private static final int END = Integer.MAX_VALUE;

    /** @param step of the phase; below 0 for its start */
    record Point(String role, Phase phase, int step) {
        static Point startOf(String role, Phase phase) {
            return new Point(role, phase, -1);
        }

        static Point endOf(String role, Phase phase) {
            return new Point(role, phase, END);
        }

        boolean isPast(Point other) {
            return phase == other.phase ? step > other.step : phase.compareTo(other.phase) > 0;
        }
    }

    private record Link(Point from, Point to, String why) {}

    /** @param before the way to the point that waits for this one */
    private record Way(Point end, String why, @Nullable Way before) {}

    private final Map<String, List<Link>> links = new HashMap<>();

    /** Has one point wait for another, unless that waits for it already. Then it returns why, link by link. */
    Optional<List<String>> add(Point waiting, Point awaited, String why) {
        Way reached = reach(awaited).get(waiting.role());
        if (reached == null || waiting.isPast(reached.end())) {
            links.computeIfAbsent(waiting.role(), role -> new ArrayList<>()).add(new Link(waiting, awaited, why));
            return Optional.empty();
        }
        Deque<String> reasons = new ArrayDeque<>();
        for (Way way = reached; way.before() != null; way = way.before()) {
            reasons.addFirst(way.why());
        }
        return Optional.of(List.copyOf(reasons));
    }

    /** How far each role must have come before this point is passed. */
    private Map<String, Way> reach(Point start) {
        Map<String, Way> furthest = new HashMap<>();
        Deque<Way> open = new ArrayDeque<>(List.of(new Way(start, "", null)));
        while (!open.isEmpty()) {
            Way way = open.remove();
            Way known = furthest.get(way.end().role());
            if (known == null || way.end().isPast(known.end())) {
                furthest.put(way.end().role(), way);
                links.getOrDefault(way.end().role(), List.of()).stream()
                        .filter(link -> !link.from().isPast(way.end()))
                        .forEach(link -> open.add(new Way(link.to(), link.why(), way)));
            }
        }
        return furthest;
    }
}
