package muster.coordinator.link;

import io.netty.channel.ConnectTimeoutException;
import io.netty.handler.proxy.ProxyConnectException;
import io.netty.handler.ssl.SslHandshakeTimeoutException;
import java.net.ConnectException;
import java.net.NoRouteToHostException;
import java.net.SocketException;
import java.net.UnknownHostException;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Event;
import muster.protocol.Endpoint;
import muster.protocol.Message;
import muster.protocol.link.NoTlsException;
import muster.protocol.util.Text;

/** Tells apart the ways in which reaching a node fails. */
public final class LinkFailures {
    private LinkFailures() {}

    public static Event.Unreachable ofDial(String node, Endpoint target, Throwable error, boolean proxied) {
        return explain(node, target, error, proxied, true);
    }

    public static String ofDialToServer(Endpoint target, Throwable error, boolean proxied) {
        return explain("", target, error, proxied, false).reason();
    }

    private static Event.Unreachable explain(
            String node, Endpoint target, Throwable error, boolean proxied, boolean toAgent) {
        String message = Text.printable(Text.shorten(String.valueOf(error.getMessage()), 160));
        if (error instanceof UnknownHostException) {
            return new Event.Unreachable(node, Cause.UNRESOLVED, "the name " + target.host() + " does not resolve");
        }
        NoTlsException.Heard heard = error instanceof NoTlsException noTls ? noTls.heard() : null;
        // `ssh -D` reports success before it has connected, and then hangs up.
        if (proxied && (heard == NoTlsException.Heard.CLOSE || message.endsWith("CONNECTION_REFUSED(5)"))) {
            return new Event.Unreachable(
                    node,
                    Cause.CONNECTION_REFUSED,
                    (toAgent ? "no agent is" : "nothing is") + " listening yet at " + target
                            + (heard == null ? ", says the proxy" : ", or the proxy cannot reach it"));
        }
        if (proxied && heard == NoTlsException.Heard.NOTHING) {
            return new Event.Unreachable(
                    node,
                    Cause.NO_ANSWER,
                    "no answer from " + target
                            + " through the proxy: it is off or frozen, or a firewall drops the packets");
        }
        if (heard == NoTlsException.Heard.CLOSE) {
            return new Event.Unreachable(
                    node,
                    Cause.NOT_AN_AGENT,
                    "something else is on " + target
                            + ", or a tunnel to what is not listening yet: it accepts and hangs up");
        }
        if (error instanceof ProxyConnectException || (proxied && error instanceof ConnectException)) {
            return new Event.Unreachable(
                    node, Cause.PROXY, "cannot reach " + target + " through the proxy: " + message);
        }
        if (error instanceof ConnectTimeoutException
                || error instanceof NoRouteToHostException
                || message.contains("unreachable")) {
            return new Event.Unreachable(
                    node, Cause.NO_ANSWER, "no answer from " + target + ": it is off, or a firewall drops the packets");
        }
        if (error instanceof ConnectException) {
            return new Event.Unreachable(
                    node,
                    Cause.CONNECTION_REFUSED,
                    "connection refused at " + target + (toAgent ? ": no agent is listening" : ""));
        }
        if (heard == NoTlsException.Heard.NOTHING || error instanceof SslHandshakeTimeoutException) {
            return new Event.Unreachable(
                    node,
                    Cause.NOT_AN_AGENT,
                    "something else is on " + target + (toAgent ? ", or its agent" : "")
                            + " is frozen: it accepts and says nothing");
        }
        if (error instanceof SocketException && !message.contains("reset")) {
            return new Event.Unreachable(node, Cause.NO_ANSWER, "cannot connect to " + target + ": " + message);
        }
        return new Event.Unreachable(node, Cause.NOT_AN_AGENT, notTls(target));
    }

    static String notTls(Endpoint target) {
        return "something else is on " + target + ": it does not speak Muster's TLS";
    }

    public static Event.Unreachable ofRefusal(String node, Message.Refused refused) {
        String detail = Text.printable(Text.shorten(refused.detail(), 300));
        return switch (refused.cause()) {
            case WRONG_KEY -> new Event.Unreachable(node, Cause.WRONG_KEY, "wrong key or cluster: " + detail);
            case CLOCK -> new Event.Unreachable(node, Cause.CLOCK, "clock skew: " + detail);
            case VERSION -> new Event.Unreachable(node, Cause.VERSION, "version mismatch: " + detail);
            case BUSY, STALE -> new Event.Unreachable(node, Cause.BUSY, detail);
            case DISK -> new Event.Unreachable(node, Cause.DISK, detail);
            case WRONG_TOKEN, NOT_A_COORDINATOR, CONFLICT, EVICTED, LEFT_OUT, FORBIDDEN ->
                new Event.Unreachable(node, Cause.CONFLICT, "it refused: " + detail);
        };
    }
}
