package muster.coordinator.engine.steps;

import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.Job;
import muster.coordinator.engine.state.Node;
import muster.coordinator.engine.state.PhaseResult;
import muster.coordinator.model.CertificateStamp;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Stage;
import muster.coordinator.model.StepLogRecord;
import muster.coordinator.model.Value;
import muster.coordinator.plan.CertificateSteps;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Step;
import muster.protocol.Message;
import muster.protocol.StepResult;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a node's certificates current. New files disturb nothing, so they wait for no slot and no other node; the steps
 * that follow them take their turn as any change does.
 */
public record Renewals(Cluster cluster, Jobs jobs, Resolver resolver) {
    private static final String PREFIX = "renew/own/";
    private static final long RETRY_MILLIS = 5 * 60_000;

    /** The id of the plan's step, of which this may be a renewal. */
    static String originalOf(Step step) {
        return step.runsBesideOthers() ? step.id().substring(step.id().indexOf('/') + 1) : step.id();
    }

    /** Done once none is due. */
    public PhaseResult advance(Node node) {
        if (node.stage() == Stage.SETUP || !(node.isDriven() || node.progress().isRecovering())) {
            return PhaseResult.done();
        }
        List<Step> steps = CertificateSteps.of(node.rules());
        Set<String> kept =
                steps.stream().map(step -> CertificateStamp.keyOf(step.id())).collect(Collectors.toSet());
        node.log().values().keySet().stream()
                .filter(key -> CertificateStamp.isKey(key) && !kept.contains(key))
                .toList()
                .forEach(node.log()::dropValue);
        for (Step step : steps) {
            PhaseResult result = advance(node, step);
            if (!result.isDone()) {
                return result;
            }
        }
        node.log().forget(id -> id.startsWith(PREFIX));
        return PhaseResult.done();
    }

    private PhaseResult advance(Node node, Step step) {
        Optional<CertificateStamp> before =
                CertificateStamp.of(step.id(), node.log().values());
        Step renewal = step.asRenewal(before.map(CertificateStamp::serial).orElse("first") + "/" + step.id());
        NodeState shownAs = node.stage().compareTo(Stage.MEMBER) < 0 ? NodeState.SETUP : NodeState.CONFIGURING;
        Job job = new Job(Phase.SETUP, List.of(renewal), node, node.log(), node, shownAs, PREFIX, new Job.Why("", ""));
        Optional<String> why =
                job.entryOf(renewal) == null ? whyDue(job, step, before) : Optional.of("it did not succeed last time");
        if (why.isEmpty()) {
            before.ifPresent(stamp -> cluster.agenda().wakeAt(stamp.renewAt(), node));
            return PhaseResult.done();
        }
        retryInTime(node, job.entryOf(renewal));
        PhaseResult result = jobs.advance(job.because(why.get()));
        if (!result.isDone()) {
            return result;
        }
        node.log().forget(job.idOf(renewal)::equals);
        node.contact().send(new Message.Forget(PREFIX));
        before.ifPresent(stamp -> noteReplaced(node, stamp));
        // It may have been begun under other keys or terms.
        return advance(node, step);
    }

    /** In {@code configure}, the first one and an edit come in the step's own place. */
    private Optional<String> whyDue(Job job, Step step, Optional<CertificateStamp> known) {
        if (known.isEmpty()) {
            return Optional.of("it has none yet").filter(unused -> step.phase() == Phase.SETUP);
        }
        CertificateStamp stamp = known.get();
        if (cluster.now() >= stamp.renewAt()) {
            return Optional.of(
                    cluster.now() >= stamp.expires() ? "it has expired" : "a third of its life is left, or less");
        }
        if (!stamp.issuers().equals(cluster.keying().issuers())) {
            return Optional.of("the cluster's key is being changed");
        }
        return Optional.of("its inputs changed")
                .filter(unused -> step.phase() == Phase.SETUP
                        && !resolver.inputsOf(job, step).equals(new Resolved.Ready<>(stamp.terms())));
    }

    /** A server has one run for as long as it lives, and a certificate must not lapse for a disk that was once full. */
    private void retryInTime(Node node, StepLogRecord.@Nullable Entry entry) {
        if (entry == null || entry.isRunning() || entry.result().status() == StepResult.Status.DONE) {
            return;
        }
        long due = (node.result().hasFailed() ? node.condition().since() : cluster.now()) + RETRY_MILLIS;
        if (cluster.now() >= due) {
            node.log().put(entry.toRunAgain());
        } else {
            cluster.agenda().wakeAt(due, node);
        }
    }

    private static void noteReplaced(Node node, CertificateStamp stamp) {
        if (node.stage().compareTo(Stage.MEMBER) >= 0) {
            long until = Math.min(
                    stamp.expires(),
                    CertificateStamp.inUseUntil(node.log().values()).orElse(Long.MAX_VALUE));
            node.log().putValues(Map.of(CertificateStamp.IN_USE_UNTIL, Value.open(String.valueOf(until))));
        }
    }
}
