package muster.coordinator.plan;

import java.util.Set;
import java.util.stream.Stream;
import muster.protocol.Task;

/** Warns where a node has a wide choice of the coordinator's files. What it may never reach is refused when the step runs. */
final class LocalPathChecker {
    private final Plan plan;
    private final Problems problems;

    LocalPathChecker(Plan plan, Problems problems) {
        this.plan = plan;
        this.problems = problems;
    }

    void check() {
        plan.steps().forEach(step -> {
            Step.Action action = step.action();
            check(step.local() ? action.path() : action.localPath(), action.kind() == Task.Kind.RECEIVE);
            if (step.where() == Step.Where.LEADER) {
                refuseLeadersOwn(step);
            }
            PathSpelling.problemOf(step)
                    .ifPresent(problem -> problems.warn(
                            PathSpelling.written(step).place(),
                            "this step " + problem,
                            step.phase() == Phase.LEAVE
                                    ? "It would write a file of that name."
                                    : "It fails when it has to run."));
        });
    }

    /** The file is an input of the step, and so cannot depend on which leader happens to run it. */
    private void refuseLeadersOwn(Step step) {
        Stream.concat(
                        Stream.of(step.action().localPath()),
                        step.triggers().stream()
                                .filter(trigger -> trigger.kind() == Step.Trigger.Kind.PATH)
                                .map(Step.Trigger::value))
                .forEach(path -> path.references().stream()
                        .filter(reference -> reference.scope() == Reference.Scope.NODE)
                        .forEach(reference -> problems.error(
                                path.place(),
                                reference + " is of whichever leader runs the step, so it cannot choose a local file",
                                "Did you mean ${peer." + reference.name() + "}?")));
    }

    private void check(Template path, boolean sent) {
        String before = path.texts().get(0);
        for (int index = 0; index < path.references().size(); index++) {
            Reference reference = path.references().get(index);
            String after = path.texts().get(index + 1);
            boolean output = plan.isNodesOutput(reference);
            if (output || isNodesName(reference)) {
                boolean besidePlan = !before.replaceFirst("^(\\./)+", "").contains("/");
                boolean namesFolder = path.texts().stream().skip(index + 1L).anyMatch(text -> text.contains("/"));
                boolean wholeName = before.endsWith("/") && after.isEmpty();
                if (output && namesFolder) {
                    problems.warn(
                            path.place(),
                            "a node chooses " + reference
                                    + ", which may not name a folder here, so this step fails when it has to run",
                            "Put it in the file's name, or take it from a var or a step with 'where: coordinator'.");
                } else if (besidePlan || (sent && (output || namesFolder || wholeName))) {
                    warn(path, reference, output, besidePlan, sent);
                }
            }
            before += (reference.scope() == Reference.Scope.VAR ? plan.vars().getOrDefault(reference.name(), "") : "x")
                    + after;
        }
    }

    private static boolean isNodesName(Reference reference) {
        return Set.of(Reference.Scope.NODE, Reference.Scope.PEER, Reference.Scope.VIA)
                        .contains(reference.scope())
                && Set.of("name", "address").contains(reference.name());
    }

    private void warn(Template path, Reference reference, boolean output, boolean besidePlan, boolean sent) {
        problems.warn(
                path.place(),
                (output ? "a node" : "a node that is not listed") + " chooses " + reference + ", and with it "
                        + (sent ? "what it is sent" : "what is written")
                        + (besidePlan ? " in the plan's own folder" : ""),
                "Keep such files in a folder that holds nothing else, as in: nodes/${node.name}.conf");
    }
}
