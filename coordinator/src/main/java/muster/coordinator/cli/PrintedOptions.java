package muster.coordinator.cli;

import java.util.Objects;
import java.util.stream.Collectors;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/** A run's options as a printed command needs them, each after a space, so that it does the same when pasted. */
record PrintedOptions(GlobalOptions given) {
    /** Without these, a command would silently act for another cluster. */
    String ofCluster() {
        return option("--plan", given.plan)
                + option("--cluster", given.cluster)
                + option("--workspace", given.workspace)
                + option("--key-file", given.key)
                + option("--store", given.store);
    }

    /** With the way to it, and its vars: without {@code --var tls=true}, an {@code up} would form a plain cluster. */
    String withoutList() {
        return ofCluster()
                + option("--server", given.server)
                + option("--proxy", proxy())
                + given.vars.stream().map(var -> option("--var", var)).collect(Collectors.joining());
    }

    String all() {
        return withoutList() + option("--nodes", needsStdin() ? "-" : given.nodes);
    }

    /** A file beside the plan would otherwise take the list's place, and {@code --prune} would go by that. */
    boolean needsStdin() {
        return given.nodes == null
                ? given.nodesText != null
                        && new ProjectPaths(given).listBesidePlan().isPresent()
                : given.nodes.equals("-");
    }

    static String flag(String name, boolean set) {
        return set ? " " + name : "";
    }

    static String option(String name, @Nullable String value) {
        return value == null ? "" : " " + name + " " + word(value);
    }

    /** A password is never printed, so one in the environment is better left to apply again. */
    private @Nullable String proxy() {
        return given.proxy == null || Objects.equals(given.proxy, Environment.variable("PROXY"))
                ? null
                : given.proxy.replaceFirst("(://[^:@]*):.*@", "$1:PASSWORD@");
    }

    private static String word(String value) {
        if (value.matches("[\\w./:,=-]+")) {
            return value;
        }
        if (Text.printable(value).equals(value)) {
            return Text.quote(value);
        }
        // The terminal would be shown another text, with a space for a line break.
        StringBuilder escaped = new StringBuilder("$'");
        for (byte unit : Text.toBytes(value)) {
            boolean plain = unit >= ' ' && unit <= '~' && unit != '\'' && unit != '\\';
            escaped.append(plain ? String.valueOf((char) unit) : String.format("\\%03o", unit & 0xff));
        }
        return escaped.append('\'').toString();
    }
}
