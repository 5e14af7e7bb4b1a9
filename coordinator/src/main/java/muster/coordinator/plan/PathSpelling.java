package muster.coordinator.plan;

import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.regex.Pattern;
import muster.protocol.Task;
import muster.protocol.util.Text;

/** Finds what a shell would have expanded in a path that is written to, and what would here become a name that nobody meant. */
public final class PathSpelling {
    private static final Pattern HOME = Pattern.compile("^\\$(HOME|\\{HOME\\})(/|$)");
    private static final Pattern EXPANSION =
            Pattern.compile("\\$\\{[A-Za-z_]\\w*(:?[-=][^}]*)?\\}|\\$[A-Z_][A-Z0-9_]+\\b|\\$\\([^)]*\\)|`[^`]+`");

    private PathSpelling() {}

    /** As the end of a sentence about the step. Only the plan's own text counts, so a var can hold any name. */
    public static Optional<String> problemOf(Step step) {
        Step.Action action = step.action();
        boolean fetches = action.kind() == Task.Kind.SEND;
        List<String> texts = new ArrayList<>(written(step).texts());
        texts.set(0, HOME.matcher(texts.get(0)).replaceFirst(""));
        String key = fetches ? "`to`" : step.isCertificate() ? "`certificate`" : "`file`";
        if (texts.stream().anyMatch(text -> text.contains("\n"))) {
            return Optional.of("has a line break in " + key + "; write the path on one line, with no | or >");
        }
        return texts.stream()
                .flatMap(text -> EXPANSION.matcher(text).results())
                .findFirst()
                .map(
                        found -> "has " + Text.printable(found.group()) + " in " + key
                                + ", which no shell expands there. Use ~ or a reference such as ${node.name}; or, for that very name, put it in a var");
    }

    static Template written(Step step) {
        return step.action().kind() == Task.Kind.SEND
                ? step.action().localPath()
                : step.action().path();
    }
}
