package muster.coordinator.plan;

import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import muster.protocol.Task;
import muster.protocol.util.Digests;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;

/** Reads the steps of one phase. */
final class StepReader {
    /** Gives the text of a {@code script}. */
    interface Scripts {
        String read(String path) throws IOException;
    }

    private static final List<String> ACTIONS = List.of("run", "script", "file", "fetch", "reboot", "stay_if");
    private static final List<String> FOR_ALL =
            List.of("name", "env", "dir", "user", "unless", "retry", "timeout", "on_failure", "triggers", "where");
    private static final List<String> FOR_COMMANDS =
            List.of("stdin", "interpreter", "output", "outputs", "raw", "public");
    private static final List<String> FOR_FILES = List.of("content", "source", "mode", "owner");
    static final List<String> KEYS = Stream.of(ACTIONS, FOR_ALL, FOR_COMMANDS, FOR_FILES, List.of("to"))
            .flatMap(List::stream)
            .toList();

    static final Pattern IDENTIFIER = Pattern.compile("[A-Za-z_][A-Za-z0-9_-]{0,62}");
    private static final Pattern SHELL = Pattern.compile("(.*/)?(sh|bash|dash|ash|ksh|zsh)");
    private static final Pattern DOTTED =
            Pattern.compile("(?<!\\$)\\$\\{\\s*([A-Za-z]{2,12})\\.([\\w.-]{1,200})\\s*\\}");
    private static final List<String> SCOPES =
            Stream.of(Reference.Scope.values()).map(Text::lower).toList();

    private final Problems problems;
    private final Scripts scripts;

    StepReader(Problems problems, Scripts scripts) {
        this.problems = problems;
        this.scripts = scripts;
    }

    List<Step> read(Phase phase, List<Yaml> items) {
        List<Step> steps = new ArrayList<>();
        Set<String> names = new HashSet<>();
        for (Yaml item : items) {
            if (item instanceof Yaml.Scalar command) {
                problems.error(
                        item.place(), "a step must be a mapping", "Write: - run: " + Text.shorten(command.text(), 60));
                continue;
            }
            Fields fields = Fields.of(item, "a step", problems).allowing(KEYS, "in a step");
            Optional<String> name = fields.text("name").map(text -> Text.shorten(Text.printable(text.strip()), 80));
            if (name.isPresent() && !names.add(name.get())) {
                fields.error(
                        "name",
                        "two " + phase.key() + " steps are named '" + name.get() + "'",
                        "Rename one: a name is how a step is remembered.");
            }
            steps.add(step(phase, fields, name.orElse("")));
        }
        return steps;
    }

    /** Gives the steps of a whole phase their final ids, labels and positions. */
    static List<Step> number(List<Step> steps) {
        List<Step> numbered = new ArrayList<>();
        Map<String, Integer> seen = new HashMap<>();
        for (Step step : steps) {
            int twin = seen.merge(step.id(), 1, Integer::sum);
            int number = numbered.size() + 1;
            String label = step.phase().key() + "/" + (step.label().isEmpty() ? String.valueOf(number) : step.label());
            numbered.add(step.renumbered(
                    twin == 1 ? step.id() : step.id() + "#" + twin, label, "step " + number + " of " + steps.size()));
        }
        return numbered;
    }

