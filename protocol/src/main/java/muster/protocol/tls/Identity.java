package muster.protocol.tls;

import java.net.URI;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import muster.protocol.util.Text;

/** Who a certificate names. It is written as the URI {@code muster://CLUSTER/KIND/ROLE/NAME}. */
public record Identity(String cluster, Kind kind, String role, String name) {
    /** What the holder may do; see {@code Authorization}. */
    public enum Kind {
        COORDINATOR,
        NODE,
        OPERATOR,
        VIEWER,
        /** Holds a key, and no valid certificate of this cluster. */
        STRANGER
    }

    public static final Identity STRANGER = new Identity("unknown", Kind.STRANGER, "none", "unknown");

    private static final Pattern FORM =
            Pattern.compile("muster://([^/]+)/(coordinator|node|operator|viewer)/([^/]+)/([^/]+)");

    /** Java reads a cluster's name as a DNS name if it looks like one, and then rejects a final dot. */
    public static boolean canName(String cluster) {
        return !cluster.endsWith(".") || URI.create("muster://" + cluster + "/").getHost() == null;
    }

    public String uri() {
        return "muster://" + cluster + "/" + Text.lower(kind) + "/" + role + "/" + name;
    }

    static Identity parse(String uri) {
        Matcher form = FORM.matcher(uri);
        return form.matches()
                ? new Identity(
                        form.group(1),
                        Kind.valueOf(form.group(2).toUpperCase(Locale.ROOT)),
                        form.group(3),
                        form.group(4))
                : STRANGER;
    }
}
