package muster.coordinator.runtime;

import io.netty.channel.ChannelHandler;
import java.nio.file.Path;
import java.util.Map;
import java.util.function.Supplier;
import muster.coordinator.pki.ClusterKeys;
import muster.protocol.Endpoint;
import org.jspecify.annotations.Nullable;

/**
 * What a coordinator needs from its surroundings.
 *
 * @param folder the plan's folder, from which its paths count
 * @param reserved the project's own files and folders, each with what to call it
 * @param holder names this process to others
 */
public record Settings(
        ClusterKeys keys,
        Path folder,
        Map<Path, String> reserved,
        String holder,
        @Nullable Supplier<ChannelHandler> proxy,
        @Nullable Endpoint listen) {}