    private Step step(Phase phase, Fields fields, String name) {
        String kind = kindOf(phase, fields);
        Step.Action action = action(kind, fields);
        Step.Where where = Step.Where.valueOf(fields.choice("where", "node", "leader", "coordinator")
                .orElse("node")
                .toUpperCase(Locale.ROOT));
        PhaseRules.check(phase, kind, where, fields);
        if (where == Step.Where.COORDINATOR
                && (phase == Phase.LEAVE
                        || !(kind.equals("run") || kind.equals("script") || action.kind() == Task.Kind.WRITE))) {
            fields.error(
                    "where",
                    "this step cannot run beside the coordinator",
                    phase == Phase.LEAVE
                            ? "Move it to 'evict': leave hooks run with no coordinator in reach."
                            : "Remove 'where', or use 'run'.");
        }
        if (phase == Phase.LEAVE
                && Set.of(Task.Kind.RECEIVE, Task.Kind.SEND, Task.Kind.REBOOT).contains(action.kind())) {
            fields.error(
                    kind,
                    "a leave hook cannot transfer files or reboot",
                    "Use 'run', or 'file' with 'content': leave hooks run with no coordinator in reach.");
        }
        String identity = name.isEmpty()
                ? Digests.of(List.of(
                                kind,
                                action.text().toString(),
                                action.argv().toString(),
                                action.path().toString()))
                        .substring(0, 12)
                : name;
        return new Step(
                phase.idPrefix() + identity,
                name,
                "",
                phase,
                action,
                context(fields),
                fields.scalar("unless").map(text -> shellText(text, "unless")).orElse(null),
                capture(phase, fields),
                fields.millis("retry").orElse(phase == Phase.READY ? 300_000L : 0L),
                fields.limit("timeout").orElse(phase.isProbe() ? 60_000L : 600_000L),
                fields.choice("on_failure", "fail", "continue")
                        .map("continue"::equals)
                        .orElse(phase == Phase.LEAVE),
                triggers(phase, fields),
                where);
    }

    private String kindOf(Phase phase, Fields fields) {
        List<String> given = ACTIONS.stream().filter(fields::has).toList();
        if (given.size() != 1) {
            // A misspelt action has been reported already.
            if (!given.isEmpty() || KEYS.containsAll(fields.keys())) {
                problems.error(
                        fields.place(),
                        given.isEmpty()
                                ? "this step does nothing"
                                : "this step has both '" + given.get(0) + "' and '" + given.get(1) + "'",
                        "Give each step exactly one of: run, script, file, fetch, reboot.");
            }
            return given.isEmpty() ? "run" : given.get(0);
        }
        String kind = given.get(0);
        List<String> own =
                switch (kind) {
                    case "run", "script" -> FOR_COMMANDS;
                    case "file" -> FOR_FILES;
                    case "fetch" -> List.of("to");
                    default -> List.of();
                };
        for (String key : fields.keys()) {
            boolean unusedContext = !Set.of("run", "script", "stay_if").contains(kind)
                    && !fields.has("unless")
                    && Set.of("env", "dir", "user").contains(key);
            boolean uncertainCheck = kind.equals("stay_if")
                    && Set.of("unless", "retry", "on_failure").contains(key);
            if (unusedContext
                    || uncertainCheck
                    || (KEYS.contains(key) && !ACTIONS.contains(key) && !FOR_ALL.contains(key) && !own.contains(key))) {
                fields.error(
                        key,
                        "'" + key + "' has no meaning in a '" + kind + "' step",
                        kind.equals("file") && key.equals("user") ? "Use 'owner'." : "Remove it.");
            }
        }
        if (kind.equals("stay_if") && phase != Phase.LEAVE) {
            fields.error(kind, "'stay_if' belongs in 'leave'", "Use 'unless' to skip a step.");
        }
        if (kind.equals("reboot") && !phase.mayReboot()) {
            fields.error(
                    kind,
                    "'reboot' cannot be used in '" + phase.key() + "'",
                    "Move it to setup, init, join or configure.");
        }
        return kind;
    }

