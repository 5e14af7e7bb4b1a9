package muster.coordinator.plan;

import static java.util.regex.Pattern.compile;

import java.util.List;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** What is known of how an {@code interpreter} takes a script and its arguments. */
public record Interpreter(List<String> words) {
    /** What a program makes of the words that follow its script. */
    private enum Following {
        /** The first is {@code $0}. */
        NAME_AND_ARGUMENTS,
        ARGUMENTS,
        /** More options, up to {@code --}. */
        OPTIONS,
        /** More options or more code, and nothing ends those. */
        ANYTHING
    }

    /** @param takesText its last option, if that is followed by a program's text and not by a file */
    private record Program(Pattern name, Pattern takesText, Following following) {}

    private static final List<Program> KNOWN = List.of(
            new Program(compile("(ba|da|a|k|z)?sh"), compile("-[a-z]*c|--command"), Following.NAME_AND_ARGUMENTS),
            new Program(compile("fish"), compile("-[a-z]*c|--command"), Following.OPTIONS),
            new Program(compile("su|runuser|flock"), compile("-[a-z]*c|--command"), Following.ANYTHING),
            new Program(compile("(python|pypy)[0-9.]*"), compile("-[A-Za-z]*c|--command"), Following.ARGUMENTS),
            new Program(compile("psql"), compile("-[A-Za-z]*c|--command"), Following.ANYTHING),
            new Program(compile("(perl|ruby)[0-9.]*|node(js)?"), compile("-[a-z]*[eE]|--eval"), Following.OPTIONS),
            new Program(compile("lua[0-9.]*|Rscript|mysql"), compile("-[a-z]*[eE]|--eval"), Following.ANYTHING),
            new Program(compile("php[0-9.]*"), compile("-r"), Following.OPTIONS),
            new Program(compile("pwsh|powershell"), compile("(?i)-c(ommand)?"), Following.ANYTHING));

    private static final Pattern PERL = compile("(.*/)?perl[0-9.]*");

    /** With these it sets variables from its arguments, or opens them, which runs one that ends in a bar. */
    private static final Pattern PERL_ACTS_ON_ARGUMENTS = compile("-[0-9lTtwW]*[aFnps].*");

    public boolean takesText() {
        return program()
                .filter(known -> known.takesText().matcher(lastWord()).matches())
                .isPresent();
    }

    /** For one that takes text: what goes between that and the arguments. */
    public List<String> separator() {
        Program known = program().orElseThrow();
        return switch (known.following()) {
            case NAME_AND_ARGUMENTS ->
                names().filter(known.name().asMatchPredicate()).limit(1).toList();
            case OPTIONS -> List.of("--");
            case ARGUMENTS, ANYTHING -> List.of();
        };
    }

    /** Whether an argument stays one, whatever it holds. */
    boolean keepsArguments() {
        if (words.stream()
                .dropWhile(PERL.asMatchPredicate().negate())
                .anyMatch(PERL_ACTS_ON_ARGUMENTS.asMatchPredicate())) {
            return false;
        }
        Following following = program().map(Program::following).orElse(Following.OPTIONS);
        // A script that is an option's value, as with awk -f, ends no options.
        return takesText()
                ? following != Following.ANYTHING
                : following == Following.NAME_AND_ARGUMENTS
                        || !List.of("-f", "--file").contains(lastWord());
    }

    private Optional<Program> program() {
        return names().flatMap(name -> KNOWN.stream()
                        .filter(known -> known.name().matcher(name).matches()))
                .findFirst();
    }

    /** From the last but one back to the first, since a program may be started through others. */
    private Stream<String> names() {
        return IntStream.range(1, words.size())
                .mapToObj(back -> words.get(words.size() - 1 - back))
                .map(word -> word.substring(word.lastIndexOf('/') + 1));
    }

    private String lastWord() {
        return words.get(words.size() - 1);
    }
}
