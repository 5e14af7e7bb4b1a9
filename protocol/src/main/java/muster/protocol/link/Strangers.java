package muster.protocol.link;

import io.netty.channel.Channel;
import java.util.LinkedHashSet;
import java.util.Set;

/** A listener's unproven connections. Past the limit the oldest is dropped, so idle ones cannot shut nodes out. */
@SuppressWarnings("FutureReturnValueIgnored")
final class Strangers {
    private final Set<Channel> channels = new LinkedHashSet<>();
    private final int most;

    Strangers(int most) {
        this.most = most;
    }

    void add(Channel channel) {
        synchronized (this) {
            channels.add(channel);
            if (channels.size() > most) {
                Channel oldest = channels.iterator().next();
                channels.remove(oldest);
                oldest.close();
            }
        }
        channel.closeFuture().addListener(closed -> settle(channel));
    }

    synchronized void settle(Channel channel) {
        channels.remove(channel);
    }
}
