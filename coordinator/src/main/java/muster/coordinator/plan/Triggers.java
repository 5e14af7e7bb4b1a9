package muster.coordinator.plan;

import java.util.ArrayList;
import java.util.List;
import java.util.Set;

/** Ties the steps of phases that run again to the earlier steps that they follow. */
final class Triggers {
    private final Problems problems;
    private final List<Step> earlier = new ArrayList<>();
    private final List<Step.Trigger> certificates = new ArrayList<>();
    private final Set<String> leftOut;

    /** @param leftOut the names of the steps that a {@code when} has switched off */
    Triggers(List<Step> setup, Set<String> leftOut, Problems problems) {
        this.problems = problems;
        this.leftOut = leftOut;
        setup.forEach(this::noteCertificate);
    }

    /** A certificate is an input of every step after it. A service looks again after any step, which may have written what it watches. */
    List<Step> link(List<Step> steps) {
        List<Step> linked = new ArrayList<>();
        for (Step step : steps) {
            List<Step.Trigger> triggers = new ArrayList<>();
            step.triggers()
                    .forEach(trigger -> triggers.addAll(
                            trigger.kind() == Step.Trigger.Kind.STEP ? resolve(trigger.value()) : List.of(trigger)));
            if (step.isService()) {
                earlier.stream().map(Triggers::following).forEach(triggers::add);
            }
            triggers.addAll(step.isCertificate() ? List.of() : certificates);
            linked.add(step.triggeredBy(triggers));
            earlier.add(step);
            noteCertificate(step);
        }
        return linked;
    }

    /** A plan and its recipe may each have a step of that name. */
    private List<Step.Trigger> resolve(Template name) {
        List<Step.Trigger> found = earlier.stream()
                .filter(step -> step.label().equals(step.phase().key() + "/" + name)
                        && step.id().startsWith(step.phase().idPrefix() + name))
                .map(Triggers::following)
                .toList();
        if (found.isEmpty() && !leftOut.contains(name.toString())) {
            problems.error(
                    name.place(),
                    "no earlier step is named '" + name + "'",
                    Problems.nearest(
                                    name.toString(),
                                    earlier.stream()
                                            .map(step -> step.label().replaceFirst(".*?/", ""))
                                            .toList())
                            .map(meant -> "Did you mean '" + meant + "'?")
                            .orElse(
                                    "Give that step a 'name', and put it above this one, in the same phase or in 'prepare'."));
        }
        return found;
    }

    private void noteCertificate(Step step) {
        if (step.isCertificate()) {
            certificates.add(new Step.Trigger(Step.Trigger.Kind.CERTIFICATE, Template.literal(step.id())));
        }
    }

    private static Step.Trigger following(Step step) {
        return new Step.Trigger(Step.Trigger.Kind.STEP, Template.literal(step.id()));
    }
}