    private Step.Action action(String kind, Fields fields) {
        Template none = Template.EMPTY;
        return switch (kind) {
            case "file" -> file(fields);
            case "fetch" -> {
                if (!fields.has("to")) {
                    fields.error(
                            kind,
                            "'fetch' needs 'to'",
                            "Add the path to write beside the coordinator, such as to: out/${node.name}.conf");
                }
                yield new Step.Action(
                        Task.Kind.SEND,
                        none,
                        List.of(),
                        template(fields, kind).orElse(none),
                        template(fields, "to").orElse(none),
                        0,
                        null);
            }
            case "reboot" -> {
                if (!fields.flag(kind)) {
                    fields.error(kind, "'reboot' can only be true", "Remove the step, or guard it with 'unless'.");
                }
                yield new Step.Action(Task.Kind.REBOOT, none, List.of(), none, none, 0, null);
            }
            default -> command(kind, fields);
        };
    }

    private Step.Action command(String kind, Fields fields) {
        Template none = Template.EMPTY;
        if (kind.equals("run") && fields.value(kind).orElse(null) instanceof Yaml.Sequence list) {
            if (list.items().isEmpty() || fields.has("interpreter")) {
                fields.error(
                        kind,
                        "a list in 'run' is a program and its arguments",
                        "Give at least the program, and no 'interpreter'.");
            }
            return new Step.Action(
                    Task.Kind.ARGV,
                    none,
                    fields.scalars(kind).stream().map(this::template).toList(),
                    none,
                    none,
                    0,
                    null);
        }
        Yaml.Scalar body = fields.scalar(kind).orElse(new Yaml.Scalar("", false, fields.place()));
        if (kind.equals("script")) {
            try {
                body = new Yaml.Scalar(scripts.read(body.text()), true, new Place(body.text(), 0));
            } catch (IOException e) {
                fields.error(
                        kind,
                        "cannot read the script " + SafeFiles.describe(e),
                        "Give a path relative to the plan's folder.");
            }
        }
        List<String> interpreter = interpreter(fields, body.text());
        if (interpreter.stream().anyMatch(SHELL.asMatchPredicate())) {
            shellText(body, kind);
        } else if (kind.equals("run")) {
            shellText(body, "program");
        }
        return new Step.Action(
                kind.equals("stay_if") ? Task.Kind.STAY_IF : Task.Kind.SCRIPT,
                Template.literal(body.text().replace("\r\n", "\n")),
                interpreter.stream().map(Template::literal).toList(),
                none,
                none,
                0,
                null);
    }

    /** A shell named with no options gets {@code -e}, so that a failing line fails the step. */
    private static List<String> interpreter(Fields fields, String script) {
        List<String> words = new ArrayList<>(
                fields.scalars("interpreter").stream().map(Yaml.Scalar::text).toList());
        if (words.isEmpty() && script.startsWith("#!")) {
            words.add(script.lines().findFirst().orElse("").substring(2));
        }
        if (words.size() <= 1) {
            String line = words.isEmpty() || words.get(0).isBlank()
                    ? "sh"
                    : words.get(0).strip();
            words = new ArrayList<>(List.of(line.split("\\s+", -1)));
        }
        if (SHELL.matcher(words.get(words.size() - 1)).matches()) {
            words.add("-e");
        }
        return words;
    }

    private Step.Action file(Fields fields) {
        if (fields.has("content") == fields.has("source")) {
            fields.error(
                    "file",
                    "'file' needs exactly one of 'content' and 'source'",
                    "Use content: \"\" for an empty file.");
        }
        int mode = fields.parsed(
                        "mode",
                        text -> Optional.of(text)
                                .filter(digits -> digits.matches("(0o?)?[0-7]{3,4}"))
                                .map(digits -> Integer.parseInt(digits.replace("o", ""), 8)),
                        "Use octal digits, such as 0644.")
                .orElse(0600);
        return new Step.Action(
                fields.has("source") ? Task.Kind.RECEIVE : Task.Kind.WRITE,
                template(fields, "content").orElse(Template.EMPTY),
                List.of(),
                template(fields, "file").orElse(Template.EMPTY),
                template(fields, "source").orElse(Template.EMPTY),
                mode,
                template(fields, "owner").orElse(null));
    }

