package muster.coordinator.model;

/** A delegated step's label ends with its subject's name. Statuses and reports carry the label alone. */
public final class StepLabels {
    private StepLabels() {}

    public static String withSubject(String label, String node) {
        return label + " for " + node;
    }

    /** The same for every node that the step is run for. */
    public static String withoutSubject(String label, String node) {
        String ending = withSubject("", node);
        return label.endsWith(ending) ? label.substring(0, label.length() - ending.length()) : label;
    }
}
