package muster.coordinator.plan;

import java.util.List;
import java.util.Map;

/** A YAML or JSON value. Scalars stay the text that was typed, so {@code 0644}, {@code 1.10} and {@code no} survive. */
sealed interface Yaml {
    Place place();

    /**
     * @param block written with {@code |} or {@code >}, so its text starts on the next line
     */
    record Scalar(String text, boolean block, Place place) implements Yaml {}

    /** Nothing, {@code ~} or {@code null}. */
    record Empty(Place place) implements Yaml {}

    /** A list. */
    record Sequence(List<Yaml> items, Place place) implements Yaml {}

    /** Keys in the order written. */
    record Mapping(Map<String, Field> fields, Place place) implements Yaml {}

    /** A value, with the place of its key. */
    record Field(Place place, Yaml value) {}
}
