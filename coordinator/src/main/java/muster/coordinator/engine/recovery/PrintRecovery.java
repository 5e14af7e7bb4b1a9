package muster.coordinator.engine.recovery;

import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.steps.Lookups;
import muster.coordinator.model.Event;
import muster.coordinator.model.Lookup;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.Reference;

/** The release kept no prints. So the first run on its records reads the {@code command} secrets that it may have used. */
public final class PrintRecovery {
    private final Cluster cluster;
    private final Lookups lookups;

    public PrintRecovery(Cluster cluster, Lookups lookups) {
        this.cluster = cluster;
        this.lookups = lookups;
    }

    public boolean isPending() {
        return cluster.secrets().areUnprinted() && cluster.isConverging();
    }

    public void advance() {
        if (!isPending()) {
            return;
        }
        boolean allRead = true;
        for (Reference reference :
                cluster.plan().references().distinct().filter(this::isToCommand).toList()) {
            Lookup lookup = new Lookup(Lookup.Kind.SECRET, reference.secretName());
            lookups.seek(lookup);
            Event.Found found = lookups.answerTo(lookup);
            allRead &= found != null;
            if (found != null && found.error() == null) {
                cluster.secrets().declare(reference.secretName(), reference.pick(found.value()));
            }
        }
        if (allRead) {
            cluster.secrets().notePrinted();
        }
    }

    private boolean isToCommand(Reference reference) {
        Plan.Secret secret = reference.scope() == Reference.Scope.SECRET
                ? cluster.plan().secrets().get(reference.secretName())
                : null;
        return secret != null && secret.origin() == Plan.Secret.Origin.COMMAND;
    }
}
