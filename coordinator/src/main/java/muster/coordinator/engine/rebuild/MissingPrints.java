package muster.coordinator.engine.rebuild;

import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.run.Secrets;
import muster.coordinator.engine.steps.Lookups;
import muster.coordinator.model.Event;
import muster.coordinator.model.Lookup;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.Reference;

/** The release kept no prints. So the first run on its records reads the {@code command} secrets that it may have used. */
public record MissingPrints(Run run, Secrets secrets, Lookups lookups) {

    public boolean isPending() {
        return secrets.areUnprinted() && run.isConverging();
    }

    public void advance() {
        if (!isPending()) {
            return;
        }
        boolean allRead = true;
        for (Reference reference :
                run.plan().references().distinct().filter(this::isToCommand).toList()) {
            Lookup lookup = new Lookup(Lookup.Kind.SECRET, reference.secretName());
            lookups.seek(lookup);
            Event.Found found = lookups.answerTo(lookup);
            allRead &= found != null;
            if (found != null && found.error() == null) {
                secrets.declare(reference.secretName(), reference.pick(found.value()));
            }
        }
        if (allRead) {
            secrets.notePrinted();
        }
    }

    private boolean isToCommand(Reference reference) {
        Plan.Secret secret = reference.scope() == Reference.Scope.SECRET
                ? run.plan().secrets().get(reference.secretName())
                : null;
        return secret != null && secret.origin() == Plan.Secret.Origin.COMMAND;
    }
}
