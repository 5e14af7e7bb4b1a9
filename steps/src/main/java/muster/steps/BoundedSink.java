package muster.steps;

import java.io.ByteArrayOutputStream;

/** Holds the start of a stream. */
final class BoundedSink implements Shell.Sink {
    private final ByteArrayOutputStream held = new ByteArrayOutputStream();
    private final int limit;
    private boolean overflowed;

    BoundedSink(int limit) {
        this.limit = limit;
    }

    @Override
    public synchronized void write(byte[] bytes, int length) {
        int room = limit - held.size();
        overflowed |= length > room;
        held.write(bytes, 0, Math.min(length, room));
    }

    synchronized byte[] bytes() {
        return held.toByteArray();
    }

    synchronized boolean overflowed() {
        return overflowed;
    }
}
