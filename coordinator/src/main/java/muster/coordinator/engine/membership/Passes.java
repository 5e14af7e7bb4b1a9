package muster.coordinator.engine.membership;

import java.io.IOException;
import java.util.Optional;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.Node;
import muster.coordinator.model.Predecessor;

/** Lets a member that left by itself come back by its key: the pass ties its new key to its old one. */
final class Passes {
    private static final String LABEL = "pass";

    private Passes() {}

    static String issue(Cluster cluster, String key) {
        return cluster.sealer().sealText(LABEL, key);
    }

    /** What is on record of the machine that this one proves to have been. Enrolling uses that up. */
    static Optional<Predecessor> proved(Cluster cluster, Arrival arrival) {
        String pass = arrival.report().pass();
        try {
            String key = pass == null ? "" : cluster.sealer().openText(LABEL, pass, String.class);
            return onRecord(cluster, arrival).filter(earlier -> earlier.key().equals(key));
        } catch (IOException e) {
            return Optional.empty();
        }
    }

    static Optional<Predecessor> onRecord(Cluster cluster, Arrival arrival) {
        return Optional.ofNullable(cluster.nodes().named(arrival.name()))
                .filter(holder -> !holder.isEnrolled())
                .flatMap(Node::predecessor);
    }
}
