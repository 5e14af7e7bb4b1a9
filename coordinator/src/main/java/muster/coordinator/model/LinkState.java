package muster.coordinator.model;

import java.util.List;
import java.util.Set;
import muster.protocol.Message;
import org.jspecify.annotations.Nullable;

/**
 * What a running coordinator knows of its link to one node. It is never stored.
 *
 * @param id that of the node's record
 * @param session absent while it is not connected
 * @param keptDigest of the membership that it has on disk
 * @param behind its agent is of an earlier release
 * @param fetched the ids of the {@code fetch} steps that it has finished
 * @param trouble why it is not connected
 */
public record LinkState(
        String id,
        @Nullable Long session,
        List<Message.Address> addresses,
        String linkAddress,
        String keptDigest,
        boolean behind,
        Set<String> fetched,
        @Nullable Status trouble) {}
