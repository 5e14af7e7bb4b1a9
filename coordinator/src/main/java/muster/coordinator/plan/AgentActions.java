package muster.coordinator.plan;

import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import muster.protocol.Task;

/** Puts {@code args} and an interpreter that takes text into a plain script or command. */
public final class AgentActions {
    private AgentActions() {}

    public static Task.Action of(Task.Action action, List<String> args) {
        if (action.kind() == Task.Kind.SERVICE) {
            List<String> command = Stream.of(
                            List.of("muster-service", "keep", action.text()), args, List.of("--"), action.argv())
                    .flatMap(List::stream)
                    .toList();
            return new Task.Action(action.kind(), "", command, "", 0, null);
        }
        if (action.kind() != Task.Kind.SCRIPT) {
            return action;
        }
        List<String> argv = new ArrayList<>(action.argv());
        Interpreter interpreter = new Interpreter(action.argv());
        if (interpreter.takesText()) {
            argv.add(action.text());
            if (!args.isEmpty()) {
                argv.addAll(interpreter.separator());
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

    private static String words(int first, int count) {
        return IntStream.range(first, first + count)
                .mapToObj(number -> "\"${" + number + "}\"")
                .collect(Collectors.joining(" "));
    }
}
