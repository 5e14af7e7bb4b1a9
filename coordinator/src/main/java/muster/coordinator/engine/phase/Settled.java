package muster.coordinator.engine.phase;

import muster.coordinator.engine.machine.Settling;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Run;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Effect;
import muster.coordinator.plan.Settle;
import muster.protocol.util.Durations;

/** Holds a node's steps until its machine has started up, since a disk may yet be mounted over what they write. */
record Settled(Run run) {
    PhaseResult require(Node node) {
        Settle rule = node.rules().settle();
        Settling settling = node.contact().settling().orElse(null);
        if (settling == null || settling.passedOver() || rule.timeoutMillis() == 0) {
            return PhaseResult.done();
        }
        long deadline = settling.since() + rule.timeoutMillis();
        if (!settling.failed() && run.now() < deadline) {
            node.wakeAt(deadline);
            return PhaseResult.waiting(Cause.BOOTING, "waiting for the machine to settle: " + settling.detail());
        }
        String why = settling.failed()
                ? settling.detail()
                : "the machine has not settled in " + Durations.format(rule.timeoutMillis()) + ": " + settling.detail();
        // A member has shown that its machine will do, and its check speaks for it from then on.
        if (!rule.continueOnFailure() && !node.stage().enlisted() && !node.isReturning()) {
            return PhaseResult.failed(Cause.BOOT_FAILED, why);
        }
        if (node.isDriven()) {
            node.contact().passOverSettling();
            run.emit(new Effect.Warn(node.name() + ": going on, though " + why));
        }
        return PhaseResult.done();
    }
}
