package muster.coordinator.cli.start;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;
import muster.coordinator.Resources;
import muster.coordinator.plan.Plan;
import muster.protocol.util.Json;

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

    static boolean runsOnStandIns(Plan plan) {
        return plan.recipe() == null || plan.recipe().test().standIn() != null;
    }

    /**
     * Their text, by path from the plan's folder.
     *
     * @param nodes roles by name
     */
    static Map<String, String> files(Plan plan, Map<String, String> nodes) {
        String listed = nodes.entrySet().stream()
                .map(node -> node.getKey() + " = \"" + node.getValue() + "\"")
                .collect(Collectors.joining(", ", "{ ", " }"));
        String main = Resources.text("project/main.tf.in");
        String machines = Resources.text("project/machines.tf.in");
        Map<String, String> files = new LinkedHashMap<>();
        if (runsOnStandIns(plan)) {
            files.put("main.tf", main.replace("@NODES@", listed));
            files.put("machines.tf", machines.replace("@VARS@", varsOfStandIn(plan)));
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

    private static String varsOfStandIn(Plan plan) {
        List<String> vars = new ArrayList<>();
        Optional.ofNullable(plan.recipe())
                .map(recipe -> recipe.test().standIn())
                .ifPresent(given -> given.forEach((name, value) ->
                        vars.add(name + " = " + Json.text(value).replaceAll("([$%])\\{", "$1$1{"))));
        if (plan.vars().containsKey("data_dir")) {
            vars.add("data_dir = \"${local.folder}/${terraform_data.node[name].id}/data\"");
        }
        return vars.isEmpty() ? "" : "\n      vars    = { " + String.join(", ", vars) + " }";
    }
}
