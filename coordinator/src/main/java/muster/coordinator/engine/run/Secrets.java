package muster.coordinator.engine.run;

import java.util.Collection;
import java.util.List;
import muster.coordinator.model.ClusterRecord;
import muster.coordinator.model.SecretPrint;
import muster.coordinator.model.Value;
import muster.coordinator.secrets.Secrecy;
import org.jspecify.annotations.Nullable;

/** The engine's side of {@link Secrecy}: what it adds is also kept for later coordinators. */
public final class Secrets {
    private final Outbox outbox;
    private final Secrecy secrecy;
    private boolean unprinted;

    public Secrets(ClusterRecord record, Outbox outbox) {
        this.outbox = outbox;
        secrecy = new Secrecy(record.prints());
        unprinted = record.prints() == null;
    }

    public Secrecy secrecy() {
        return secrecy;
    }

    public String mask(String text) {
        return secrecy.masker().mask(text);
    }

    /** The records are the release's, which kept no prints of secrets. */
    public boolean areUnprinted() {
        return unprinted;
    }

    /** Absent, as the release left them, until they are whole. */
    public @Nullable List<SecretPrint> prints() {
        return unprinted ? null : secrecy.prints();
    }

    public void hide(Collection<Value> values) {
        values.stream().filter(Value::secret).forEach(value -> secrecy.hide(value.text()));
    }

    public void declare(String name, String secret) {
        if (secrecy.declare(name, secret)) {
            changed();
        }
    }

    public void learn(@Nullable List<SecretPrint> theirs) {
        if (secrecy.merge(theirs)) {
            changed();
        }
    }

    public void noteUnprinted() {
        unprinted = true;
        changed();
    }

    public void notePrinted() {
        unprinted = false;
        changed();
    }

    private void changed() {
        outbox.outdateRoster();
        outbox.storeCluster();
    }
}
