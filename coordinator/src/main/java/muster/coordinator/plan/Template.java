package muster.coordinator.plan;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * A value with references in it: {@code texts[0] references[0] texts[1] ...}. Filling it in is one pass, so nothing in
 * a value is ever taken for a reference.
 *
 * @param ownFile it is the whole of the file that its place names
 */
public record Template(List<String> texts, List<Reference> references, Place place, boolean ownFile) {
    public static final Template EMPTY = literal("");

    static final Pattern REFERENCE =
            Pattern.compile("(\\$?)\\$\\{(init|admit|finish|var|secret|node|via|peer|role)\\.([^{}\\n]{0,200})\\}");

    public static Template literal(String text) {
        return new Template(List.of(text), List.of(), Place.NOWHERE, false);
    }

    /** A doubled dollar sign keeps a reference as text. */
    public static Template parse(String text, Place place) {
        List<String> texts = new ArrayList<>();
        List<Reference> references = new ArrayList<>();
        StringBuilder literal = new StringBuilder();
        Matcher found = REFERENCE.matcher(text);
        int at = 0;
        while (found.find()) {
            literal.append(text, at, found.start());
            at = found.end();
            if (found.group(1).isEmpty()) {
                texts.add(literal.toString());
                literal.setLength(0);
                references.add(new Reference(
                        Reference.Scope.valueOf(found.group(2).toUpperCase(Locale.ROOT)), found.group(3)));
            } else {
                literal.append(text, found.start() + 1, at);
            }
        }
        texts.add(literal.append(text, at, text.length()).toString());
        return new Template(texts, references, place, false);
    }

    /** Where a reference first stands. */
    public Place placeOf(Reference reference) {
        long lines = texts.stream()
                .limit(ownFile ? references.indexOf(reference) + 1L : 0)
                .mapToLong(text -> text.chars().filter(c -> c == '\n').count())
                .sum();
        return new Place(place.file(), place.line() + (int) lines);
    }

    /** For a fix, where the reference may be meant for another program, as Nomad's and Terraform's are. */
    String adviceToEscape(Reference reference) {
        return ownFile
                        || (reference.scope() == Reference.Scope.NODE
                                && reference.name().contains("."))
                        || texts.stream().anyMatch(text -> text.contains("\n"))
                ? " For the text itself, write $" + reference + "."
                : "";
    }

    /** The references of one scope stay as they are written. */
    Template leaving(Reference.Scope scope) {
        List<String> joined = new ArrayList<>(List.of(texts.get(0)));
        List<Reference> others = new ArrayList<>();
        for (int index = 0; index < references.size(); index++) {
            Reference reference = references.get(index);
            boolean left = reference.scope() == scope;
            joined.add((left ? joined.remove(joined.size() - 1) + reference : "") + texts.get(index + 1));
            if (!left) {
                others.add(reference);
            }
        }
        return new Template(joined, others, place, ownFile);
    }

    public String fill(Function<Reference, String> values) {
        if (references.isEmpty()) {
            return texts.get(0);
        }
        StringBuilder out = new StringBuilder(texts.get(0));
        for (int index = 0; index < references.size(); index++) {
            out.append(values.apply(references.get(index))).append(texts.get(index + 1));
        }
        return out.toString();
    }

    @Override
    public String toString() {
        return fill(Reference::toString);
    }
}
