package muster.coordinator.runtime.request;

import java.util.List;
import java.util.Optional;
import muster.coordinator.Exit;
import muster.coordinator.model.KeyProgress;
import muster.coordinator.model.Origin;
import muster.coordinator.model.Outcome;
import muster.coordinator.model.RotationStage;
import muster.protocol.util.Durations;
import muster.protocol.util.Text;

/** Why a rotation has stopped, and what lets it go on. */
final class RotationAdvice {
    private RotationAdvice() {}

    /** @param progress empty if the time ran out */
    static Outcome on(RotationStage stage, Optional<KeyProgress> progress, KeyRotation.Order order) {
        if (progress.isEmpty()) {
            return new Outcome(
                    Exit.TIMED_OUT,
                    "timed out after " + Durations.format(order.timeoutMillis()) + ", in " + stage.describe());
        }
        String held = "the old key is not dropped yet: ";
        List<String> tooOld = progress.get().heldBy(KeyProgress.Why.OLD_AGENT);
        List<String> away = progress.get().heldBy(KeyProgress.Why.AWAY, KeyProgress.Why.AWAY_WITH_OLD_AGENT);
        List<String> unlisted = progress.get().heldBy(KeyProgress.Why.UNLISTED);
        if (!tooOld.isEmpty()) {
            return new Outcome(Exit.REFUSED, held + onOldAgents(tooOld));
        }
        if (!away.isEmpty()) {
            return new Outcome(
                    Exit.TIMED_OUT,
                    held + names(away, "is", "are")
                            + " out of reach. Start what is switched off, and add --listen for nodes that dial in."
                            + " To remove what is gone for good: " + giveUp(order, away));
        }
        if (!unlisted.isEmpty()) {
            return new Outcome(
                    Exit.FAILED,
                    held + names(unlisted, "is", "are")
                            + " not in the node list. Run `muster up` with a list that has every member; or, to remove the others: "
                            + giveUp(order, unlisted));
        }
        return new Outcome(
                Exit.FAILED,
                held + names(progress.get().heldBy(KeyProgress.Why.NOT_READY), "has", "have") + " yet to get through "
                        + stage.describe());
    }

    static String onOldAgents(List<String> nodes) {
        return names(nodes, "has an agent that is", "have agents that are")
                + " of an earlier release. Run `muster up` first, which upgrades agents";
    }

    static Optional<String> onUserData(KeyProgress progress) {
        List<String> changing = progress.userData().stream()
                .filter(use -> !use.mayBeKept() && use.origin().standing() != Origin.Standing.RETIRED)
                .map(KeyProgress.UserDataInUse::node)
                .toList();
        return Optional.of(changing)
                .filter(nodes -> !nodes.isEmpty())
                .map(
                        nodes -> "warning: " + names(nodes, "dials", "dial")
                                + " in with a group's user data, which changes with the key. Update a launch template afterwards; and before the next apply, give any such machine of Terraform's: lifecycle { ignore_changes = [user_data] }");
    }

    static Optional<String> onUnheard(KeyProgress progress) {
        return Optional.of(progress.unheard())
                .filter(nodes -> !nodes.isEmpty())
                .map(nodes -> "warning: " + names(nodes, "is no member and is", "are no members and are")
                        + " out of reach. Such a machine still obeys the old key, and needs new user data to join");
    }

    private static String giveUp(KeyRotation.Order order, List<String> nodes) {
        return "muster " + order.command() + " --give-up " + String.join(",", nodes);
    }

    private static String names(List<String> nodes, String one, String many) {
        return Text.names(nodes) + " " + (nodes.size() == 1 ? one : many);
    }
}
