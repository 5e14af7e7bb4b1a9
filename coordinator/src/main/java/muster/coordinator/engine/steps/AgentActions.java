package muster.coordinator.engine.steps;

import static java.util.regex.Pattern.compile;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import muster.protocol.Task;

/** Puts {@code args} and an interpreter that takes text into a plain script or command. */
final class AgentActions {
    /** Programs, and the last option after which they take a program's text. For any other, it is followed by a file. */
    private static final Map<Pattern, Pattern> TAKING_TEXT = Map.of(
            compile("(ba|da|a|k|z|fi)?sh|su|runuser|flock"), compile("-[a-z]*c|--command"),
            compile("(python|pypy)[0-9.]*|psql"), compile("-[A-Za-z]*c|--command"),
            compile("(perl|ruby|lua)[0-9.]*|node(js)?|Rscript|mysql"), compile("-[a-z]*[eE]|--eval"),
            compile("php[0-9.]*"), compile("-r"),
            compile("pwsh|powershell"), compile("(?i)-c(ommand)?"));

    private static final Pattern SHELL = compile("(ba|da|a|k|z)?sh");

    private AgentActions() {}

    static Task.Action of(Task.Action action, List<String> args) {
        if (action.kind() != Task.Kind.SCRIPT) {
            return action;
        }
        List<String> argv = new ArrayList<>(action.argv());
        Optional<String> program = takingText(argv);
        if (program.isPresent()) {
            argv.add(action.text());
            if (!args.isEmpty() && SHELL.matcher(program.get()).matches()) {
                argv.add(program.get());
            }
            argv.addAll(args);
            return Task.Action.command(argv);
        }
        if (args.isEmpty()) {
            return action;
        }
        // An agent puts the script's path last, and a shell moves it ahead of the arguments.
        String script = "\"${" + (argv.size() + args.size() + 1) + "}\"";
        String moved = "exec " + words(1, argv.size()) + " " + script + " " + words(argv.size() + 1, args.size());
        argv.set(0, argv.get(0).equals("sh") ? "/bin/sh" : argv.get(0));
        argv.addAll(0, List.of("/bin/sh", "-c", moved, "sh"));
        argv.addAll(args);
        return Task.Action.script(action.text(), argv);
    }

    private static Optional<String> takingText(List<String> interpreter) {
        String option = interpreter.get(interpreter.size() - 1);
        for (int index = interpreter.size() - 2; index >= 0; index--) {
            String program =
                    interpreter.get(index).substring(interpreter.get(index).lastIndexOf('/') + 1);
            for (Map.Entry<Pattern, Pattern> known : TAKING_TEXT.entrySet()) {
                if (known.getKey().matcher(program).matches()) {
                    return Optional.of(program)
                            .filter(unused -> known.getValue().matcher(option).matches());
                }
            }
        }
        return Optional.empty();
    }

    private static String words(int first, int count) {
        return IntStream.range(first, first + count)
                .mapToObj(number -> "\"${" + number + "}\"")
                .collect(Collectors.joining(" "));
    }
}
