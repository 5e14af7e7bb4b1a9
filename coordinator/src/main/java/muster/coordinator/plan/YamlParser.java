package muster.coordinator.plan;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import muster.coordinator.MusterException;
import muster.protocol.util.Text;
import muster.protocol.util.TextFiles;
import org.snakeyaml.engine.v2.api.LoadSettings;
import org.snakeyaml.engine.v2.api.lowlevel.Parse;
import org.snakeyaml.engine.v2.common.ScalarStyle;
import org.snakeyaml.engine.v2.events.AliasEvent;
import org.snakeyaml.engine.v2.events.Event;
import org.snakeyaml.engine.v2.events.NodeEvent;
import org.snakeyaml.engine.v2.events.ScalarEvent;
import org.snakeyaml.engine.v2.exceptions.Mark;
import org.snakeyaml.engine.v2.exceptions.MarkedYamlEngineException;
import org.snakeyaml.engine.v2.exceptions.ReaderException;
import org.snakeyaml.engine.v2.exceptions.YamlEngineException;

/** Builds a {@link Yaml} from parser events, counting as it goes so that no input can take much memory. */
final class YamlParser {
    private static final int MAX_DEPTH = 32;
    private static final String NO_BREAK_SPACE = "\u00a0";
    private static final String NO_BREAK_FIX =
            "Replace the no-break spaces (U+00A0), as copying from a web page leaves them, with plain ones.";
    private static final int MAX_VALUES = 300_000;

    /** An alias is charged the full size of what it stands for. */
    private record Anchored(Yaml value, long values, long characters) {}

    private final String file;
    private final Problems all;
    private final boolean ofNodes;
    private final Iterator<Event> events;
    private final Map<String, Anchored> anchors = new HashMap<>();
    /** Those of the node that is being read, if any. */
    private Problems problems;

    private long values;
    private long characters;

    private YamlParser(String file, String text, boolean ofNodes, Problems problems) {
        this.all = problems;
        this.ofNodes = ofNodes;
        this.file = file;
        this.problems = problems;
        // The reader copies all it holds of a token at each refill, so a small buffer makes a long value quadratic.
        LoadSettings settings = LoadSettings.builder()
                .setCodePointLimit(Integer.MAX_VALUE)
                .setBufferSize(Math.max(1_024, Math.min(text.length() / 4, 256 << 10)))
                .build();
        this.events = new Parse(settings).parseString(text).iterator();
    }

    /** Throws, with all problems so far, if the text cannot be read to its end. */
    static Yaml parse(String file, String text, Problems problems) {
        return parse(file, text, false, problems);
    }

    /** As {@link #parse}, where each key at the top is a node's name. */
    static Yaml parseList(String file, String text, Problems problems) {
        return parse(file, text, true, problems);
    }

    private static Yaml parse(String file, String text, boolean ofNodes, Problems problems) {
        // JSON may be indented with tabs, and cannot hold a raw one inside a string.
        String source = text.stripLeading().startsWith("{")
                ? text.replace('\t', ' ')
                : text.replaceAll("(?m)^[ \t]*\t[ \t]*\\z", "");
        YamlParser parser = new YamlParser(file, source, ofNodes, problems);
        try {
            return parser.document();
        } catch (MarkedYamlEngineException e) {
            int line = e.getProblemMark().map(Mark::getLine).orElse(0);
            String written = source.lines().skip(line).findFirst().orElse("");
            Stream<String> nearby = source.lines().limit(line + 1L).skip(Math.max(0, line - 1));
            boolean tab = written.matches(" *\t.*") || e.getProblem().contains("TAB");
            parser.problems.error(
                    new Place(file, line + 1),
                    tab ? "a tab is used for indentation" : "not valid YAML: " + e.getProblem(),
                    tab
                            ? "Indent with spaces."
                            : nearby.anyMatch(near -> near.contains(NO_BREAK_SPACE)) ? NO_BREAK_FIX : fixFor(written));
        } catch (ReaderException e) {
            int line = (int) source.substring(0, Math.max(0, source.indexOf(e.getCodePoint())))
                    .chars()
                    .filter(c -> c == '\n')
                    .count();
            problems.error(
                    new Place(file, line + 1),
                    String.format("the control character U+%04X is not allowed", e.getCodePoint()),
                    "Remove it, or write it as an escape in double quotes.");
        } catch (YamlEngineException | IllegalArgumentException e) {
            problems.error(
                    new Place(file, 1),
                    "not valid YAML: " + Text.shorten(String.valueOf(e.getMessage()), 200),
                    "Check the quotes and escapes.");
        }
        throw problems.failure();
    }

    private static String fixFor(String line) {
        return line.matches(".*[{\\[].*\\$\\{.*")
                ? "Inside {...} or [...], put a reference in quotes."
                : "Check the indentation, and quote a value that holds ': ' or starts with a symbol.";
    }

