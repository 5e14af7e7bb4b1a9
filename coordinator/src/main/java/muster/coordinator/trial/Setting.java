package muster.coordinator.trial;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.stream.Collectors;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.pki.MasterKey;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Overrides;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.plan.Problems;
import muster.coordinator.plan.Recipe;
import muster.protocol.Membership;
import muster.protocol.util.Json;
import muster.protocol.util.SafeFiles;
import muster.steps.RecipeShelf;
import org.jspecify.annotations.Nullable;

/** The test's own project: a key, and a plan that extends a copy of the recipe. */
public final class Setting {
    static final String CLUSTER = "recipe-test";

    private record Role(@Nullable String leaveOn) {}

    private record PlanFile(
            String cluster, String userData, String recipe, Map<String, String> vars, Map<String, Role> roles) {}

    private final Path folder;
    private final Plan recipe;
    private final Map<String, String> vars;
    private volatile Plan plan;

    /** @param recipe as {@link PlanReader#readRecipe} gives it */
    public Setting(Path folder, Plan recipe, Map<String, String> vars) throws IOException {
        this.folder = folder;
        this.recipe = recipe;
        this.vars = new TreeMap<>(vars);
        RecipeShelf.write(requireNonNull(recipe.recipe()).files(), Files.createDirectory(folder.resolve("recipe")));
        SafeFiles.write(folder.resolve("muster.key"), (MasterKey.generate() + "\n").getBytes(UTF_8));
        plan = write();
    }

    public Path folder() {
        return folder;
    }

    Plan plan() {
        return plan;
    }

    Recipe.Test test() {
        return requireNonNull(recipe.recipe()).test();
    }

    boolean has(Phase phase) {
        return plan.leaderRole().has(phase);
    }

    boolean isGiven(String var) {
        return vars.containsKey(var);
    }

    void set(Map<String, String> more) {
        vars.putAll(more);
        plan = write();
    }

    void list(String file, List<Listing> nodes) {
        record Entry(
                String role,
                String address,
                @Nullable String connect,
                @Nullable String id,
                @Nullable Map<String, String> vars) {}
        save(
                file,
                nodes.stream()
                        .collect(Collectors.toMap(
                                Listing::name,
                                node -> new Entry(
                                        node.role(),
                                        String.valueOf(node.address()),
                                        Objects.toString(node.connect(), null),
                                        node.id(),
                                        node.vars()))));
    }

    private Plan write() {
        Map<String, Role> roles = new TreeMap<>();
        recipe.roles()
                .forEach((name, role) ->
                        roles.put(name, new Role(role.leaveOn() == Membership.LeaveOn.POWEROFF ? "stop" : null)));
        Path file = save("muster.yaml", new PlanFile(CLUSTER, "2", "./recipe", vars, roles));
        Problems problems = new Problems();
        Plan read = PlanReader.read(file, Overrides.NONE, problems);
        problems.throwIfAny();
        return read;
    }

    private Path save(String name, Object content) {
        try {
            return Files.writeString(folder.resolve(name), Json.pretty(content) + "\n");
        } catch (IOException e) {
            throw new MusterException(Exit.FAILED, "cannot write " + SafeFiles.describe(e));
        }
    }
}
