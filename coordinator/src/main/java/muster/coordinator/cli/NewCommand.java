package muster.coordinator.cli;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.Resources;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.plan.PlanSource;
import muster.protocol.Names;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        description = "Start a project: a plan, a node list and a key.",
        footer = {"  muster new", "  muster new --recipe etcd my-etcd"})
final class NewCommand extends Subcommand {
    @Option(names = "--recipe", paramLabel = "NAME", description = "Start from a built-in plan; see `muster recipe`.")
    @Nullable
    String recipe;

    @Parameters(arity = "0..1", paramLabel = "FOLDER", description = "Where to put it (default: beside --plan).")
    @Nullable
    Path folder;

    @Override
    Exit run(Project project) throws IOException {
        if (folder != null) {
            project.options().plan = folder.resolve("muster.yaml").toString();
        }
        Path planFile = project.paths().planFile();
        if (Files.exists(planFile)) {
            throw MusterException.refused(
                    planFile + " exists, and is left as it is. Start in another folder: muster new FOLDER");
        }
        String fromFolder = String.valueOf(
                        SafeFiles.folderOf(planFile).normalize().getFileName())
                .replaceAll("[^A-Za-z0-9_-]+", "-");
        String cluster = project.options().cluster;
        String name = cluster != null
                ? cluster
                : Names.isValid(fromFolder) && !fromFolder.equals("null") ? fromFolder : "demo";
        if (!Names.isValid(name)) {
            throw MusterException.usage("--cluster must be " + Names.RULE);
        }
        String text = "cluster: " + name + "\n" + (recipe == null ? Resources.text("starter.yaml") : extension(recipe));
        Plan plan = PlanReader.read(new PlanSource(planFile.toString(), text, "", Map.of()));
        Files.createDirectories(SafeFiles.folderOf(planFile));
        List<Path> written = new ArrayList<>(List.of(Files.writeString(planFile, text, StandardOpenOption.CREATE_NEW)));
        if (!Files.exists(planFile.resolveSibling("nodes.yaml"))) {
            written.add(Files.writeString(
                    planFile.resolveSibling("nodes.yaml"), nodes(plan), StandardOpenOption.CREATE_NEW));
        }
        if (!Files.exists(project.paths().keyFile())) {
            KeygenCommand.writeKey(project.paths().keyFile());
            written.add(project.paths().keyFile());
        }
        Path ignore = planFile.resolveSibling(".gitignore");
        if (!Files.exists(ignore) || !Text.fromBytes(Files.readAllBytes(ignore)).contains("muster.key")) {
            written.add(Files.writeString(
                    ignore,
                    (Files.exists(ignore) ? "\n" : "") + "muster.key\n.muster/\n",
                    StandardOpenOption.CREATE,
                    StandardOpenOption.APPEND));
        }
        Muster.OUT.print("Wrote " + written.stream().map(Path::toString).collect(Collectors.joining(", ")) + ".\n"
                + """
                Keep the key secret, and keep a copy: nothing else can reach this cluster's nodes.

                Next%s:
                  1. Boot each machine with the output of: muster user-data --role %s --node %s1
                  2. Put their addresses in nodes.yaml.
                  3. muster up""".formatted(folder == null ? "" : ", in " + folder, plan.leader(), plan.leader()));
        return Exit.DONE;
    }

    /** The recipe's own vars, commented out, show what can be set. */
    private static String extension(String name) {
        Matcher vars = Pattern.compile("(?m)^vars:\n((?: .*\n)+)").matcher(RecipeCommand.text(name));
        return "recipe: " + name + "   # `muster recipe " + name + "` shows its steps\n"
                + (vars.find() ? "\nvars:\n" + vars.group(1).replaceAll("(?m)^  (?!#)", "  # ") : "");
    }

    private static String nodes(Plan plan) {
        StringBuilder out =
                new StringBuilder("# Replace these with your machines. Terraform can pass the list instead.\n");
        int host = 10;
        for (String role : plan.roles().keySet()) {
            for (int number = 1; number <= (role.equals(plan.leader()) ? 3 : 1); number++) {
                out.append(role)
                        .append(number)
                        .append(": {role: ")
                        .append(role)
                        .append(", address: 192.0.2.")
                        .append(++host)
                        .append("}\n");
            }
        }
        return out.toString();
    }
}
