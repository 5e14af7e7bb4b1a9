package muster.coordinator.engine.steps;

import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import muster.coordinator.engine.member.ClusterAuthorities;
import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Revoked;
import muster.coordinator.engine.run.Run;
import muster.coordinator.model.Cause;
import muster.coordinator.model.CertificateStamp;
import muster.coordinator.model.Goal;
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
public final class Renewals {
    static final String PREFIX = "renew/own/";
    private static final String REVOCATIONS = "revocations-";
    private static final long RETRY_MILLIS = 5 * 60_000;
    private static final long WINDOW_MILLIS = 60_000;
    private static final int MOST_IN_WINDOW = 5;

    private final Run run;
    private final Revoked revoked;
    private final ClusterAuthorities authorities;
    private final Jobs jobs;
    private final Resolver resolver;

    /** By node, step and run. A node that calls each new certificate due must not keep the coordinator signing. */
    private final Map<String, Integer> inWindow = new HashMap<>();

    private long windowEnds;

    public Renewals(Run run, Revoked revoked, ClusterAuthorities authorities, Jobs jobs, Resolver resolver) {
        this.run = run;
        this.revoked = revoked;
        this.authorities = authorities;
        this.jobs = jobs;
        this.resolver = resolver;
    }

    /** The id of the plan's step, of which this may be a renewal. */
    static String originalOf(Step step) {
        return step.runsBesideOthers() ? step.id().substring(step.id().indexOf('/') + 1) : step.id();
    }

    /** It writes the revocation list, and leaves the certificate as it is. */
    static boolean isForRevocations(Step step) {
        return step.isCertificate() && step.id().startsWith(REVOCATIONS);
    }

    public static boolean isGettingRevocations(Node node) {
        return node.isConnected()
                && node.orders().asked().keySet().stream().anyMatch(id -> id.startsWith(PREFIX + REVOCATIONS));
    }

    /** Done once none is due. */
    public PhaseResult advance(Node node) {
        // A member that the list no longer has may still be needed for the quorum.
        boolean wanted = node.isDriven()
                || node.progress().isRecovering()
                || (run.isConverging() && node.stage().enlisted() && !node.isGoing());
        List<Step> steps = CertificateSteps.of(node.rules());
        if (node.stage() == Stage.SETUP || !wanted) {
            // A node that `muster remove` has taken out must not have to wait for the next `up` to be refused.
            boolean removing = run.goal().mode() == Goal.Mode.REMOVE
                    && revoked.areAllKnown()
                    && !node.contact().isBehind();
            return removing ? updateRevocations(node, steps) : PhaseResult.done();
        }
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
        PhaseResult updated = updateRevocations(node, steps);
        if (updated.isDone()) {
            node.log().forget(id -> id.startsWith(PREFIX) && !id.startsWith(PREFIX + REVOCATIONS));
        }
        return updated;
    }

    private PhaseResult updateRevocations(Node node, List<Step> steps) {
        for (Step step : steps) {
            Optional<CertificateStamp> stamp =
                    CertificateStamp.of(step.id(), node.log().values());
            String list = stamp.map(known -> CertificateStamp.digestOfList(revoked.serialsOf(known.authority())))
                    .orElse("");
            if (list.isEmpty() || list.equals(stamp.orElseThrow().revocations())) {
                continue;
            }
            Step update = step.asRenewal(REVOCATIONS + list + "/" + step.id(), "revocations");
            Job job = jobOf(node, update).because("a node's certificate was revoked");
            retryInTime(node, job.entryOf(update));
            PhaseResult result = jobs.advance(job);
            if (!result.isDone()) {
                return result;
            }
            // If its stamp is still another, the result stays on record, and so nothing is signed again.
            if (CertificateStamp.of(step.id(), node.log().values())
                    .orElseThrow()
                    .revocations()
                    .equals(list)) {
                node.log().forget(id -> id.startsWith(PREFIX + REVOCATIONS));
                node.contact().send(new Message.Forget(PREFIX));
            }
        }
        return PhaseResult.done();
    }

    /** One is about to be renewed, or is being, so the steps after it are as good as outdated. */
    public boolean isAnyDue(Node node) {
        return CertificateSteps.of(node.rules()).stream()
                .anyMatch(step -> whyDue(jobFor(node, step), step).isPresent());
    }

    private static Job jobFor(Node node, Step step) {
        String serial = CertificateStamp.of(step.id(), node.log().values())
                .map(CertificateStamp::serial)
                .orElse("first");
        return jobOf(node, step.asRenewal(serial + "/" + step.id(), "renewal"));
    }

