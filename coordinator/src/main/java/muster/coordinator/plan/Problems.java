package muster.coordinator.plan;

import java.util.Collection;
import java.util.Comparator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import muster.coordinator.MusterException;
import muster.protocol.util.Text;

/** Collects what is wrong with users' files, so that all of it is reported at once. */
public final class Problems {
    private static final int MOST_SHOWN = 100;

    private record Problem(Place place, String what, String fix) {
        @Override
        public String toString() {
            return place + ": " + Text.printable(what) + "\n    " + Text.printable(fix);
        }
    }

    private final Set<Problem> errors;
    private final Set<Problem> warnings;
    private final String node;

    public Problems() {
        this(new LinkedHashSet<>(), new LinkedHashSet<>(), "");
    }

    private Problems(Set<Problem> errors, Set<Problem> warnings, String node) {
        this.errors = errors;
        this.warnings = warnings;
        this.node = node;
    }

    /** Adds to the same problems, and names the node in each. Terraform's list is one line, so a place says little. */
    Problems ofNode(String name) {
        return new Problems(errors, warnings, "'" + Text.shorten(name, 80) + "'");
    }

    private String naming(String what) {
        return node.isEmpty() || what.contains("node " + node) ? what : what + ", in the node " + node;
    }

    void error(Place place, String what, String fix) {
        if (errors.size() <= MOST_SHOWN) {
            errors.add(new Problem(place, naming(what), fix));
        }
    }

    void warn(Place place, String what, String fix) {
        warnings.add(new Problem(place, "warning: " + naming(what), fix));
    }

    public List<String> warnings() {
        return warnings.stream().limit(MOST_SHOWN).map(Problem::toString).toList();
    }

    public boolean hasErrors() {
        return !errors.isEmpty();
    }

    public void throwIfAny() {
        if (!errors.isEmpty()) {
            throw failure();
        }
    }

    MusterException failure() {
        String count =
                errors.size() > MOST_SHOWN ? "over " + MOST_SHOWN + " problems" : Text.count(errors.size(), "problem");
        return MusterException.usage(errors.stream()
                .sorted(Comparator.comparing(
                                (Problem problem) -> problem.place().file())
                        .thenComparingInt(problem -> problem.place().line()))
                .limit(MOST_SHOWN)
                .map(Problem::toString)
                .collect(Collectors.joining("\n", count + ":\n", "")));
    }

    /** "Did you mean" for a near miss; otherwise the choices. */
    public static String suggest(String wrong, Collection<String> choices, String ifNone) {
        return nearest(wrong, choices)
                .map(choice -> "Did you mean '" + choice + "'?")
                .orElseGet(() -> choices.isEmpty()
                        ? ifNone
                        : "Use one of: " + choices.stream().limit(30).collect(Collectors.joining(", ")) + ".");
    }

    static Optional<String> nearest(String wrong, Collection<String> choices) {
        String typed = Text.shorten(wrong, 80).toLowerCase(Locale.ROOT);
        return choices.stream()
                .limit(1_000)
                .filter(choice -> distance(typed, choice) <= (typed.length() < 5 ? 1 : 2))
                .min(Comparator.comparingInt(choice -> distance(typed, choice)));
    }

    /** Edit distance, with a swap of neighbours counting as one. */
    private static int distance(String a, String b) {
        int[][] cost = new int[a.length() + 1][b.length() + 1];
        for (int i = 0; i <= a.length(); i++) {
            for (int j = 0; j <= b.length(); j++) {
                if (i == 0 || j == 0) {
                    cost[i][j] = i + j;
                    continue;
                }
                int change = a.charAt(i - 1) == b.charAt(j - 1) ? 0 : 1;
                cost[i][j] = Math.min(cost[i - 1][j - 1] + change, Math.min(cost[i - 1][j], cost[i][j - 1]) + 1);
                if (i > 1 && j > 1 && a.charAt(i - 1) == b.charAt(j - 2) && a.charAt(i - 2) == b.charAt(j - 1)) {
                    cost[i][j] = Math.min(cost[i][j], cost[i - 2][j - 2] + 1);
                }
            }
        }
        return cost[a.length()][b.length()];
    }

    /** For names on a command line. */
    public static void requireKnown(String kind, List<String> given, Collection<String> known) {
        for (String name : given) {
            if (!known.contains(name)) {
                throw MusterException.usage(
                        "there is no " + kind + " '" + Text.printable(name) + "'. " + suggest(name, known, ""));
            }
        }
    }
}
