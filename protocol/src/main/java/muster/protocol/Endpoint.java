package muster.protocol;

import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** A host name or IP address, and a port. */
public record Endpoint(String host, int port) {
    public static final int AGENT_PORT = 7423;
    public static final int COORDINATOR_PORT = 7424;

    private static final Pattern FORM = Pattern.compile(
            "(?:\\[([0-9A-Fa-f:.]+(?:%[\\w.-]+)?)\\]|([A-Za-z0-9_][A-Za-z0-9._-]{0,252}))(?::(\\d{1,5}))?");
    private static final Pattern BARE_IPV6 = Pattern.compile("[0-9A-Fa-f]*:[0-9A-Fa-f]*:[0-9A-Fa-f:.]*");

    /** Reads {@code host}, {@code host:port}, {@code ::1} or {@code [::1]:port}. */
    public static Optional<Endpoint> parse(String text, int defaultPort) {
        if (BARE_IPV6.matcher(text).matches()) {
            return Optional.of(new Endpoint(text, defaultPort));
        }
        Matcher form = FORM.matcher(text);
        if (!form.matches()) {
            return Optional.empty();
        }
        int port = form.group(3) == null ? defaultPort : Integer.parseInt(form.group(3));
        String host = form.group(1) == null ? form.group(2) : form.group(1);
        return port > 65_535 ? Optional.empty() : Optional.of(new Endpoint(host, port));
    }

    /** As {@link #parse}, and {@code :port} means every address. */
    public static Optional<Endpoint> parseListen(String text, int defaultPort) {
        return parse(text.matches(":\\d+") ? "0.0.0.0" + text : text, defaultPort);
    }

    @Override
    public String toString() {
        return (host.contains(":") ? "[" + host + "]" : host) + ":" + port;
    }
}
