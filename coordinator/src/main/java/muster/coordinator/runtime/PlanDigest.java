package muster.coordinator.runtime;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.UUID;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.pki.ClusterKeys;
import muster.coordinator.plan.CertificateSteps;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.Reference;
import muster.coordinator.plan.Step;
import muster.coordinator.plan.Template;
import muster.protocol.Task;
import muster.protocol.util.Digests;
import muster.protocol.util.HomePath;
import muster.steps.Checksum;
import muster.steps.UserPaths;

/** A digest of a plan and the files that it sends or watches, by content alone. It tells Terraform when to run again. */
public final class PlanDigest {
    private static final int RUNS_IN_A_LIFETIME = 6;
    private static final String ANY = "\0";
    /** No file has this name. */
    private static final String UNSET = "\1";

    private PlanDigest() {}

    /** @param keys with which secrets' files count too, by a digest that is of no use without the key */
    public static String of(Plan plan, List<Listing> nodes, Path folder, Supplier<Optional<ClusterKeys>> keys)
            throws IOException {
        Set<String> patterns = new TreeSet<>();
        for (Step step : plan.steps().toList()) {
            if (step.action().kind() == Task.Kind.RECEIVE) {
                patterns.addAll(patterns(plan, nodes, step.action().localPath()));
            }
            for (Step.Trigger trigger : step.triggers()) {
                if (trigger.kind() == Step.Trigger.Kind.ALWAYS) {
                    return UUID.randomUUID().toString();
                } else if (trigger.kind() == Step.Trigger.Kind.PATH) {
                    patterns.addAll(patterns(plan, nodes, trigger.value()));
                }
            }
        }
        List<Object> inputs = new ArrayList<>(List.of(
                plan.source().text(), plan.recipeVariables(), plan.source().scripts()));
        // So that an apply with nothing else to do still renews certificates.
        CertificateSteps.shortestLifetime(plan, nodes)
                .ifPresent(lifetime ->
                        inputs.add(System.currentTimeMillis() / (lifetime.toMillis() / RUNS_IN_A_LIFETIME)));
        LocalFiles files = new LocalFiles();
        for (String pattern : patterns) {
            for (Path path : matches(folder, pattern)) {
                inputs.add(files.digest(path));
            }
        }
        for (Plan.Secret secret : new TreeMap<>(plan.secrets()).values()) {
            for (Path path :
                    secret.origin() == Plan.Secret.Origin.FILE ? matches(folder, secret.location()) : List.<Path>of()) {
                if (Files.isRegularFile(path) && Files.isReadable(path)) {
                    String content = Checksum.of(path);
                    keys.get().ifPresent(known -> inputs.add(known.tokens().disguise(content)));
                }
            }
        }
        return Digests.of(inputs);
    }

    /** A reference whose value is not known until the step runs stands for any name. */
    private static List<String> patterns(Plan plan, List<Listing> nodes, Template path) {
        return Stream.concat(
                        plan.roles().keySet().stream().map(role -> new Listing("", role, null, null, null)),
                        nodes.stream())
                .map(node -> path.fill(reference -> reference.scope() == Reference.Scope.VAR
                        ? plan.var(reference.name(), node.role(), node).orElse(UNSET)
                        : ANY))
                .toList();
    }

    /** A file that is missing may be one that an earlier step makes. */
    private static List<Path> matches(Path folder, String written) throws IOException {
        Optional<HomePath> inHome =
                HomePath.of(written).filter(path -> !path.user().contains(ANY));
        String pattern = inHome.map(HomePath::rest).orElse(written);
        List<Path> found = List.of(
                inHome.isPresent()
                        ? UserPaths.resolve(folder, "~" + inHome.get().user())
                        : pattern.startsWith("/") ? Path.of("/") : folder);
        for (String segment : pattern.split("/", -1)) {
            Pattern name = Pattern.compile(
                    Stream.of(segment.split(ANY, -1)).map(Pattern::quote).collect(Collectors.joining(".+")));
            List<Path> inside = new ArrayList<>();
            for (Path parent : found) {
                if (!segment.contains(ANY)) {
                    inside.add(parent.resolve(segment));
                } else if (Files.isDirectory(parent)) {
                    try (Stream<Path> children = Files.list(parent)) {
                        children.filter(child -> name.matcher(String.valueOf(child.getFileName()))
                                        .matches())
                                .sorted()
                                .forEach(inside::add);
                    }
                }
            }
            found = inside;
        }
        return found.stream().filter(Files::exists).toList();
    }
}
