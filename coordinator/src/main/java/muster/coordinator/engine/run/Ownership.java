package muster.coordinator.engine.run;

import muster.coordinator.model.ClusterRecord;
import muster.coordinator.model.Owner;
import org.jspecify.annotations.Nullable;

/** The Terraform state that the cluster belongs to, if any. */
public final class Ownership {
    private final Outbox outbox;
    private @Nullable Owner owner;
    private boolean destroyed;

    public Ownership(ClusterRecord record, Outbox outbox) {
        this.outbox = outbox;
        owner = record.owner();
        destroyed = record.destroyed();
    }

    public @Nullable Owner owner() {
        return owner;
    }

    /** Terraform has destroyed that state's module, so its machines are expected to be gone. */
    public boolean isDestroyed() {
        return destroyed;
    }

    public void noteDestroyed(boolean isDestroyed) {
        destroyed = isDestroyed;
        outbox.storeCluster();
    }

    public void belongTo(Owner next) {
        owner = next;
        outbox.storeCluster();
    }
}
