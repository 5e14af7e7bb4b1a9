package muster.coordinator.cli.keys;

import static java.util.Objects.requireNonNullElse;

import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import muster.coordinator.Exit;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.api.TokensReport;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.project.Project;
import muster.coordinator.view.Terminal;
import muster.protocol.util.Json;
import muster.protocol.util.Text;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        description =
                "List the enrolment tokens that nodes have used, the viewers, and what is revoked. It shows no secret.",
        footer = {"  muster tokens", "  muster tokens --json --server 10.0.0.5"})
public final class TokensCommand extends Subcommand {
    private static final int NODES_SHOWN = 8;

    @Option(names = "--json", description = "Print one JSON object.")
    boolean json;

    @Override
    public Exit run(Project project) {
        TokensReport report = project.service("tokens")
                .ask(new Request.Tokens(), Reply.Tokens.class)
                .report();
        if (json) {
            Muster.OUT.write(Json.pretty(report) + "\n");
            return Exit.DONE;
        }
        table(
                "No node has enrolled.",
                List.of("TOKEN", "STATE", "ROLES", "LAST USED", "NODES"),
                report.tokens().stream()
                        .map(token -> List.of(
                                token.name(),
                                token.revoked() ? "revoked" : token.nodes().isEmpty() ? "unused" : "in use",
                                String.join(",", token.roles()),
                                requireNonNullElse(token.lastUsed(), ""),
                                some(token.nodes()))));
        Muster.OUT.print(List.of(Terminal.line()));
        table(
                "No viewer is known.",
                List.of("VIEWER", "STATE", "EXPIRES"),
                report.viewers().stream()
                        .map(viewer -> List.of(viewer.name(), Text.lower(viewer.state()), viewer.expires())));
        Muster.OUT.print(List.of(Terminal.line()));
        table(
                "Nothing is revoked.",
                List.of("REVOKED", "KIND", "AT", "BY"),
                report.revocations().stream()
                        .map(gone -> List.of(
                                gone.name(),
                                gone.kind(),
                                requireNonNullElse(gone.at(), ""),
                                requireNonNullElse(gone.by(), ""))));
        return Exit.DONE;
    }

    private static String some(List<String> nodes) {
        return String.join(", ", nodes.subList(0, Math.min(NODES_SHOWN, nodes.size())))
                + (nodes.size() > NODES_SHOWN ? " and " + (nodes.size() - NODES_SHOWN) + " more" : "");
    }

    private static void table(String ifEmpty, List<String> heading, Stream<List<String>> body) {
        List<List<String>> rows = Stream.concat(Stream.of(heading), body).toList();
        if (rows.size() == 1) {
            Muster.OUT.print(ifEmpty);
            return;
        }
        int[] widths = IntStream.range(0, heading.size())
                .map(column -> rows.stream()
                                .mapToInt(row -> row.get(column).length())
                                .max()
                                .orElse(0)
                        + 2)
                .toArray();
        for (int index = 0; index < rows.size(); index++) {
            Terminal.Line line = Terminal.line();
            for (int column = 0; column < widths.length; column++) {
                line.pad(
                        index == 0 ? Terminal.Style.DIM : Terminal.Style.PLAIN,
                        rows.get(index).get(column),
                        widths[column]);
            }
            Muster.OUT.print(List.of(line));
        }
    }
}
