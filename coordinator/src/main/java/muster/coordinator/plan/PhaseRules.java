package muster.coordinator.plan;

import java.util.List;

/** What the steps that ask or recover the formed system may not have. */
final class PhaseRules {
    private PhaseRules() {}

    static void check(Phase phase, String kind, Step.Where where, Fields step) {
        if (kind.equals("certificate")) {
            CertificateSteps.checkPlace(phase, step);
        }
        if (kind.equals("service")
                && (phase.isProbe() || phase.isDelegated() || phase.isDeparture() || where != Step.Where.NODE)) {
            step.error(
                    where == Step.Where.NODE ? kind : "where",
                    where == Step.Where.NODE
                            ? "'service' cannot be used in '" + phase.key() + "'"
                            : "a service runs on the node itself",
                    where == Step.Where.NODE
                            ? "Move it to 'prepare'. To stop one, run: muster-service stop NAME"
                            : "Remove 'where'.");
        }
        if (where == Step.Where.LEADER && phase != Phase.CHECK && phase != Phase.CONFIGURE) {
            step.error(
                    "where",
                    "'where: leader' belongs in 'check' or 'configure'",
                    "Remove it: admit, finish, drain and evict run on a leader anyway.");
        }
        if (where == Step.Where.LEADER && kind.equals("reboot")) {
            step.error("where", "a leader does not reboot for another node", "Remove 'where'.");
        }
        if (phase.isProbe() && (kind.equals("file") || kind.equals("fetch"))) {
            step.error(
                    kind,
                    "'" + phase.key() + "' must change nothing, so it moves no file",
                    "Move the step to 'setup'.");
        }
        if (phase.isProbe() && where == Step.Where.COORDINATOR) {
            step.error("where", "'" + phase.key() + "' cannot run beside the coordinator", "Remove 'where'.");
        }
        if (phase.isProbe()
                && step.text("on_failure").filter("continue"::equals).isPresent()) {
            step.error(
                    "on_failure",
                    "a '" + phase.key() + "' step whose failure is ignored would tell Muster nothing",
                    "Remove 'on_failure'.");
        }
        if (phase.isProbe() && phase != Phase.CHECK && step.has("unless")) {
            step.error(
                    "unless",
                    "'unless' has no meaning in '" + phase.key() + "'",
                    phase == Phase.MEMBERS ? "Remove it." : "Have the step print nothing instead.");
        }
        for (String key : List.of("output", "outputs")) {
            if (step.has(key) && (phase.isProbe() || phase == Phase.RECOVER)) {
                step.error(
                        key,
                        "nothing can use an output of '" + phase.key() + "'",
                        phase == Phase.DETECT
                                ? "Remove it: what the step prints is the cluster's id."
                                : "Join the steps into one, and use a shell variable.");
            }
        }
    }
}
