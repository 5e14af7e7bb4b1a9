package muster.coordinator.plan;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.BiConsumer;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import muster.protocol.Task;

/**
 * The {@code service} step. In its {@link Step.Action}, the text is the name, {@code argv} the command, and {@code args} the
 * options of {@code muster-service keep}.
 */
public final class ServiceSteps {
    static final List<String> KEYS = List.of("command", "watch", "writes", "unit", "start");

    private static final Pattern NAME = Pattern.compile("[A-Za-z0-9_][\\w.-]{0,99}");

    private static final String FOR_THE_MANAGER = "MUSTER_SERVICE_";

    private ServiceSteps() {}

    /** The step's {@code env}, {@code dir} and {@code user} are the daemon's, and must not change how the step itself runs. */
    static Step.Context contextOf(Map<String, Template> env) {
        Map<String, Template> passed = new TreeMap<>();
        env.forEach((name, value) -> passed.put(name.startsWith(FOR_THE_MANAGER) ? name : "MUSTER_ENV_" + name, value));
        return new Step.Context(passed, null, null, null);
    }

    /** The units of those whose names are written out. */
    static Stream<String> unitsOf(Stream<Step> steps) {
        return steps.filter(step ->
                        step.isService() && step.action().text().references().isEmpty())
                .map(step -> step.action().text() + ".service");
    }

    static Step.Action read(Fields fields, ValueReader values) {
        Template name = fields.scalar("service")
                .map(given -> values.template(
                        new Yaml.Scalar(given.text().replaceFirst("\\.service$", ""), false, given.place())))
                .orElse(Template.EMPTY);
        if (!NAME.matcher(name.fill(reference -> "x")).matches()
                || name.toString().matches("muster-(agent|serve)")) {
            fields.error(
                    "service",
                    "'" + name + "' cannot name a service",
                    "Use letters, digits, '_', '.' and '-', and not the name of Muster's own units.");
        }
        List<Template> options = new ArrayList<>();
        BiConsumer<String, Template> add = (option, value) -> options.addAll(List.of(Template.literal(option), value));
        values.template(fields, "user").ifPresent(user -> add.accept("--user", user));
        values.template(fields, "dir").ifPresent(dir -> add.accept("--dir", dir));
        fields.mapping("env").keys().stream()
                .filter(variable -> !variable.startsWith(FOR_THE_MANAGER))
                .sorted()
                .forEach(variable -> add.accept("--env", Template.literal(variable)));
        fields.scalars("watch").forEach(file -> add.accept("--watch", values.template(file)));
        fields.scalars("writes").forEach(folder -> add.accept("--writes", values.template(folder)));
        Fields unit = fields.mapping("unit");
        for (String setting : unit.keys()) {
            if (!setting.matches("[A-Z][A-Za-z0-9]*")) {
                unit.error(
                        setting,
                        "'" + setting + "' is no setting of a unit",
                        "Use systemd's names for [Service], such as TimeoutStopSec.");
            }
            unit.scalars(setting)
                    .forEach(value -> add.accept(
                            "--unit",
                            values.template(new Yaml.Scalar(setting + "=" + value.text(), false, value.place()))));
        }
        if (fields.has("start") && !fields.flag("start")) {
            add.accept("--start", Template.literal("false"));
        }
        return new Step.Action(
                Task.Kind.SERVICE, name, command(fields, values), Template.EMPTY, Template.EMPTY, options);
    }

    private static List<Template> command(Fields fields, ValueReader values) {
        if (fields.list("command").isEmpty()) {
            fields.error(
                    "service",
                    "'service' needs 'command'",
                    "Give the program and its arguments, such as: command: [appd, --config, /etc/app.conf]");
        }
        return fields.value("command").orElse(null) instanceof Yaml.Scalar text
                ? Stream.of("/bin/sh", "-ec", values.shellText(text, "command"))
                        .map(Template::literal)
                        .toList()
                : fields.scalars("command").stream().map(values::template).toList();
    }
}