    private static Job jobOf(Node node, Step renewal) {
        return new Job(Phase.SETUP, List.of(renewal), node, node.log(), node, PREFIX, new Job.Why("", ""));
    }

    private PhaseResult advance(Node node, Step step) {
        Optional<CertificateStamp> before =
                CertificateStamp.of(step.id(), node.log().values());
        Job job = jobFor(node, step);
        Step renewal = job.steps().get(0);
        Optional<String> why = whyDue(job, step);
        if (why.isEmpty()) {
            before.ifPresent(stamp -> node.wakeAt(stamp.renewAt()));
            return PhaseResult.done();
        }
        if (job.entryOf(renewal) == null && isHasty(node, step)) {
            node.wakeAt(windowEnds);
            return PhaseResult.failed(
                    Cause.BAD_INPUT,
                    step.label()
                            + " is due again as soon as it has run; if its `lifetime` is not the cause, look at the node");
        }
        retryInTime(node, job.entryOf(renewal));
        PhaseResult result = jobs.advance(job.because(why.get()));
        if (!result.isDone()) {
            return result;
        }
        node.log().forget(job.idOf(renewal)::equals);
        node.contact().send(new Message.Forget(PREFIX));
        before.ifPresent(stamp -> noteReplaced(node, stamp));
        inWindow.merge(tallyOf(node, step), 1, Integer::sum);
        // It may have been begun under other keys or terms.
        return advance(node, step);
    }

    /** In {@code configure}, the first one and an edit come in the step's own place. */
    private Optional<String> whyDue(Job job, Step step) {
        if (job.entryOf(job.steps().get(0)) != null) {
            return Optional.of("it did not succeed last time");
        }
        Optional<CertificateStamp> known =
                CertificateStamp.of(step.id(), job.log().values());
        if (known.isEmpty()) {
            return Optional.of("it has none yet").filter(unused -> step.phase() == Phase.SETUP);
        }
        CertificateStamp stamp = known.get();
        if (run.now() >= stamp.renewAt()) {
            return Optional.of(
                    run.now() >= stamp.expires() ? "it has expired" : "a third of its life is left, or less");
        }
        // The module runs at every sixth of a lifetime, and the next apply may be as far off again.
        if (run.goal().lineage().owner() != null
                && run.now() >= stamp.renewAt() - (stamp.expires() - stamp.renewAt()) / 2) {
            return Optional.of("half of its life is left, or less");
        }
        if (!stamp.issuers().equals(authorities.digest())) {
            return Optional.of("the cluster's key is being changed");
        }
        return Optional.of("its inputs changed")
                .filter(unused -> step.phase() == Phase.SETUP
                        && !resolver.inputsOf(job, step).equals(new Resolved.Ready<>(stamp.terms())));
    }

    private boolean isHasty(Node node, Step step) {
        if (run.now() >= windowEnds) {
            inWindow.clear();
            windowEnds = run.now() + WINDOW_MILLIS;
        }
        long lifetime = CertificateSteps.lifetimeIn(CertificateSteps.filled(
                        step.action().args().get(0),
                        run.plan(),
                        node.rules(),
                        node.machine().place()))
                .map(Duration::toMillis)
                .orElse(Long.MAX_VALUE);
        return inWindow.getOrDefault(tallyOf(node, step), 0) >= MOST_IN_WINDOW + 2 * WINDOW_MILLIS / lifetime;
    }

    private String tallyOf(Node node, Step step) {
        return node.key() + step.id() + run.id();
    }

    /** A server has one run for as long as it lives, and a certificate must not lapse for a disk that was once full. */
    private void retryInTime(Node node, StepLogRecord.@Nullable Entry entry) {
        if (entry == null || entry.isRunning() || entry.result().status() == StepResult.Status.DONE) {
            return;
        }
        long due = (node.result().hasFailed() ? node.story().since() : run.now()) + RETRY_MILLIS;
        if (run.now() >= due) {
            node.log().put(entry.toRunAgain());
        } else {
            node.wakeAt(due);
        }
    }

    private static void noteReplaced(Node node, CertificateStamp stamp) {
        if (node.stage().wasReady() && node.isExpected()) {
            long until = Math.min(
                    stamp.expires(),
                    CertificateStamp.inUseUntil(node.log().values()).orElse(Long.MAX_VALUE));
            node.log().putValues(Map.of(CertificateStamp.IN_USE_UNTIL, Value.open(String.valueOf(until))));
        }
    }
}
