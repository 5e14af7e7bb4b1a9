package muster.coordinator.engine.steps;

import java.util.Comparator;
import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.run.Run;
import muster.coordinator.model.LocalPath;
import muster.coordinator.model.LocalPath.Steering;
import muster.coordinator.plan.PathSpelling;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Reference;
import muster.coordinator.plan.Step;
import muster.coordinator.plan.Template;
import muster.protocol.util.HomePath;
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

    private static final String HOME = "it would choose a home folder";
    private static final String NOT_PLAIN = "it holds '/' or starts with '.'";

    private final Run run;
    private final Nodes nodes;
    private final Job job;
    private final Step step;
    private final Values values;
    private @Nullable Obstacle refused;

    PathRules(Run run, Nodes nodes, Job job, Step step, Values values) {
        this.run = run;
        this.nodes = nodes;
        this.job = job;
        this.step = step;
        this.values = values;
    }

    /** For a step that is about to run. One that has run already is not held against its node. */
    void enforce() {
        // A hook that could not be stored would hold up its node.
        if (step.phase() != Phase.LEAVE) {
            PathSpelling.problemOf(step)
                    .ifPresent(problem -> values.block(Obstacle.badInput(step.label() + " " + problem)));
        }
        if (refused != null) {
            values.block(refused);
        }
    }

    /** @param name of the file on the node, which it keeps in a folder */
    LocalPath ofFetch(String name) {
        LocalPath to = onCoordinator(step.action().localPath(), Use.FETCH);
        Steering named = step.action().path().references().stream()
                .map(this::steeringOf)
                .max(Comparator.naturalOrder())
                .orElse(Steering.PLAN);
        return new LocalPath(to.text(), to.steering(), new LocalPath(name, named));
    }

    LocalPath onCoordinator(Template template, Use use) {
        StringBuilder path = new StringBuilder(template.texts().get(0));
        Steering most = Steering.PLAN;
        Reference first = null;
        int from = 0;
        for (int index = 0; index < template.references().size(); index++) {
            Reference reference = template.references().get(index);
            String text = values.of(reference).text();
            Steering steering = steeringOf(reference);
            // At once for a path that is read, which is digested before its step is decided on.
            if (steering != Steering.PLAN && (use == Use.READ || use == Use.FETCH) && !isPlain(text)) {
                values.block(refusal(reference, "a coordinator path", NOT_PLAIN));
            } else if (steering == Steering.NODE && !isPlain(text)) {
                refused = refusal(reference, "a coordinator path", NOT_PLAIN);
            }
            if (steering == Steering.NODE && leadsHome(path, text)) {
                values.block(refusal(reference, "a coordinator path", HOME));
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
            refused = refusal(
                    first,
                    "a coordinator path",
                    "a node's own word never chooses a folder there. Put it in the file's name, or take it from a var or a step with `where: coordinator`");
        }
        return new LocalPath(path.toString(), use == Use.ENTER && most == Steering.NODE ? Steering.OPERATOR : most);
    }

    /** A joiner or a departed node does not lead its leader out of the folder that the plan names. */
    void checkOnLeader(Template template) {
        template.references().stream()
                .limit(1)
                .filter(reference ->
                        reference.scope() == Reference.Scope.PEER && run.plan().isNodesOutput(reference))
                .filter(reference ->
                        leadsHome(template.texts().get(0), values.of(reference).text()))
                .forEach(reference -> refused =
                        refusal(reference, "a path on " + job.executor().name(), HOME));
        template.references().stream()
                .filter(reference ->
                        reference.scope() == Reference.Scope.PEER && run.plan().isNodesOutput(reference))
                .filter(reference -> !isPlain(values.of(reference).text()))
                .forEach(reference -> refused =
                        refusal(reference, "a path on " + job.executor().name(), NOT_PLAIN));
    }

    private Steering steeringOf(Reference reference) {
        if (reference.scope() != Reference.Scope.VAR && reference.varName().isPresent()) {
            return Steering.OPERATOR;
        }
        boolean nodesWord =
                switch (reference.scope()) {
                    case VAR, SECRET -> false;
                    case ROLE -> !reference.name().endsWith(".count");
                    case INIT, ADMIT, FINISH -> run.plan().isNodesOutput(reference);
                    case NODE -> isOwnWord(job.executor(), reference);
                    case PEER -> isOwnWord(job.subject(), reference);
                    case VIA ->
                        isOwnWord(
                                nodes.named(values.of(new Reference(Reference.Scope.VIA, "name"))
                                        .text()),
                                reference);
                };
        boolean fixed = reference.scope() == Reference.Scope.VAR || reference.scope() == Reference.Scope.SECRET;
        return nodesWord ? Steering.NODE : fixed ? Steering.PLAN : Steering.OPERATOR;
    }

    private boolean isOwnWord(@Nullable Node node, Reference reference) {
        return switch (reference.name()) {
            case "role" -> false;
            case "name" -> node == null || node.machine().namedItself();
            case "address" -> node == null || node.reportsItsAddress();
            default -> run.plan().isNodesOutput(reference);
        };
    }

    private static boolean leadsHome(CharSequence before, String text) {
        return before.toString().indexOf('/') < 0 && HomePath.of(before + text).isPresent();
    }

    private static boolean isPlain(String text) {
        return !text.contains("/") && !text.startsWith(".") && text.indexOf(0) < 0;
    }

    private Obstacle refusal(Reference reference, String where, String why) {
        return Obstacle.badInput(step.label() + " cannot use " + reference + " in " + where + ": " + why);
    }
}