    private Step.Context context(Fields fields) {
        Fields given = fields.mapping("env");
        Map<String, Template> env = new TreeMap<>();
        for (String name : given.keys()) {
            if (!name.matches("[A-Za-z_][A-Za-z0-9_]*")) {
                given.error(name, "'" + name + "' cannot name an environment variable", "Use letters, digits and '_'.");
            }
            env.put(name, template(given, name).orElse(Template.EMPTY));
        }
        return new Step.Context(
                env,
                template(fields, "stdin").orElse(null),
                template(fields, "dir").orElse(null),
                template(fields, "user").orElse(null));
    }

    private Task.Capture capture(Phase phase, Fields fields) {
        boolean json = fields.has("outputs");
        String key = json ? "outputs" : "output";
        List<String> names = json
                ? fields.scalars(key).stream().map(Yaml.Scalar::text).toList()
                : fields.text(key).stream().toList();
        if (json && fields.has("output")) {
            fields.error(
                    key,
                    "this step has both 'output' and 'outputs'",
                    "Use 'output' for all of stdout, or 'outputs' for keys of a JSON object.");
        }
        for (String name : names) {
            if (!IDENTIFIER.matcher(name).matches()
                    || (ReferenceChecker.NODE_FACTS.contains(name) && phase != Phase.ADMIT && phase != Phase.FINISH)) {
                fields.error(
                        key,
                        "'" + name + "' cannot name an output",
                        "Use letters, digits, '_' and '-', and not name, role or address.");
            }
        }
        if (!names.isEmpty() && phase.isDeparture()) {
            fields.error(
                    key,
                    "nothing can use an output of '" + phase.key() + "'",
                    "Join the steps into one, and use a shell variable.");
        }
        if (fields.flag("raw") && !fields.has("output")) {
            fields.error("raw", "'raw' needs 'output'", "Add output: NAME, or remove it.");
        }
        if (fields.flag("public") && names.isEmpty()) {
            fields.error("public", "'public' needs 'output' or 'outputs'", "Add output: NAME, or remove it.");
        }
        return names.isEmpty()
                ? Task.Capture.NONE
                : new Task.Capture(names, json, fields.flag("raw"), !fields.flag("public"));
    }

    private List<Step.Trigger> triggers(Phase phase, Fields fields) {
        if (fields.has("triggers") && !phase.reruns()) {
            fields.error(
                    "triggers",
                    "'" + phase.key() + "' steps never run again, so they take no triggers",
                    "Move the step to 'configure' or 'finish'.");
        }
        List<Step.Trigger> triggers = new ArrayList<>();
        for (Yaml item : fields.list("triggers")) {
            if (item instanceof Yaml.Scalar value) {
                triggers.add(new Step.Trigger(
                        value.text().equals("always") ? Step.Trigger.Kind.ALWAYS : Step.Trigger.Kind.VALUE,
                        template(value)));
            } else {
                Fields path = Fields.of(item, "a trigger", problems).allowing(List.of("path"), "in a trigger");
                template(path, "path")
                        .ifPresent(value -> triggers.add(new Step.Trigger(Step.Trigger.Kind.PATH, value)));
            }
        }
        return triggers;
    }

    private Optional<Template> template(Fields fields, String key) {
        return fields.scalar(key).map(this::template);
    }

    private Template template(Yaml.Scalar value) {
        Matcher dotted = DOTTED.matcher(value.text());
        while (dotted.find()) {
            String written = dotted.group();
            String name = dotted.group(2);
            Place place = placeIn(value, dotted.start());
            Problems.nearest(dotted.group(1), SCOPES)
                    .map(scope -> "${" + scope + "." + name + "}")
                    .filter(meant -> !meant.equals(written))
                    .ifPresent(meant ->
                            problems.error(place, written + " is not a reference", "Did you mean " + meant + "?"));
        }
        return Template.parse(value.text(), value.place());
    }

    private String shellText(Yaml.Scalar script, String key) {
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
