package muster.coordinator.trial;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.api.StatusReport;
import muster.coordinator.model.Cause;
import muster.coordinator.model.NodeState;
import muster.protocol.util.Json;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/** Runs {@code muster} in the test's own project, where no variable of the user's can point it at a real cluster. */
public record Driver(List<String> muster, Path project) {
    private static final Duration LIMIT = Duration.ofMinutes(20);
    private static final Pattern EXEC = Pattern.compile("muster exec --node (\\S+) -- (.+)");
    private static final Pattern REMOVE = Pattern.compile("muster remove ([\\w.-]*\\w)");

    /** The parts of a line of {@code --json} that a test reads. */
    private record Line(
            String event,
            @Nullable String kind,
            @Nullable String node,
            @Nullable String detail,
            @Nullable String reason,
            @Nullable String line,
            @Nullable String message,
            @Nullable StatusReport status) {
        /** As a person would have been shown it. */
        Stream<String> text() {
            return Stream.of(
                            reason,
                            line == null ? null : "| " + line,
                            kind == null ? null : kind + " " + detail,
                            message)
                    .filter(part -> part != null && !part.isEmpty())
                    .map(part -> (node == null ? "" : "[" + node + "] ") + part + "\n");
        }
    }

    /**
     * How a command that changes the cluster went.
     *
     * @param steps those that ran, each as "LABEL on NODE"
     */
    record Change(
            boolean succeeded,
            List<String> steps,
            String why,
            @Nullable StatusReport status) {}

    /** With the program that is running now. */
    public static Driver in(Path project) {
        List<String> command = new ArrayList<>(List.of(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-XX:+UseSerialGC",
                "-XX:TieredStopAtLevel=1",
                "-Xlog:disable",
                "-Dio.netty.jfr.enabled=false",
                // A stand-in has a coordinator at once, so warming up would only take its processor time.
                "-Dmuster.warmUpRounds=0"));
        Optional.ofNullable(System.getProperty("muster.classData")).ifPresent(command::add);
        Stream.of("java.library.path", "org.sqlite.lib.path")
                .filter(name -> System.getProperty(name) != null)
                .forEach(name -> command.add("-D" + name + "=" + System.getProperty(name)));
        command.addAll(List.of(
                "-jar",
                Path.of(System.getProperty("java.class.path")).toAbsolutePath().toString()));
        return new Driver(command, project);
    }

    /** The commands that a report tells an operator to run for its nodes, as arguments of {@code muster}. */
    public static List<List<String>> adviceIn(StatusReport report) {
        List<List<String>> commands = new ArrayList<>();
        for (StatusReport.NodeView node : report.nodes()) {
            Matcher exec = EXEC.matcher(String.valueOf(node.reason()));
            Matcher remove = REMOVE.matcher(String.valueOf(node.cause() == Cause.MOVED ? node.fix() : node.reason()));
            if (exec.find()) {
                commands.add(List.of(
                        "exec",
                        "--node",
                        exec.group(1),
                        "--",
                        exec.group(2).replaceFirst("^'(.*)'$", "$1").replace("'\\''", "'")));
            } else if (remove.find()) {
                commands.add(List.of("remove", remove.group(1)));
            }
        }
        return commands;
    }

    public Map<String, String> outputs() {
        return Json.fields(run(List.of("output", "--json", "--show-secrets")).out())
                .orElse(Map.of());
    }

    ProcessBuilder command(List<String> arguments) {
        ProcessBuilder builder = new ProcessBuilder(
                        Stream.concat(muster.stream(), arguments.stream()).toList())
                .directory(project.toFile());
        builder.environment().keySet().removeIf(name -> name.startsWith("MUSTER_") && !name.equals("MUSTER_AGENTS"));
        return builder;
    }

    Ran run(List<String> arguments) {
        return logged(arguments, Ran.of(command(arguments), "", LIMIT));
    }

    /** From the user's own folder, where the relative paths in their options and their ssh's config start. */
    Ran runInWorkingFolder(List<String> arguments) {
        ProcessBuilder builder = command(arguments).directory(null);
        builder.environment().put("MUSTER_PLAN", project.resolve("muster.yaml").toString());
        return logged(arguments, Ran.of(builder, "", LIMIT));
    }

    private Ran logged(List<String> arguments, Ran ran) {
        String shown = arguments.contains("--json")
                ? ran.out().lines().flatMap(Driver::parse).flatMap(Line::text).collect(Collectors.joining())
                : ran.out();
        String entry =
                "$ muster " + String.join(" ", arguments) + "\n" + shown + ran.err() + "exit " + ran.code() + "\n\n";
        try {
            Files.write(
                    project.resolve("muster.log"),
                    Text.toBytes(entry),
                    StandardOpenOption.CREATE,
                    StandardOpenOption.APPEND);
        } catch (IOException e) {
            throw new MusterException(Exit.FAILED, "cannot write the test's log: " + SafeFiles.describe(e));
        }
        return ran;
    }

    StatusReport check() {
        Ran ran = run(List.of("status", "--check", "--json", "--timeout", "5m"));
        try {
            return Json.read(ran.out(), StatusReport.class);
        } catch (IOException e) {
            throw new Broken("`muster status --check` failed: " + ran.lastWords());
        }
    }

    Change change(String... arguments) {
        Ran ran = run(Stream.concat(Stream.of(arguments), Stream.of("--json", "--timeout", "15m"))
                .toList());
        List<Line> lines = ran.out().lines().flatMap(Driver::parse).toList();
        Optional<Line> end =
                lines.stream().filter(line -> line.event().equals("end")).findFirst();
        return new Change(
                ran.succeeded(),
                lines.stream()
                        .filter(line -> "ran".equals(line.kind()))
                        .map(line -> String.valueOf(line.detail()).replaceFirst(": .*", "") + " on " + line.node())
                        .toList(),
                "`muster " + String.join(" ", arguments) + "` exited " + ran.code() + ": "
                        + end.map(Driver::why).orElse(ran.lastWords()),
                end.map(Line::status).orElse(null));
    }

    private static String why(Line end) {
        Stream<String> ofNodes = Stream.ofNullable(end.status())
                .flatMap(status -> status.nodes().stream())
                .filter(StatusReport.NodeView::needsAttention)
                .sorted(Comparator.comparing(node -> node.state() != NodeState.FAILED))
                .limit(2)
                .map(node -> node.name() + ": " + node.reason()
                        + node.logTail().stream()
                                .skip(Math.max(0, node.logTail().size() - 5))
                                .map(line -> "\n  | " + line)
                                .collect(Collectors.joining()));
        return Stream.concat(Stream.ofNullable(end.message()).filter(text -> !text.isEmpty()), ofNodes)
                .collect(Collectors.joining("\n"));
    }

    private static Stream<Line> parse(String line) {
        try {
            return Stream.of(Json.read(line, Line.class));
        } catch (IOException e) {
            return Stream.empty();
        }
    }
}
