package muster.coordinator.engine;

import muster.coordinator.model.Event;
import muster.coordinator.model.Lookup;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.Reference;

/** The release kept no prints. So the first run on its records reads the {@code command} secrets that it may have used. */
final class Unprinted {
    private Unprinted() {}

    static void review(Cluster cluster) {
        if (!isPending(cluster)) {
            return;
        }
        boolean allRead = true;
        for (Reference reference : cluster.plan().references().distinct().toList()) {
            Plan.Secret secret = reference.scope() == Reference.Scope.SECRET
                    ? cluster.plan().secrets().get(reference.secretName())
                    : null;
            if (secret != null && secret.origin() == Plan.Secret.Origin.COMMAND) {
                Event.Found found = cluster.seek(new Lookup(Lookup.Kind.SECRET, reference.secretName()));
                allRead &= found != null;
                if (found != null && found.error() == null) {
                    cluster.declare(reference.secretName(), reference.pick(found.value()));
                }
            }
        }
        if (allRead) {
            cluster.unprinted = false;
            cluster.rosterStale = true;
            cluster.saveRecord();
        }
    }

    static boolean isPending(Cluster cluster) {
        return cluster.unprinted && cluster.converging();
    }
}
