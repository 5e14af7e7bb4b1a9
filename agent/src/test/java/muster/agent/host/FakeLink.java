package muster.agent.host;

import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import muster.protocol.Message;
import muster.protocol.link.Link;
import muster.protocol.tls.Peer;
import muster.protocol.util.Threads;

/** A coordinator's link that keeps what it is sent, and is full when the test says so. */
public final class FakeLink implements Link {
    final List<Message> sent = new CopyOnWriteArrayList<>();
    final CountDownLatch waitedForRoom = new CountDownLatch(1);
    volatile boolean full;
    private volatile boolean closed;

    <T extends Message> List<T> sent(Class<T> type) {
        return sent.stream().filter(type::isInstance).map(type::cast).toList();
    }

    @Override
    public Peer peer() {
        throw new IllegalStateException("nobody asks who it is");
    }

    @Override
    public String localKey() {
        return "";
    }

    @Override
    public String localAddress() {
        return "";
    }

    @Override
    public String remoteAddress() {
        return "";
    }

    @Override
    public void send(Message message) {
        sent.add(message);
    }

    @Override
    public boolean awaitRoom(long millis) {
        if (full) {
            waitedForRoom.countDown();
            Threads.sleep(Math.min(millis, 10));
        }
        return !full;
    }

    @Override
    public boolean isOpen() {
        return !closed;
    }

    @Override
    public void trustAsNode() {}

    @Override
    public void close() {
        closed = true;
    }
}
