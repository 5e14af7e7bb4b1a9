package muster.coordinator.link;

import static java.util.Objects.requireNonNullElse;

import io.netty.channel.ChannelHandler;
import io.netty.handler.proxy.HttpProxyHandler;
import io.netty.handler.proxy.Socks5ProxyHandler;
import java.net.InetSocketAddress;
import java.net.URI;
import java.net.URISyntaxException;
import java.util.Set;
import java.util.function.Supplier;
import muster.coordinator.MusterException;

/** A SOCKS5 or HTTP CONNECT proxy. Names are resolved at its end, as a bastion needs. */
public final class Proxy {
    private Proxy() {}

    public static Supplier<ChannelHandler> parse(String url) {
        URI uri;
        try {
            uri = new URI(url);
        } catch (URISyntaxException e) {
            uri = URI.create("");
        }
        String scheme = requireNonNullElse(uri.getScheme(), "");
        if (!Set.of("socks5", "socks5h", "http").contains(scheme)
                || uri.getHost() == null
                || uri.getPort() <= 0
                || uri.getPort() > 65_535) {
            throw MusterException.usage(
                    "--proxy is socks5://HOST:PORT or http://HOST:PORT, with USER:PASSWORD@ before the host if it needs one");
        }
        InetSocketAddress address = new InetSocketAddress(uri.getHost(), uri.getPort());
        if (address.isUnresolved()) {
            throw MusterException.usage("the proxy's name " + uri.getHost() + " does not resolve");
        }
        if (uri.getUserInfo() == null) {
            return () -> scheme.equals("http") ? new HttpProxyHandler(address) : new Socks5ProxyHandler(address);
        }
        String[] login = (uri.getUserInfo() + (uri.getUserInfo().contains(":") ? "" : ":")).split(":", 2);
        return () -> scheme.equals("http")
                ? new HttpProxyHandler(address, login[0], login[1])
                : new Socks5ProxyHandler(address, login[0], login[1]);
    }
}
