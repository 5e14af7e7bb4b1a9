package muster.coordinator.cli.start;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.Resources;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.keys.KeygenCommand;
import muster.coordinator.cli.project.GitIgnore;
import muster.coordinator.cli.project.Project;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.plan.PlanSource;
import muster.coordinator.recipe.BuiltIn;
import muster.coordinator.recipe.RecipeSource;
import muster.protocol.Endpoint;
import muster.protocol.Names;
import muster.protocol.tls.Identity;
import muster.protocol.util.Json;
import muster.protocol.util.SafeFiles;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        description =
                "Start a project: a plan, a node list and a key. The cluster is named by --cluster, or after the folder.",
        footer = {"  muster new", "  muster new --recipe etcd my-etcd", "  muster new --terraform --cluster staging"})
public final class NewCommand extends Subcommand {
    @Option(
            names = "--recipe",
            paramLabel = "RECIPE",
            description = "Extend this recipe: a built-in one, a folder or a git source; see `muster recipe`.")
    @Nullable
    String recipe;

    @Option(
            names = "--terraform",
            description = "Write a Terraform project with the modules, in the place of a node list.")
    boolean terraform;

    @Parameters(arity = "0..1", paramLabel = "FOLDER", description = "Where to put it (default: beside --plan).")
    @Nullable
    Path folder;

    @Override
    public Exit run(Project project) throws IOException {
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
        Plan plan = recipe == null
                ? PlanReader.read(new PlanSource("starter", "cluster: c\n" + Resources.text("starter.yaml"), Map.of()))
                : RecipeCommand.read(recipe);
        String text = "cluster: " + name + "\nuser_data: 2   # `muster up` delivers the agent\n"
                + (recipe == null
                        ? Resources.text("starter.yaml")
                        : extension(recipe, plan, SafeFiles.folderOf(planFile)));
        if (!Identity.canName(name)) {
            throw MusterException.usage("--cluster may not end in a dot");
        }
        Map<String, String> files = terraform ? TerraformProject.files(plan, rolesByName(plan)) : Map.of();
        for (String file : files.keySet()) {
            if (Files.exists(planFile.resolveSibling(file))) {
                throw MusterException.refused(planFile.resolveSibling(file)
                        + " exists, and is left as it is. Start in another folder: muster new --terraform FOLDER");
            }
        }
        if (terraform && !planFile.endsWith("muster.yaml")) {
            throw MusterException.usage(
                    "with --terraform the plan is named muster.yaml. Name a folder in the place of --plan");
        }
        List<Path> written = new ArrayList<>(List.of(create(planFile, text)));
        if (!terraform && !Files.exists(planFile.resolveSibling("nodes.yaml"))) {
            written.add(create(planFile.resolveSibling("nodes.yaml"), nodes(plan)));
        }
        for (Map.Entry<String, String> file : files.entrySet()) {
            create(planFile.resolveSibling(file.getKey()), file.getValue());
            written.add(planFile.resolveSibling(file.getKey().split("/", -1)[0]));
        }
        GitIgnore ignore = GitIgnore.beside(planFile);
        boolean ignoresMore = ignore.add(ignored());
        if (!Files.exists(project.paths().keyFile())) {
            KeygenCommand.writeKey(project.paths().keyFile());
            written.add(project.paths().keyFile());
        }
        if (ignoresMore) {
            written.add(ignore.file());
        }
        Muster.OUT.print(
                "Wrote " + written.stream().distinct().map(Path::toString).collect(Collectors.joining(", ")) + ".\n"
                        + "Keep the key secret, and keep a copy: nothing else can reach this cluster's nodes.\n\nNext"
                        + (folder == null ? "" : ", in " + folder) + ":\n" + nextSteps(plan));
        return Exit.DONE;
    }

    private String nextSteps(Plan plan) {
        if (!terraform) {
            String needs = recipe == null
                    ? ""
                    : "     They need " + software()
                            + ": in the image, or from a cloud-config that you add with --cloud-config FILE.\n";
            return "  1. Boot a machine with each of these as its user data:\n"
                    + rolesByName(plan).entrySet().stream()
                            .map(node -> "       muster user-data --role %s --node %s\n"
                                    .formatted(node.getValue(), node.getKey()))
                            .collect(Collectors.joining())
                    + needs
                    + "  2. Put their addresses in nodes.yaml, and let this computer reach their port "
                    + Endpoint.AGENT_PORT + ".\n"
                    + "  3. muster up\n\n"
                    + "For machines that exist already, skip step 1, and before step 3 run: muster install --ssh USER";
        }
        return TerraformProject.runsOnStandIns(plan)
                ? "  1. terraform init && terraform apply, which forms it on stand-ins on this computer"
                        + (recipe == null ? "" : "; they need " + software() + " installed")
                        + "\n  2. terraform apply -var image=2, which moves it onto new ones\n  3. terraform destroy, and put real machines in machines.tf"
                : "  1. Put machines with " + software() + " in machines.tf.\n  2. terraform init && terraform apply";
    }

    private String software() {
        return BuiltIn.names().contains(recipe)
                ? BuiltIn.about(String.valueOf(recipe)).replaceFirst("[ :.].*", "")
                : "the recipe's software";
    }

    private List<String> ignored() {
        return Stream.concat(
                        Stream.of("muster.key*", ".muster/", "certs/", "key.pem", GitIgnore.DRAFTS),
                        terraform ? TerraformProject.IGNORED.stream() : Stream.of())
                .toList();
    }

    private static Path create(Path file, String text) throws IOException {
        Files.createDirectories(SafeFiles.folderOf(file));
        return Files.writeString(file, text, StandardOpenOption.CREATE_NEW);
    }

    /** The recipe's own vars, commented out, show what can be set. */
    private static String extension(String source, Plan recipe, Path project) {
        Matcher vars = Pattern.compile("(?m)^vars:\n((?: .*\n)+)")
                .matcher(requireNonNull(recipe.recipe()).text());
        String way = RecipeCommand.isLocal(source)
                ? project.normalize()
                        .relativize(Path.of(source).toAbsolutePath().normalize())
                        .toString()
                        .replaceFirst("^(?!\\.\\./)", "./")
                : source;
        if (way.equals("./")) {
            throw MusterException.usage(
                    "every node gets a recipe's whole folder, so a project needs its own: muster new --recipe " + source
                            + " FOLDER");
        }
        return "recipe: " + (way.matches("[\\w./-]+") ? way : Json.text(way))
                + (RecipeSource.isFolder(way) ? "\n" : "   # `muster recipe " + way + "` shows its steps\n")
                + (vars.find() ? "\nvars:\n" + vars.group(1).replaceAll("(?m)^  (?!#)", "  # ") : "");
    }

    private static Map<String, String> rolesByName(Plan plan) {
        Map<String, String> roles = new LinkedHashMap<>();
        plan.roles()
                .keySet()
                .forEach(role -> IntStream.rangeClosed(1, role.equals(plan.leader()) ? 3 : 1)
                        .forEach(number -> roles.put(role + number, role)));
        return roles;
    }

    private static String nodes(Plan plan) {
        StringBuilder out = new StringBuilder("""
                    # Replace these with your machines. Terraform can pass the list instead.
                    # When you replace or rebuild a machine, change its id: until then no other can take its name.
                    """);
        int host = 10;
        for (Map.Entry<String, String> node : rolesByName(plan).entrySet()) {
            out.append(node.getKey() + ": {role: " + node.getValue() + ", address: 192.0.2." + ++host + ", id: "
                    + node.getKey() + "-a}\n");
        }
        return out.toString();
    }
}
