package muster.coordinator.cli.inspect;

import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Collectors;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.project.Project;
import muster.coordinator.model.Value;
import muster.coordinator.plan.Problems;
import muster.protocol.util.Json;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        description = "Print the outputs of steps.",
        footer = {"  muster output", "  muster output init.token --show-secrets", "  muster output node.m1.id --json"})
public final class OutputCommand extends Subcommand {
    @Parameters(
            arity = "0..1",
            paramLabel = "NAME",
            description = "init.X, finish.X or node.NODE.X. Its value alone is printed.")
    @Nullable
    String name;

    @Option(names = "--json", description = "Print JSON. A hidden secret is null.")
    boolean json;

    @Option(names = "--show-secrets", description = "Print outputs that are not public, too.")
    boolean secrets;

    @Override
    public Exit run(Project project) {
        Map<String, Value> values = project.service("output")
                .ask(new Request.Outputs(secrets), Reply.Values.class)
                .values();
        if (name != null) {
            String text = one(values, name);
            Muster.OUT.write(
                    json
                            ? Json.text(text) + "\n"
                            : Muster.OUT.isLive() ? printable(text) : text.endsWith("\n") ? text : text + "\n");
        } else if (json) {
            Map<String, @Nullable String> shown = new TreeMap<>();
            values.forEach((key, value) -> shown.put(key, value.secret() && !secrets ? null : value.text()));
            Muster.OUT.write(Json.pretty(shown) + "\n");
        } else if (values.isEmpty()) {
            Muster.ERR.print("There are no outputs yet.");
        } else {
            values.forEach((key, value) -> Muster.OUT.print(key + " = "
                    + (value.secret() && !secrets
                            ? "(secret)"
                            : value.text().contains("\n") ? Json.text(value.text()) : value.text())));
        }
        return Exit.DONE;
    }

    private String one(Map<String, Value> values, String wanted) {
        Value value = values.get(wanted);
        if (value == null) {
            throw new MusterException(
                    values.isEmpty() ? Exit.FAILED : Exit.USAGE,
                    "there is no output '" + wanted + "'. "
                            + Problems.suggest(wanted, values.keySet(), "No step has made one yet; run `muster up`."));
        }
        if (value.secret() && !secrets) {
            throw MusterException.refused(wanted + " is secret. Add --show-secrets, or give its step `public: true`");
        }
        return value.text();
    }

    private static String printable(String text) {
        return text.lines().map(line -> Text.printable(line) + "\n").collect(Collectors.joining());
    }
}
