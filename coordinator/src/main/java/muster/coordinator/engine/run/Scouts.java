package muster.coordinator.engine.run;

import static java.util.Objects.requireNonNullElse;

import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import muster.coordinator.model.ClusterRecord;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Event;
import muster.coordinator.model.Trail;
import muster.coordinator.plan.Listing;
import org.jspecify.annotations.Nullable;

/** The dialling of addresses from an earlier node list, at which there may be members that the store does not know. */
public final class Scouts {
    private final Outbox outbox;
    private final Map<String, Listing> open = new TreeMap<>();
    private final Set<String> untried = new HashSet<>();

    private final Set<String> wrongKeys = new HashSet<>();
    private final Map<String, Event.Greeted> finds = new TreeMap<>();
    private Trail trail;
    private String rival = "";

    public Scouts(ClusterRecord record, Outbox outbox) {
        this.outbox = outbox;
        trail = requireNonNullElse(record.trail(), Trail.NONE);
    }

    /** What a later run must follow up, whether or not it is given an earlier list. */
    public Optional<Trail> unfinished() {
        return Optional.of(trail).filter(left -> !left.equals(Trail.NONE));
    }

    /** The cluster has been found, or given up. */
    public void end() {
        if (!trail.equals(Trail.NONE)) {
            send(Trail.NONE);
        }
    }

    /** The cluster may be on machines that have not been reached. */
    public boolean areInDoubt() {
        return (trail.source() != Trail.Source.FIRST_APPLY && !open.isEmpty())
                || !trail.lost().isEmpty()
                || !rival.isEmpty();
    }

    /** They are out for a cluster that another Terraform state or module formed. */
    public boolean areAfterEarlierState() {
        return trail.source() == Trail.Source.EARLIER_STATE;
    }

    /** Where a member of another cluster of this state answers, or empty. */
    public String rival() {
        return rival;
    }

    public void noteRival(String where) {
        rival = where;
    }

    /** In the place of any that are out. */
    public void send(Trail next) {
        trail = next;
        rival = "";
        wrongKeys.clear();
        outbox.storeCluster();
        look(next.earlier());
    }

    /** As {@link #send}, with nothing left for a later run to follow up. */
    public void look(List<Listing> places) {
        List.copyOf(open.keySet()).forEach(this::recall);
        for (Listing place : places) {
            String id = idOf(place.name());
            open.put(id, place);
            if (place.target() != null) {
                untried.add(id);
                outbox.emit(new Effect.Dial(id, place.target()));
            }
        }
    }

    /** The entry that a dial was for, if it was a scout's. */
    public Optional<Listing> placeOf(@Nullable String id) {
        return Optional.ofNullable(id).map(open::get);
    }

    /** The hellos that have yet to be taken in, by the scout that met each. */
    public Map<String, Event.Greeted> finds() {
        return new TreeMap<>(finds);
    }

    public void noteFind(String id, Event.Greeted greeted) {
        finds.put(id, greeted);
    }

    /** It is known what is at that address. */
    public void recall(String id) {
        finds.remove(id);
        untried.remove(id);
        if (open.remove(id) != null) {
            outbox.emit(new Effect.Dial(id, null));
        }
    }

    public void noteUnreachable(String id, boolean wrongKey) {
        untried.remove(id);
        if (wrongKey && trail.source() == Trail.Source.EARLIER_STATE) {
            // It is of a cluster that has nothing to do with this one.
            recall(id);
        } else if (wrongKey && open.containsKey(id)) {
            wrongKeys.add(id);
        }
    }

    /** A machine answers there that was made with another key or cluster name. */
    public boolean metAnotherKey() {
        return !wrongKeys.isEmpty();
    }

    public static String idOf(String name) {
        return "earlier/" + name;
    }

    public boolean haveAllTried() {
        return untried.isEmpty();
    }

    /** Where nothing has answered with this key. */
    public List<Listing> unanswered() {
        return List.copyOf(open.values());
    }

    public static String describe(Listing place) {
        return place.name() + (place.target() == null ? ", which dials in" : " at " + place.target());
    }
}