    private Yaml document() {
        Yaml root = new Yaml.Empty(new Place(file, 1));
        while (events.hasNext()) {
            Event event = events.next();
            if (event instanceof NodeEvent) {
                Yaml next = value(event, 1);
                if (root instanceof Yaml.Empty) {
                    root = next;
                } else if (!(next instanceof Yaml.Empty)) {
                    throw fatal(event, "a second YAML document starts here", "Remove the '---' line above it.");
                }
            }
        }
        return root;
    }

    private Yaml value(Event event, int depth) {
        if (depth > MAX_DEPTH) {
            throw fatal(event, "nested deeper than the limit of " + MAX_DEPTH + " levels", "Flatten it.");
        }
        if (event instanceof AliasEvent alias) {
            Anchored anchored = anchors.get(alias.getAlias().getValue());
            if (anchored == null) {
                throw fatal(
                        event,
                        "the alias *" + alias.getAlias().getValue() + " has no anchor before it",
                        "Quote a value that starts with '*'.");
            }
            charge(event, anchored.values(), anchored.characters());
            return anchored.value();
        }
        long valuesBefore = values;
        long charactersBefore = characters;
        charge(event, 1, event instanceof ScalarEvent scalar ? scalar.getValue().length() : 0);
        Yaml value = event instanceof ScalarEvent scalar
                ? scalar(scalar)
                : event.getEventId() == Event.ID.SequenceStart ? sequence(event, depth) : mapping(event, depth);
        ((NodeEvent) event)
                .getAnchor()
                .ifPresent(anchor -> anchors.put(
                        anchor.getValue(), new Anchored(value, values - valuesBefore, characters - charactersBefore)));
        return value;
    }

    private Yaml scalar(ScalarEvent event) {
        ScalarStyle style = event.getScalarStyle();
        if (event.getTag().filter(tag -> !tag.endsWith(":str")).isPresent()) {
            problems.error(placeOf(event), "a value that starts with '!' is a YAML tag", "Put the value in quotes.");
        }
        boolean empty = style == ScalarStyle.PLAIN && Set.of("", "~", "null").contains(event.getValue());
        return empty
                ? new Yaml.Empty(placeOf(event))
                : new Yaml.Scalar(
                        event.getValue(), style == ScalarStyle.LITERAL || style == ScalarStyle.FOLDED, placeOf(event));
    }

    private Yaml sequence(Event start, int depth) {
        List<Yaml> items = new ArrayList<>();
        for (Event event = events.next(); event.getEventId() != Event.ID.SequenceEnd; event = events.next()) {
            items.add(value(event, depth + 1));
        }
        return new Yaml.Sequence(items, placeOf(start));
    }

    private Yaml mapping(Event start, int depth) {
        Map<String, Yaml.Field> fields = new LinkedHashMap<>();
        List<Yaml> merged = new ArrayList<>();
        for (Event event = events.next(); event.getEventId() != Event.ID.MappingEnd; event = events.next()) {
            if (!(value(event, depth + 1) instanceof Yaml.Scalar key)) {
                throw fatal(event, "a key must be plain text", "Quote a value that starts with '{' or '['.");
            }
            if (key.text().startsWith(NO_BREAK_SPACE)) {
                throw fatal(event, "the indentation is not made of spaces", NO_BREAK_FIX);
            }
            // The reader looks ahead, so a fault in what follows may show while this is read.
            Problems around = problems;
            problems = ofNodes && depth == 1 ? all.ofNode(key.text()) : around;
            Yaml value = value(events.next(), depth + 1);
            problems = around;
            if (key.text().equals("<<")) {
                merged.addAll(value instanceof Yaml.Sequence list ? list.items() : List.of(value));
                continue;
            }
            Yaml.Field earlier = fields.putIfAbsent(key.text(), new Yaml.Field(key.place(), value));
            if (earlier != null) {
                problems.error(
                        key.place(),
                        "'" + key.text() + "' is given twice; the first is on line "
                                + earlier.place().line(),
                        "Remove or rename one.");
            }
        }
        for (Yaml base : merged) {
            if (base instanceof Yaml.Mapping mapping) {
                mapping.fields().forEach(fields::putIfAbsent);
            } else {
                problems.error(base.place(), "'<<' merges mappings only", "Point it at an anchored mapping.");
            }
        }
        return new Yaml.Mapping(fields, placeOf(start));
    }

    private void charge(Event event, long moreValues, long moreCharacters) {
        values += moreValues;
        characters += moreCharacters;
        if (values > MAX_VALUES || characters > TextFiles.MAX_BYTES) {
            throw fatal(
                    event,
                    "over the limit of 300,000 values or 8 MiB, with aliases expanded",
                    "Use fewer values or aliases.");
        }
    }

    private MusterException fatal(Event event, String what, String fix) {
        problems.error(placeOf(event), what, fix);
        return problems.failure();
    }

    private Place placeOf(Event event) {
        return new Place(file, event.getStartMark().map(Mark::getLine).orElse(0) + 1);
    }
}
