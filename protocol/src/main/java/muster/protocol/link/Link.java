package muster.protocol.link;

import muster.protocol.Message;
import muster.protocol.tls.Peer;

/** One connection whose handshake is done. Safe for any thread; messages keep their order. */
public interface Link {
    Peer peer();

    /** The fingerprint of the key that this side presented. */
    String localKey();

    String localAddress();

    String remoteAddress();

    /** Does nothing once the link is closed. */
    void send(Message message);

    /** False if the peer is still behind after this long, when whatever can be dropped should be. */
    boolean awaitRoom(long millis);

    boolean isOpen();

    /** From now on the peer may send what a node may: it has proved an enrolment token. */
    void trustAsNode();

    /** Closes after what was already sent. */
    void close();

    default void refuse(Message.Refused.Cause cause, String detail) {
        send(new Message.Refused(cause, detail));
        close();
    }

    /** Hears of one link, on a network thread, so it must not block. */
    interface Listener {
        void opened(Link link);

        /** Only messages that the peer may send arrive here. */
        void received(Link link, Message message);

        void closed(Link link, String why);
    }
}
