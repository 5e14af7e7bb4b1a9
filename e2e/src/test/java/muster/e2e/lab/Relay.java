package muster.e2e.lab;

import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import muster.protocol.util.Threads;

/** A TCP relay on loopback that can lose everything in silence, as a broken network does. */
public final class Relay implements AutoCloseable {
    /** Reads what a client says first, and returns where it should be connected. */
    public interface Route {
        InetSocketAddress choose(Socket client) throws IOException;
    }

    private final ServerSocket server;
    private final List<Socket> sockets = new CopyOnWriteArrayList<>();
    private final AtomicInteger outages = new AtomicInteger();
    private final AtomicLong bytes = new AtomicLong();
    private volatile boolean dropping;
    private volatile long allowance = Long.MAX_VALUE;
    private volatile long bytesPerSecond = Long.MAX_VALUE;

    public Relay(Route route) throws IOException {
        server = new ServerSocket(0, 50, InetAddress.getLoopbackAddress());
        Threads.start("relay", () -> {
            try {
                while (!server.isClosed()) {
                    Socket client = server.accept();
                    sockets.add(client);
                    Threads.start("relay", () -> serve(client, route));
                }
            } catch (IOException ignored) {
                // Closed.
            }
        });
    }

    public static Relay to(String host, int port) throws IOException {
        return new Relay(client -> new InetSocketAddress(host, port));
    }

    public String address() {
        return "127.0.0.1:" + server.getLocalPort();
    }

    public long bytes() {
        return bytes.get();
    }

    /** Connections open now stay dead for good, and new ones are turned away until {@link #heal}. */
    public void drop() {
        dropping = true;
        outages.incrementAndGet();
    }

    public void heal() {
        dropping = false;
    }

    /** Ends each connection once it has carried this much in one direction. */
    public void cutAfter(long carried) {
        allowance = carried;
    }

    /** For each connection and direction. */
    public void throttle(long rate) {
        bytesPerSecond = rate;
    }

    /** Ends the connections open now, with notice. */
    public void reset() throws IOException {
        for (Socket socket : sockets) {
            socket.close();
        }
    }

    @Override
    public void close() throws IOException {
        server.close();
        reset();
    }

    private void serve(Socket client, Route route) {
        int era = outages.get();
        try {
            if (dropping) {
                client.close();
                return;
            }
            Socket target = new Socket();
            sockets.add(target);
            InetSocketAddress address = route.choose(client);
            if (!address.getAddress().isLoopbackAddress()) {
                throw new IOException("not loopback: " + address);
            }
            target.connect(address);
            Threads.start("relay", () -> copy(target, client, era));
            copy(client, target, era);
        } catch (IOException e) {
            closeQuietly(client);
        }
    }

    private void copy(Socket from, Socket to, int era) {
        byte[] buffer = new byte[16 << 10];
        long carried = 0;
        try {
            for (int read = from.getInputStream().read(buffer);
                    read >= 0 && carried < allowance;
                    read = from.getInputStream().read(buffer)) {
                if (era == outages.get()) {
                    to.getOutputStream().write(buffer, 0, read);
                    bytes.addAndGet(read);
                    carried += read;
                    Threads.sleep(read * 1_000L / bytesPerSecond);
                }
            }
        } catch (IOException ignored) {
            // One end went away.
        }
        if (era == outages.get()) {
            closeQuietly(to);
        }
    }

    private static void closeQuietly(Socket socket) {
        try {
            socket.close();
        } catch (IOException ignored) {
            // It is gone either way.
        }
    }
}
