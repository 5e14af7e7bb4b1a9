package muster.coordinator.sim;

import muster.protocol.link.Link;
import muster.protocol.tls.Peer;

/** An agent's end of a link in memory, which is never full and needs no handshake. */
public interface LinkToCoordinator extends Link {
    @Override
    default Peer peer() {
        return Keys.COORDINATOR;
    }

    @Override
    default String remoteAddress() {
        return "coordinator";
    }

    @Override
    default boolean awaitRoom(long millis) {
        return true;
    }

    @Override
    default void trustAsNode() {}
}
