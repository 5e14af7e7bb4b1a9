package muster.coordinator.plan;

import java.util.List;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** What later steps beside the coordinator have to do with a file that a step leaves there, as far as their text tells. */
public final class LocalFileUse {

    private LocalFileUse() {}

    /** Whether its file is sure to be there once it has run, under a name that is known. */
    public static boolean isSure(Step step) {
        boolean namedForLeader = step.where() == Step.Where.LEADER
                && step.action().path().toString().contains("${node.");
        return step.localFile().isPresent() && step.unless() == null && !step.continueOnFailure() && !namedForLeader;
    }

    /** The commands that come after it and name the file, and so may have edited it or used it up. */
    public static List<Step> namersOf(Step step, Plan.Role role) {
        List<Pattern> names = Stream.of(
                        step.localFile().orElseThrow(), step.action().path())
                .limit(step.localFile().orElseThrow().toString().endsWith("/") ? 2 : 1)
                .flatMap(path -> lastNameIn(path).stream())
                .map(name -> Pattern.compile("(?<![\\w.-])" + Pattern.quote(name) + "(?![\\w-])"))
                .toList();
        return Stream.of(Phase.values())
                .filter(phase -> !phase.isDeparture())
                .flatMap(phase -> role.steps(phase).stream())
                .dropWhile(other -> !other.id().equals(step.id()))
                .filter(other -> other.local() && other.localFile().isEmpty())
                .filter(other -> other.templates()
                        .anyMatch(text -> names.stream()
                                .anyMatch(name -> name.matcher(text.toString()).find())))
                .toList();
    }

    /** A name that varies with the node is spelt otherwise in a command, so its folder stands for it. */
    private static Optional<String> lastNameIn(Template path) {
        return Stream.of(path.toString().split("/", -1))
                .filter(name ->
                        !name.matches("\\.{0,2}|~") && (!name.contains("${") || name.matches("\\$\\{var\\.[^}]*\\}")))
                .reduce((folder, name) -> name);
    }
}
