package muster.protocol.link;

import java.io.IOException;

/** A connection was made, and what came over it was not even the start of a handshake. */
public final class NoTlsException extends IOException {
    private static final long serialVersionUID = 1;

    /** What came instead. */
    public enum Heard {
        /** Perhaps from the stand-in for an agent that has yet to be delivered. */
        GREETING,
        CLOSE,
        NOTHING
    }

    private final Heard heard;

    NoTlsException(Heard heard, String message) {
        super(message);
        this.heard = heard;
    }

    public Heard heard() {
        return heard;
    }
}
