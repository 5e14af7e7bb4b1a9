package muster.coordinator.model;

import java.util.List;
import muster.protocol.Message;
import org.jspecify.annotations.Nullable;

/**
 * What a running coordinator knows of its link to one node. It is never stored.
 *
 * @param id that of the node's record
 * @param session absent while it is not connected
 * @param keptDigest of the membership that it has on disk
 * @param trouble why it is not connected
 */
public record LinkState(
        String id,
        @Nullable Long session,
        List<Message.Address> addresses,
        String linkAddress,
        String keptDigest,
        @Nullable Status trouble) {}
