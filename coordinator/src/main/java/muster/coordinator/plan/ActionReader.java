package muster.coordinator.plan;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import muster.protocol.Task;
import muster.protocol.util.SafeFiles;

/** Reads what a step does. */
final class ActionReader {
    private static final Pattern SHELL = Pattern.compile("(.*/)?(sh|bash|dash|ash|ksh|zsh)");

    private final ValueReader values;
    private final LocalPaths scripts;

    ActionReader(ValueReader values, LocalPaths scripts) {
        this.values = values;
        this.scripts = scripts;
    }

    Step.Action read(String kind, Fields fields) {
        Template none = Template.EMPTY;
        return switch (kind) {
            case "file" -> file(fields);
            case "certificate" -> CertificateSteps.read(fields, values);
            case "service" -> ServiceSteps.read(fields, values);
            case "fetch" -> {
                values.template(fields, "to").ifPresent(to -> scripts.checkWritten(to, fields, "to"));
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
                        values.template(fields, kind).orElse(none),
                        values.template(fields, "to").orElse(none),
                        List.of());
            }
            case "reboot" -> {
                if (!fields.flag(kind)) {
                    fields.error(kind, "'reboot' can only be true", "Remove the step, or guard it with 'unless'.");
                }
                yield new Step.Action(Task.Kind.REBOOT, none, List.of(), none, none, List.of());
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
                    fields.scalars(kind).stream().map(values::template).toList(),
                    none,
                    none,
                    List.of());
        }
        Yaml.Scalar body = fields.scalar(kind).orElse(new Yaml.Scalar("", false, fields.place()));
        if (kind.equals("script")) {
            try {
                body = new Yaml.Scalar(scripts.read(body.text()), true, new Place(body.text(), 0));
            } catch (IOException e) {
                fields.error(
                        kind,
                        "cannot read the script " + SafeFiles.describe(e),
                        "Give a path relative to " + scripts.folderName()
                                + (body.text().contains(" ") ? ", and any arguments in 'args'." : "."));
            }
        }
        List<String> interpreter = interpreter(fields, body.text());
        if (interpreter.stream().anyMatch(SHELL.asMatchPredicate())) {
            values.shellText(body, kind);
        } else if (kind.equals("run")) {
            values.shellText(body, "program");
        }
        List<Template> args =
                fields.scalars("args").stream().map(values::template).toList();
        args.stream()
                .flatMap(arg -> arg.references().stream())
                .filter(reference -> (reference.isOutput() || reference.isCollected())
                        && !new Interpreter(interpreter).keepsArguments())
                .forEach(reference -> fields.error(
                        "args",
                        reference + " is what a node printed, and `" + String.join(" ", interpreter)
                                + "` could take it for an option or for code",
                        "Pass it with 'env' or 'stdin'."));
        return new Step.Action(
                kind.equals("stay_if") ? Task.Kind.STAY_IF : Task.Kind.SCRIPT,
                Template.literal(body.text().replace("\r\n", "\n")),
                interpreter.stream().map(Template::literal).toList(),
                none,
                none,
                args);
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
        if (Stream.of("content", "source", "template").filter(fields::has).count() != 1) {
            fields.error(
                    "file",
                    "'file' needs exactly one of 'content' and 'source', or a 'template' in their place",
                    "Use content: \"\" for an empty file.");
        }
        boolean keeps =
                fields.text("mode").filter(text -> text.strip().equals("keep")).isPresent();
        int mode = keeps
                ? 0600
                : fields.parsed(
                                "mode",
                                text -> Optional.of(text)
                                        .filter(digits -> digits.matches("(0o?)?[0-7]{3,4}"))
                                        .map(digits -> Integer.parseInt(digits.replace("o", ""), 8)),
                                "Use octal digits, such as 0644, or keep.")
                        .orElse(0600);
        Optional<Template> ofRecipe = sourceInRecipe(fields);
        return new Step.Action(
                fields.has("source") && ofRecipe.isEmpty() ? Task.Kind.RECEIVE : Task.Kind.WRITE,
                values.template(fields, "content")
                        .or(() -> templateFile(fields))
                        .or(() -> ofRecipe)
                        .orElse(Template.EMPTY),
                List.of(),
                fields.scalar("file")
                        .map(path ->
                                values.template(withNameOf(ofRecipe.isPresent() ? "source" : "template", path, fields)))
                        .orElse(Template.EMPTY),
                values.template(fields, "source")
                        .filter(unused -> ofRecipe.isEmpty())
                        .orElse(Template.EMPTY),
                mode,
                values.template(fields, "owner").orElse(null),
                keeps ? Task.ModeRule.KEEP : fields.has("mode") ? null : Task.ModeRule.DEFAULT,
                List.of());
    }

    /** A recipe's file is at hand, so it goes as content. */
    private Optional<Template> sourceInRecipe(Fields fields) {
        return values.template(fields, "source")
                .flatMap(path -> scripts.inRecipe(path, fields, "source").map(found -> {
                    try {
                        return Template.literal(scripts.read(path.toString()));
                    } catch (IOException folder) {
                        fields.error(
                                "source",
                                "a recipe's folders are on the node already",
                                "Copy it there: cp -R \"$MUSTER_RECIPE/" + path + "\" PLACE");
                        return Template.EMPTY;
                    }
                }));
    }

    /** A file keeps its name in a folder. */
    private static Yaml.Scalar withNameOf(String key, Yaml.Scalar path, Fields fields) {
        return fields.text(key)
                .filter(unused -> path.text().endsWith("/"))
                .map(template -> new Yaml.Scalar(
                        path.text() + template.substring(template.lastIndexOf('/') + 1), path.block(), path.place()))
                .orElse(path);
    }

    private Optional<Template> templateFile(Fields fields) {
        String path = fields.text("template").orElse(null);
        if (path == null) {
            return Optional.empty();
        }
        if (Template.REFERENCE.matcher(path).find()) {
            fields.error(
                    "template",
                    "a template is read with the plan, so its path cannot hold a reference",
                    "Write the path out, in a step of each role; or send the file as it is, with 'source'.");
            return Optional.empty();
        }
        try {
            return Optional.of(values.file(path, scripts.read(path)));
        } catch (IOException e) {
            fields.error(
                    "template",
                    "cannot read the template " + SafeFiles.describe(e),
                    "Give a text file, by its path from " + scripts.folderName() + ". Any other goes with 'source'.");
            return Optional.empty();
        }
    }
}
