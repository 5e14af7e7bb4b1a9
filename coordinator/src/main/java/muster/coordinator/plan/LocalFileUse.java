package muster.coordinator.plan;

import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** What later steps beside the coordinator do with a file that a step leaves there, as far as their text tells. */
public final class LocalFileUse {
    private static final int TELLING = 3;
    private static final Pattern REMOVAL = Pattern.compile("\\b(rm|mv|shred|unlink)\\b");

    private LocalFileUse() {}

    /** Whether its file is meant to be there after every run. */
    public static boolean isKept(Step step, Plan plan) {
        return step.localFile().isPresent()
                && step.unless() == null
                && !step.continueOnFailure()
                && plan.steps()
                        .filter(other -> other.local()
                                && other.localFile().isEmpty()
                                && other.phase().compareTo(step.phase()) >= 0
                                && !other.phase().isDeparture())
                        .flatMap(other -> Stream.concat(
                                other.action().text().toString().lines(),
                                Stream.of(other.action().argv().toString())))
                        .noneMatch(line ->
                                REMOVAL.matcher(line).find() && namesOf(step).anyMatch(line::contains));
    }

    /** The later steps of its phase that name the file, and so may have edited it. */
    public static List<Step> editorsOf(Step step, List<Step> phase) {
        return phase.stream()
                .skip(phase.indexOf(step) + 1L)
                .filter(other -> other.local()
                        && other.localFile().isEmpty()
                        && namesOf(step).anyMatch(other::mentions))
                .toList();
    }

    private static Stream<String> namesOf(Step step) {
        Template path = step.localFile().orElseThrow();
        return Stream.concat(
                        path.texts().stream().flatMap(text -> Stream.of(text.split("/", -1))),
                        path.references().stream()
                                .filter(reference -> reference.scope() == Reference.Scope.VAR)
                                .map(Reference::toString))
                .filter(name -> name.length() >= TELLING && !name.matches("\\.\\w{1,4}"));
    }
}
