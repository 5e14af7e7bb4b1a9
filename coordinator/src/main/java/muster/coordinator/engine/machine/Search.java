package muster.coordinator.engine.machine;

import java.util.Objects;
import muster.coordinator.engine.run.Run;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Effect;
import muster.protocol.Endpoint;
import org.jspecify.annotations.Nullable;

/** The dialling of one machine by its key, where it was before the node list named another address. */
public final class Search {
    private final Machine machine;
    private final Run run;
    private @Nullable Endpoint target;
    private boolean tried;
    private @Nullable Trouble trouble;

    Search(Machine machine, Run run) {
        this.machine = machine;
        this.run = run;
    }

    public @Nullable Endpoint target() {
        return target;
    }

    /** With no address, stops. */
    public void dial(@Nullable Endpoint next) {
        if (!Objects.equals(next, target)) {
            target = next;
            tried = false;
            trouble = null;
            run.emit(new Effect.Dial(machine.key(), next));
            machine.watcher().changed();
        }
    }

    public void noteUnreachable(Cause cause, String reason) {
        Trouble next = new Trouble(cause, reason);
        if (!machine.contact().isConnected() && !next.equals(trouble)) {
            conclude(next);
            machine.watcher().reachChanged();
        }
    }

    @Nullable
    Trouble trouble() {
        return trouble;
    }

    boolean isPending() {
        return target != null && !tried && !machine.contact().isConnected();
    }

    void conclude(@Nullable Trouble found) {
        tried = true;
        trouble = found;
    }
}
