package muster.coordinator.engine.steps;

import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import muster.coordinator.engine.state.Agenda;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Event;
import muster.coordinator.model.Lookup;
import muster.coordinator.plan.Plan;
import muster.coordinator.secrets.Secrecy;
import org.jspecify.annotations.Nullable;

/** Values that only the outside can supply: secrets, and the digests of files. Each is asked for once in a run. */
public final class Lookups {
    private final Cluster cluster;
    private final Map<Lookup, Event.Found> found = new HashMap<>();
    private final Set<Lookup> sought = new HashSet<>();

    public Lookups(Cluster cluster) {
        this.cluster = cluster;
    }

    public Event.@Nullable Found answerTo(Lookup lookup) {
        return found.get(lookup);
    }

    public void seek(Lookup lookup) {
        if (!found.containsKey(lookup) && sought.add(lookup)) {
            ask(lookup);
        }
    }

    public void onFound(Event.Found answer) {
        Event.Found earlier = found.get(answer.lookup());
        sought.remove(answer.lookup());
        if (earlier != null && earlier.error() == null && (answer.error() != null || answer.equals(earlier))) {
            return;
        }
        found.put(answer.lookup(), answer);
        if (answer.lookup().kind() == Lookup.Kind.SECRET && answer.error() == null) {
            cluster.secrets().declare(answer.lookup().name(), answer.value());
        }
        cluster.agenda().wake(Agenda.Topic.LOOKUP);
        if (earlier != null) {
            cluster.nodes().wakeAll();
        }
    }

    public void forgetAll() {
        found.clear();
        sought.clear();
    }

    /** The old values stand until the new ones arrive, and if they do not. */
    public void refreshSecrets() {
        found.keySet().stream()
                .filter(lookup -> lookup.kind() == Lookup.Kind.SECRET)
                .forEach(this::ask);
    }

    /** A step has written beside the coordinator, and may have made what was missing. */
    void forgetFilesAndErrors() {
        found.values().removeIf(answer -> answer.lookup().kind() == Lookup.Kind.PATH || answer.error() != null);
        cluster.agenda().wake(Agenda.Topic.LOOKUP);
    }

    /** For one that has no value. */
    Obstacle obstacleTo(Lookup lookup) {
        Secrecy secrecy = cluster.secrets().secrecy();
        Event.Found answer = found.get(lookup);
        String what = (lookup.kind() == Lookup.Kind.SECRET ? "the secret '" : "the path '")
                + secrecy.clean(lookup.name(), 500) + "'";
        return answer == null
                ? Obstacle.of(Cause.PREPARING, "reading " + what)
                : Obstacle.of(
                        Cause.BAD_INPUT,
                        "cannot read " + what + ": " + secrecy.clean(String.valueOf(answer.error()), 1_000));
    }

    private void ask(Lookup lookup) {
        Plan.Secret secret =
                lookup.kind() == Lookup.Kind.SECRET ? cluster.plan().secrets().get(lookup.name()) : null;
        cluster.outbox().emit(new Effect.Look(lookup, secret));
    }
}
