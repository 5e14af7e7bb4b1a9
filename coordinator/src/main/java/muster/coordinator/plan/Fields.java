package muster.coordinator.plan;

import java.time.Duration;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import muster.protocol.Names;
import muster.protocol.util.Durations;
import muster.protocol.util.Text;

/** Typed access to one mapping. What does not fit is reported, and read as absent. */
final class Fields {
    private final Map<String, Yaml.Field> fields;
    private final Place place;
    private final Problems problems;

    private Fields(Map<String, Yaml.Field> fields, Place place, Problems problems) {
        this.fields = fields;
        this.place = place;
        this.problems = problems;
    }

    static Fields of(Yaml value, String what, Problems problems) {
        if (!(value instanceof Yaml.Mapping) && !(value instanceof Yaml.Empty)) {
            problems.error(value.place(), what + " must be a mapping", "Write it as 'key: value' pairs.");
        }
        return new Fields(value instanceof Yaml.Mapping mapping ? mapping.fields() : Map.of(), value.place(), problems);
    }

    Fields allowing(Collection<String> known, String where) {
        return allowing(known, where, List.of());
    }

    /** @param topLevel the keys that belong at the top of the file */
    Fields allowing(Collection<String> known, String where, Collection<String> topLevel) {
        fields.forEach((key, field) -> {
            // Keys that start with "x-" are a place to hang anchors.
            if (!known.contains(key) && !key.startsWith("x-")) {
                problems.error(
                        field.place(),
                        "unknown key '" + Text.shorten(key, 80) + "' " + where,
                        topLevel.contains(key)
                                ? "It is for the whole cluster, so move it to the top of the plan."
                                : Problems.suggest(key, known, ""));
            }
        });
        return this;
    }

    Place place() {
        return place;
    }

    Place placeOf(String key) {
        Yaml.Field field = fields.get(key);
        return field == null ? place : field.place();
    }

    Set<String> keys() {
        return fields.keySet();
    }

    boolean has(String key) {
        return value(key).isPresent();
    }

    Optional<Yaml> value(String key) {
        return Optional.ofNullable(fields.get(key))
                .map(Yaml.Field::value)
                .filter(value -> !(value instanceof Yaml.Empty));
    }

    Fields mapping(String key) {
        return of(value(key).orElse(new Yaml.Empty(placeOf(key))), "'" + key + "'", problems);
    }

    Optional<Yaml.Scalar> scalar(String key) {
        return value(key).flatMap(value -> asScalar(value, key));
    }

    Optional<Yaml.Scalar> asScalar(Yaml value, String key) {
        if (value instanceof Yaml.Scalar scalar) {
            return Optional.of(scalar);
        }
        problems.error(
                value.place(),
                "'" + key + "' needs a single value here",
                "Put it in quotes if it starts with '[' or '{', or holds ': '.");
        return Optional.empty();
    }

    Optional<String> text(String key) {
        return scalar(key).map(Yaml.Scalar::text);
    }

    /** One value counts as a list of one. */
    List<Yaml> list(String key) {
        return value(key)
                .map(value -> value instanceof Yaml.Sequence list ? list.items() : List.of(value))
                .orElse(List.of());
    }

    List<Yaml.Scalar> scalars(String key) {
        return list(key).stream().flatMap(item -> asScalar(item, key).stream()).toList();
    }

    <T> Optional<T> parsed(String key, Function<String, Optional<T>> parser, String fix) {
        return text(key).flatMap(text -> {
            Optional<T> result = parser.apply(text.strip());
            if (result.isEmpty()) {
                error(
                        key,
                        text.isBlank()
                                ? "'" + key + "' is empty"
                                : "'" + key + "' cannot be '" + Text.shorten(text, 80) + "'",
                        fix);
            }
            return result;
        });
    }

    Optional<String> name(String key) {
        return parsed(key, text -> Optional.of(text).filter(Names::isValid), "Use " + Names.RULE + ".");
    }

    Optional<Integer> count(String key, int least) {
        return parsed(
                key,
                text -> Optional.of(text)
                        .filter(digits -> digits.matches("\\d{1,9}"))
                        .map(Integer::valueOf)
                        .filter(number -> number >= least),
                "Use a whole number, " + least + " or more.");
    }

    Optional<Long> millis(String key) {
        return parsed(
                key,
                text -> text.equals("0") || text.equals("never")
                        ? Optional.of(0L)
                        : Durations.parse(text).map(Duration::toMillis),
                "Use a length of time with its unit, such as 30s, 5m or 1h30m.");
    }

    Optional<Long> limit(String key) {
        return parsed(
                key,
                text -> Durations.parse(text).map(Duration::toMillis).filter(millis -> millis > 0),
                "Use a length of time with its unit, such as 30s, 5m or 1h30m.");
    }

    Optional<String> choice(String key, String... choices) {
        return parsed(
                key,
                text -> Optional.of(text).filter(List.of(choices)::contains),
                "Use one of: " + String.join(", ", choices) + ".");
    }

    boolean flag(String key) {
        return parsed(key, Fields::flagIn, "Use true or false.").orElse(false);
    }

    static Optional<Boolean> flagIn(String text) {
        return Optional.of(text)
                .filter(word -> word.matches("(?i)true|yes|on|false|no|off"))
                .map(word -> word.matches("(?i)true|yes|on"));
    }

    void error(String key, String what, String fix) {
        problems.error(placeOf(key), what, fix);
    }
}
