package muster.coordinator.engine.rebuild;

import java.io.IOException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;
import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.run.Ownership;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Term;
import muster.coordinator.engine.steps.MembershipSync;
import muster.coordinator.engine.steps.Resolved;
import muster.coordinator.engine.steps.Resolver;
import muster.coordinator.model.Progress;
import muster.coordinator.model.Stage;
import muster.coordinator.model.StepLogRecord;
import muster.coordinator.model.Value;
import muster.coordinator.pki.Sealer;
import muster.coordinator.plan.CertificateSteps;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.Step;
import muster.protocol.Membership;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.util.Digests;

/** Each node keeps a sealed copy of its own progress, and its leave hooks. */
public record MembershipCopies(Term term, Ownership ownership, Sealer sealer, Resolver resolver)
        implements MembershipSync {

    /** The copy opens only for the key that it was sealed for. */
    public static String seal(Sealer sealer, String key, Progress progress) {
        return sealer.sealText(label(key), progress);
    }

    public static Progress open(Sealer sealer, String key, String sealed) throws IOException {
        return sealer.openText(label(key), sealed, Progress.class);
    }

    public static boolean isCurrent(Sealer sealer, String key, String sealed) {
        return sealer.isCurrent(label(key), sealed);
    }

    @Override
    public PhaseResult sync(Node node) {
        Progress draft = node.progress().draftCopy(ownership.owner());
        if (node.stage() == Stage.SETUP
                && node.receipts().sentMembership().isEmpty()
                && draft.ledger().steps().isEmpty()) {
            return PhaseResult.done();
        }
        return hooks(node).then(hooks -> {
            String digest = Digests.of(List.of(draft, hooks, absorbedBy(node)));
            if (!digest.equals(node.receipts().sentMembership())) {
                String sealed = seal(sealer, node.key(), node.progress().stamp(draft, term.store()));
                node.receipts()
                        .send(new Membership(
                                digest, sealed, node.stage().enlisted(), summary(node), hooks, absorbedBy(node)));
            }
            return PhaseResult.done();
        });
    }

    /** A hook that needs an output which the node has yet to make is added as soon as it has. */
    private Resolved<Membership.Hooks> hooks(Node node) {
        if (!node.stage().enlisted()) {
            return new Resolved.Ready<>(Membership.Hooks.NONE);
        }
        Job job = Job.own(Phase.LEAVE, node);
        List<Membership.Hook> hooks = new ArrayList<>();
        for (Step step : job.steps()) {
            Resolved<Task> task = resolver.resolveHook(job, step);
            if (task instanceof Resolved.Ready<Task> ready) {
                hooks.add(new Membership.Hook(ready.value(), !step.continueOnFailure()));
            } else if (task instanceof Resolved.Blocked<Task> blocked
                    && !blocked.obstacle().notMadeYet()) {
                return new Resolved.Blocked<>(blocked.obstacle());
            }
        }
        Plan.Role role = node.rules();
        List<Membership.KeyPlace> keys = CertificateSteps.of(role).stream()
                .flatMap(step -> resolver.keyPlaceOf(job, step).stream())
                .toList();
        return new Resolved.Ready<>(new Membership.Hooks(
                hooks, role.leaveOn(), role.leaveTimeoutMillis(), role.leaveNeeds(), keys.isEmpty() ? null : keys));
    }

    /** A member at rest is never asked for a result again. */
    private static Membership.Absorbed absorbedBy(Node node) {
        Set<Value> sealed = new HashSet<>(node.log().values().values());
        return new Membership.Absorbed(
                node.stage() == Stage.MEMBER,
                node.log()
                        .withStatus(StepResult.Status.DONE)
                        .filter(entry -> entry.executor().equals(node.key()))
                        .map(StepLogRecord.Entry::result)
                        .filter(result -> !result.outputs().isEmpty()
                                && result.outputs().values().stream()
                                        .allMatch(text -> text.isEmpty() || sealed.contains(new Value(text, true))))
                        .collect(Collectors.toMap(StepResult::id, StepResult::round, Math::max, TreeMap::new)));
    }

    private static String summary(Node node) {
        if (node.progress().isBeingForced()) {
            return node.role() + ", recovering the cluster";
        }
        return node.role() + ", "
                + switch (node.stage()) {
                    case SETUP -> "setting up";
                    case WAITING -> "waiting to join";
                    case ADMITTING, JOINING -> node.isFounder() ? "initializing the cluster" : "joining";
                    case CHECKING, RECHECKING -> "waiting to be ready";
                    case MEMBER -> "ready";
                    case CONFIGURING -> "being configured";
                };
    }

    private static String label(String key) {
        return "progress/" + key;
    }
}
