package muster.coordinator.cli.start;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import muster.coordinator.Resources;
import org.jspecify.annotations.Nullable;

/** The Terraform files of {@code muster new --terraform}. */
final class TerraformProject {
    static final List<String> IGNORED =
            List.of(".machines/", ".terraform/", "*.tfstate", "*.tfstate.*", "terraform.tfstate.d/");

    private static final List<String> MODULES = List.of(
            "cluster/main.tf",
            "cluster/variables.tf",
            "cluster/up/main.tf",
            "cluster/up/files.tf",
            "cluster/up/renewal.tf",
            "user-data/main.tf",
            "user-data/variables.tf");

    private TerraformProject() {}

    /** These take over the one Docker or RabbitMQ of their machine, so no stand-in may form them. */
    static boolean runsOnStandIns(@Nullable String recipe) {
        return !"swarm".equals(recipe) && !"rabbitmq".equals(recipe);
    }

    /**
     * Their text, by path from the plan's folder.
     *
     * @param nodes roles by name
     */
    static Map<String, String> files(@Nullable String recipe, Map<String, String> nodes) {
        String listed = nodes.entrySet().stream()
                .map(node -> node.getKey() + " = \"" + node.getValue() + "\"")
                .collect(Collectors.joining(", ", "{ ", " }"));
        String main = Resources.text("project/main.tf.in");
        String machines = Resources.text("project/machines.tf.in");
        Map<String, String> files = new LinkedHashMap<>();
        if (runsOnStandIns(recipe)) {
            files.put("main.tf", main.replace("@NODES@", listed));
            files.put("machines.tf", machines.replace("@VARS@", recipe == null ? "" : varsOfStandIn(recipe)));
            files.put("stand-in.sh", Resources.text("project/stand-in.sh"));
        } else {
            files.put(
                    "main.tf",
                    main.replace("@NODES@", listed)
                            .replace("  source = ", "  count  = length(local.machines) == 0 ? 0 : 1\n  source = "));
            files.put(
                    "machines.tf",
                    "# Put the machines here. They need their user data, create_before_destroy, and a place in the list:\n"
                            + machines.substring(machines.indexOf("#\n"), machines.indexOf("\nlocals {"))
                            + "\nlocals {\n  machines = {}\n}\n");
        }
        MODULES.forEach(file -> files.put("modules/" + file, Resources.text("terraform/" + file)));
        return files;
    }

    private static String varsOfStandIn(String recipe) {
        return "\n      vars    = { start = \"process\", data_dir = \"${local.folder}/${terraform_data.node[name].id}/data\""
                + (recipe.equals("consul") ? ", client_addr = \"node\"" : "") + " }";
    }
}
