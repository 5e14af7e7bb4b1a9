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

    /** Calls back, on any thread, once the message has left this process or never will. */
    default void send(Message message, Runnable gone) {
        send(message);
        gone.run();
    }

    /**
     * For a listener that queues the message that it is being given. While too much is held, the link reads no more, so
     * a peer cannot fill a queue faster than it is emptied.
     *
     * @param answerBytes what answering will cost, beyond the message itself
     */
    default Hold hold(long answerBytes) {
        return Hold.NONE;
    }

    /** For a peer that has yet to settle: the largest frame that it may send, and how long it has. */
    default void limitUnsettled(int frameBytes, int seconds) {}

    /** The peer is wanted. Until then it has a deadline, and is among the first to be dropped in a crowd. */
    default void settle() {}

    /** Pieces of files travel outside the JSON from now on. Only an agent that is being replaced gets them inside it. */
    default void useRawPieces() {}

    /** False if the peer is still behind after this long, when whatever can be dropped should be. */
    boolean awaitRoom(long millis);

    boolean isOpen();

    /** From now on the peer may send the messages that a node may: it has proved an enrolment token. */
    void trustAsNode();

    /** Closes after what was already sent. */
    void close();

    default void refuse(Message.Refused.Cause cause, String detail) {
        send(new Message.Refused(cause, detail));
        close();
    }

    /** A message's share of memory, which must be released once, on any thread. */
    record Hold(long bytes, Runnable release) {
        public static final Hold NONE = new Hold(0, () -> {});
    }

    /** Hears of one link, on a network thread, so it must not block. */
    interface Listener {
        void opened(Link link);

        /** Only messages that the peer may send arrive here. */
        void received(Link link, Message message);

        /** The peer began a frame that is over its limit. The link closes next. */
        default void overflowed(Link link) {}

        void closed(Link link, String why);
    }
}
