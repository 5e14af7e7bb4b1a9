package muster.coordinator.model;

import java.util.Optional;

/** A delegated step's label ends with its subject's name. Statuses and reports carry the label alone. */
public final class StepLabels {
    private StepLabels() {}

    public static String withSubject(String label, String node) {
        return label + " for " + node;
    }

    /** A step's own name may hold the same word, so this need not be a node's. */
    public static Optional<String> subjectIn(String label) {
        return Optional.of(label.lastIndexOf(" for "))
                .filter(at -> at >= 0)
                .map(at -> label.substring(at + " for ".length()));
    }

    /** The same for every node that the step is run for. */
    public static String withoutSubject(String label, String node) {
        String ending = withSubject("", node);
        return label.endsWith(ending) ? label.substring(0, label.length() - ending.length()) : label;
    }
}
