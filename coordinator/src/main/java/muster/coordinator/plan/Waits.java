package muster.coordinator.plan;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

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

    private record Link(Point from, Point to) {}

    private final Map<String, List<Link>> links = new HashMap<>();

    /** Has one point wait for another. Returns false, and does not, if that waits for it already. */
    boolean add(Point waiting, Point awaited) {
        Point reached = reach(awaited).get(waiting.role());
        if (reached != null && !waiting.isPast(reached)) {
            return false;
        }
        links.computeIfAbsent(waiting.role(), role -> new ArrayList<>()).add(new Link(waiting, awaited));
        return true;
    }

    /** How far each role must have come before this point is passed. */
    private Map<String, Point> reach(Point start) {
        Map<String, Point> furthest = new HashMap<>();
        Deque<Point> open = new ArrayDeque<>(List.of(start));
        while (!open.isEmpty()) {
            Point point = open.remove();
            Point known = furthest.get(point.role());
            if (known == null || point.isPast(known)) {
                furthest.put(point.role(), point);
                links.getOrDefault(point.role(), List.of()).stream()
                        .filter(link -> !link.from().isPast(point))
                        .forEach(link -> open.add(link.to()));
            }
        }
        return furthest;
    }
}
