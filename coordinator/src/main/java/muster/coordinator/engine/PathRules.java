package muster.coordinator.engine;

import java.util.function.Function;
import muster.coordinator.engine.LocalPath.Steering;
import muster.coordinator.plan.Reference;
import muster.coordinator.plan.Step;
import muster.coordinator.plan.Template;
import muster.coordinator.state.Cause;
import org.jspecify.annotations.Nullable;

/** How far a value from a node may steer a path on another machine. */
final class PathRules {
    /** What is done with the path. */
    enum Use {
        /** A {@code source} or a trigger. */
        READ,
        FETCH,
        /** The {@code file} of a step beside the coordinator. */
        WRITE,
        /** The {@code dir} of such a step. */
        ENTER
    }

    private final Cluster cluster;
    private final Job job;
    private final Step step;
    private final Function<Reference, String> values;

    PathRules(Cluster cluster, Job job, Step step, Function<Reference, String> values) {
        this.cluster = cluster;
        this.job = job;
        this.step = step;
        this.values = values;
    }

    /** Throws {@link Resolver.Blocked} if a node's value would choose a folder. */
    LocalPath onCoordinator(Template template, Use use) {
        StringBuilder path = new StringBuilder(template.texts().get(0));
        Steering most = Steering.PLAN;
        Reference first = null;
        int from = 0;
        for (int index = 0; index < template.references().size(); index++) {
            Reference reference = template.references().get(index);
            String text = values.apply(reference);
            Steering steering = steeringOf(reference);
            if (steering == Steering.NODE || (steering == Steering.OPERATOR && (use == Use.READ || use == Use.FETCH))) {
                requirePlain(reference, text, "a coordinator path");
            }
            // No two nodes share a name, so each may have a folder to write into.
            if (first == null && steering == Steering.NODE && (use == Use.READ || reference.isOutput())) {
                first = reference;
                from = path.length();
            }
            most = steering.compareTo(most) > 0 ? steering : most;
            path.append(text).append(template.texts().get(index + 1));
        }
        if (first != null && (use == Use.ENTER || path.indexOf("/", from) >= 0)) {
            throw refusal(first, "a coordinator path", "a node's own word may name a file there, and never a folder");
        }
        return new LocalPath(path.toString(), use == Use.ENTER && most == Steering.NODE ? Steering.OPERATOR : most);
    }

    /** A joiner or a departed node does not lead its leader out of the folder that the plan names. */
    void checkOnLeader(Template template) {
        template.references().stream()
                .filter(reference -> reference.scope() == Reference.Scope.PEER
                        && cluster.plan().isNodesOutput(reference))
                .forEach(reference ->
                        requirePlain(reference, values.apply(reference), "a path on " + job.executor().name));
    }

    private Steering steeringOf(Reference reference) {
        boolean nodesWord =
                switch (reference.scope()) {
                    case VAR, SECRET -> false;
                    case ROLE -> !reference.name().endsWith(".count");
                    case INIT, ADMIT, FINISH -> cluster.plan().isNodesOutput(reference);
                    case NODE -> isOwnWord(job.executor(), reference);
                    case PEER -> isOwnWord(job.subject(), reference);
                    case VIA ->
                        isOwnWord(
                                cluster.byName.get(values.apply(new Reference(Reference.Scope.VIA, "name"))),
                                reference);
                };
        boolean fixed = reference.scope() == Reference.Scope.VAR || reference.scope() == Reference.Scope.SECRET;
        return nodesWord ? Steering.NODE : fixed ? Steering.PLAN : Steering.OPERATOR;
    }

    private boolean isOwnWord(@Nullable Node node, Reference reference) {
        return switch (reference.name()) {
            case "role" -> false;
            case "name" -> node == null || node.namedItself();
            case "address" -> node == null || cluster.reportsItsAddress(node);
            default -> cluster.plan().isNodesOutput(reference);
        };
    }

    private void requirePlain(Reference reference, String text, String where) {
        if (text.contains("/") || text.startsWith(".") || text.indexOf(0) >= 0) {
            throw refusal(reference, where, "it holds '/' or starts with '.'");
        }
    }

    private Resolver.Blocked refusal(Reference reference, String where, String why) {
        return new Resolver.Blocked(
                Cause.BAD_INPUT, step.label() + " cannot use " + reference + " in " + where + ": " + why, false);
    }
}
