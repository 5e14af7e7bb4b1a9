package muster.coordinator.plan;

import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import muster.protocol.util.Text;

/** Reads the values of steps: those in which references expand, and the shell text in which they must not stand. */
final class ValueReader {
    private static final Pattern DOTTED =
            Pattern.compile("(?<!\\$)\\$\\{\\s*([A-Za-z]{2,12})\\.([\\w.-]{1,200})\\s*\\}");
    private static final Pattern ESCAPED = Pattern.compile("\\$\\$\\{\\s*([A-Za-z]{2,12})\\.[\\w.-]{1,200}\\s*\\}");
    private static final List<String> SCOPES =
            Stream.of(Reference.Scope.values()).map(Text::lower).toList();

    private final Problems problems;

    ValueReader(Problems problems) {
        this.problems = problems;
    }

    Map<String, Template> env(Fields owner) {
        Fields given = owner.mapping("env");
        Map<String, Template> env = new TreeMap<>();
        for (String name : given.keys()) {
            if (!name.matches("[A-Za-z_][A-Za-z0-9_]*")) {
                given.error(name, "'" + name + "' cannot name an environment variable", "Use letters, digits and '_'.");
            }
            Template value = template(given, name).orElse(Template.EMPTY);
            if (name.endsWith("PATH") && value.toString().matches("(?s).*\\$\\{?" + Pattern.quote(name) + "\\b.*")) {
                problems.warn(
                        value.place(),
                        "no shell expands $" + name + " here, so it stays that text",
                        "List every folder, or extend " + name + " in the step's own text.");
            }
            env.put(name, value);
        }
        return env;
    }

    /** The text of a {@code template}. It is often a program's, so a doubled dollar sign also keeps what merely looks like a reference. */
    Template file(String path, String text) {
        Template parsed = template(new Yaml.Scalar(text, true, new Place(path, 0)));
        List<String> texts = parsed.texts().stream()
                .map(piece -> ESCAPED.matcher(piece)
                        .replaceAll(found -> Matcher.quoteReplacement(found.group()
                                .substring(
                                        Problems.nearest(found.group(1), SCOPES).isPresent() ? 1 : 0))))
                .toList();
        return new Template(texts, parsed.references(), new Place(path, 1), true);
    }

    Optional<Template> template(Fields fields, String key) {
        return fields.scalar(key).map(this::template);
    }

    Template template(Yaml.Scalar value) {
        Matcher dotted = DOTTED.matcher(value.text());
        while (dotted.find()) {
            String written = dotted.group();
            String name = dotted.group(2);
            int offset = dotted.start();
            Problems.nearest(dotted.group(1), SCOPES)
                    .map(scope -> "${" + scope + "." + name + "}")
                    .filter(meant -> !meant.equals(written))
                    .ifPresent(meant -> problems.error(
                            placeIn(value, offset),
                            written + " is not a reference",
                            "Did you mean " + meant + "?"
                                    + (value.place().line() == 0
                                            ? " For the text itself, write $" + written + "."
                                            : "")));
        }
        return Template.parse(value.text(), value.place());
    }

    String shellText(Yaml.Scalar script, String key) {
        Matcher found = Template.REFERENCE.matcher(script.text());
        while (found.find()) {
            String variable = found.group(3).toUpperCase(Locale.ROOT).replaceAll("[^A-Z0-9]", "_");
            problems.error(
                    placeIn(script, found.start()),
                    found.group() + " is in " + (key.equals("program") ? "program" : "shell")
                            + " text, where a value could run as code",
                    "Write \"$" + variable + "\" there, and add to the step: env: {" + variable + ": \"" + found.group()
                            + "\"}");
        }
        return script.text().replace("\r\n", "\n");
    }

    private static Place placeIn(Yaml.Scalar scalar, int offset) {
        int lines = scalar.block()
                ? 1
                        + (int) scalar.text()
                                .chars()
                                .limit(offset)
                                .filter(c -> c == '\n')
                                .count()
                : 0;
        return new Place(scalar.place().file(), scalar.place().line() + lines);
    }
}
