package muster.coordinator.engine.enrolment;

import java.io.IOException;
import java.util.Optional;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.model.Predecessor;
import muster.coordinator.pki.Sealer;

/** Lets a member that left by itself come back by its key: the pass ties its new key to its old one. */
public record ReturnTickets(Nodes nodes, Sealer sealer) {
    private static final String LABEL = "pass";

    String issue(String key) {
        return sealer.sealText(LABEL, key);
    }

    /** What is on record of the machine that this one proves to have been. Enrolling uses that up. */
    Optional<Predecessor> proved(Arrival arrival) {
        String pass = arrival.report().pass();
        try {
            String key = pass == null ? "" : sealer.openText(LABEL, pass, String.class);
            return onRecord(arrival).filter(earlier -> earlier.key().equals(key));
        } catch (IOException e) {
            return Optional.empty();
        }
    }

    Optional<Predecessor> onRecord(Arrival arrival) {
        return Optional.ofNullable(nodes.named(arrival.name()))
                .filter(holder -> !holder.isEnrolled())
                .flatMap(Node::predecessor);
    }
}
