package muster.coordinator.plan;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import muster.protocol.Bundle;
import muster.protocol.Task;
import muster.protocol.util.Text;

/** Reads the steps of one phase. */
final class StepReader {
    /** Gives the text of a {@code script} or a {@code template}. */
    interface Scripts {
        String read(String path) throws IOException;
    }

    private static final List<String> ACTIONS =
            List.of("run", "script", "file", "fetch", "reboot", "stay_if", "certificate", "service");
    private static final List<String> FOR_ALL = List.of(
            "name",
            "env",
            "dir",
            "user",
            "unless",
            "retry",
            "timeout",
            "on_failure",
            "triggers",
            "where",
            "when",
            "last");
    private static final List<String> FOR_COMMANDS =
            List.of("stdin", "interpreter", "output", "outputs", "raw", "public");
    private static final List<String> FOR_FILES = List.of("content", "source", "template", "mode", "owner");
    static final List<String> KEYS = Stream.of(
                    ACTIONS,
                    FOR_ALL,
                    FOR_COMMANDS,
                    FOR_FILES,
                    CertificateSteps.KEYS,
                    ServiceSteps.KEYS,
                    List.of("to", "args"))
            .flatMap(List::stream)
            .toList();

    static final Pattern IDENTIFIER = Pattern.compile("[A-Za-z_][A-Za-z0-9_-]{0,62}");
    private final Problems problems;
    private final ValueReader values;

    private final Conditions conditions;
    private final Set<Step> last = Collections.newSetFromMap(new IdentityHashMap<>());

    StepReader(Problems problems, Conditions conditions) {
        this.conditions = conditions;
        this.problems = problems;
        this.values = new ValueReader(problems);
    }

    List<Step> read(Phase phase, List<Yaml> items, LocalPaths paths) {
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
            Step step = step(phase, fields, name.orElse(""), paths);
            conditions.note(step, fields);
            if (fields.flag("last")) {
                last.add(step);
            }
            steps.add(step);
        }
        return steps;
    }

    /** Those with {@code last} go after the others, whichever file each is from. */
    List<Step> inOrder(List<Step> steps) {
        return steps.stream().sorted(Comparator.comparing(last::contains)).toList();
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

    private Step step(Phase phase, Fields fields, String name, LocalPaths paths) {
        String kind = kindOf(phase, fields);
        Step.Action action = new ActionReader(values, paths).read(kind, fields);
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
        if (where == Step.Where.COORDINATOR && action.kind() == Task.Kind.WRITE) {
            paths.checkWritten(action.path(), fields, kind);
        }
        // A service is known by its own name, so that a new command does not make it a new step.
        String label = name.isEmpty() && kind.equals("service") ? action.text().toString() : name;
        return new Step(
                phase.idPrefix() + (label.isEmpty() ? action.digestAs(kind) : label),
                label,
                "",
                phase,
                action,
                kind.equals("service") ? ServiceSteps.contextOf(values.env(fields)) : context(fields),
                fields.scalar("unless")
                        .map(text -> values.shellText(text, "unless"))
                        .orElse(null),
                capture(phase, fields),
                fields.millis("retry").orElse(phase == Phase.READY ? 300_000L : 0L),
                fields.limit("timeout").orElse(phase.isProbe() ? 60_000L : 600_000L),
                fields.choice("on_failure", "fail", "continue")
                        .map("continue"::equals)
                        .orElse(phase == Phase.LEAVE),
                triggers(phase, fields, paths),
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
                        "Give each step exactly one of: run, script, file, fetch, certificate, service, reboot.");
            }
            return given.isEmpty() ? "run" : given.get(0);
        }
        String kind = given.get(0);
        List<String> own =
                switch (kind) {
                    case "run" -> FOR_COMMANDS;
                    case "script" ->
                        Stream.concat(FOR_COMMANDS.stream(), Stream.of("args")).toList();
                    case "file" -> FOR_FILES;
                    case "fetch" -> List.of("to");
                    case "service" -> ServiceSteps.KEYS;
                    case "certificate" ->
                        Stream.concat(CertificateSteps.KEYS.stream(), Stream.of("owner"))
                                .toList();
                    default -> List.of();
                };
        for (String key : fields.keys()) {
            boolean unusedContext =
                    !Set.of("run", "script", "stay_if", "service").contains(kind)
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
                        (kind.equals("file") || kind.equals("certificate")) && key.equals("user")
                                ? "Use 'owner'."
                                : kind.equals("run") && key.equals("args")
                                        ? "Pass values with 'env', or write 'run' as a list."
                                        : "Remove it.");
            }
        }
        if (kind.equals("stay_if") && phase != Phase.LEAVE) {
            fields.error(kind, "'stay_if' belongs in 'leave'", "Use 'unless' to skip a step.");
        }
        if (kind.equals("reboot") && !phase.mayReboot()) {
            fields.error(
                    kind,
                    "'reboot' cannot be used in '" + phase.key() + "'",
                    "Move it to setup, prepare, init, join or configure.");
        }
        return kind;
    }

    private Step.Context context(Fields fields) {
        return new Step.Context(
                values.env(fields),
                values.template(fields, "stdin").orElse(null),
                values.template(fields, "dir").orElse(null),
                values.template(fields, "user").orElse(null));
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

    private List<Step.Trigger> triggers(Phase phase, Fields fields, LocalPaths paths) {
        if (fields.has("triggers") && !phase.reruns()) {
            fields.error(
                    "triggers",
                    "'" + phase.key() + "' steps never run again, so they take no triggers",
                    "Move the step to 'prepare', 'configure' or 'finish'.");
        }
        List<Step.Trigger> triggers = new ArrayList<>();
        for (Yaml item : fields.list("triggers")) {
            if (item instanceof Yaml.Scalar value) {
                triggers.add(new Step.Trigger(
                        value.text().equals("always") ? Step.Trigger.Kind.ALWAYS : Step.Trigger.Kind.VALUE,
                        values.template(value)));
            } else {
                Fields trigger =
                        Fields.of(item, "a trigger", problems).allowing(List.of("path", "step"), "in a trigger");
                values.template(trigger, "path")
                        .map(path -> paths.inRecipe(path, trigger, "path")
                                .map(files -> new Step.Trigger(
                                        Step.Trigger.Kind.VALUE, Template.literal(Bundle.sumOf(files))))
                                .orElse(new Step.Trigger(Step.Trigger.Kind.PATH, path)))
                        .ifPresent(triggers::add);
                trigger.scalar("step")
                        .map(name -> new Template(List.of(name.text().strip()), List.of(), name.place(), false))
                        .ifPresent(name -> triggers.add(new Step.Trigger(Step.Trigger.Kind.STEP, name)));
            }
        }
        return triggers;
    }
}
