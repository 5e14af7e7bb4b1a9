package muster.coordinator.cli;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import muster.coordinator.cli.project.ProjectPaths;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/** A run's options as a printed command needs them, each after a space, so that it does the same when pasted. */
public record PrintedOptions(GlobalOptions given) {
    private static final String LOGIN = "USER:PASSWORD";

    /** Without these, a command would silently act for another cluster, or not reach this one. */
    public String ofCluster() {
        return option("--plan", given.plan)
                + option("--cluster", given.cluster)
                + option("--workspace", given.workspace)
                + option("--key-file", keyFile())
                + option("--store", given.store)
                + option("--proxy", proxy());
    }

    /** With those vars whose names pass. */
    public String withoutList(Predicate<String> vars) {
        return ofCluster()
                + option("--server", given.server)
                + given.vars.stream()
                        .filter(var -> vars.test(var.split("=", 2)[0]))
                        .map(var -> option("--var", var))
                        .collect(Collectors.joining());
    }

    public String all() {
        return withoutList(name -> true) + option("--nodes", needsStdin() ? "-" : given.nodes);
    }

    /** What {@link #all} cannot carry. */
    List<String> reminders() {
        List<String> reminders = new ArrayList<>();
        if (needsStdin()) {
            reminders.add("With --nodes -, it reads the node list from stdin: pipe this run's list to it.");
        }
        // On a cluster that Terraform keeps, the module's vars are added by themselves.
        if (given.varsText != null && given.stateId == null) {
            reminders.add("Give it the same MUSTER_VARS.");
        }
        if (option("--proxy", proxy()).contains(LOGIN)) {
            reminders.add("Put the proxy's login in the place of " + LOGIN + ".");
        }
        return reminders;
    }

    public static String flag(String name, boolean set) {
        return set ? " " + name : "";
    }

    public static String option(String name, @Nullable String value) {
        return value == null ? "" : " " + name + " " + word(value);
    }

    /** A file beside the plan would otherwise take the list's place, and {@code --prune} would go by that. */
    private boolean needsStdin() {
        return given.nodes == null
                ? given.nodesText != null
                        && new ProjectPaths(given).listBesidePlan().isPresent()
                : given.nodes.matches("-|/dev/stdin|/(dev|proc/self)/fd/\\d+");
    }

    private @Nullable String keyFile() {
        ProjectPaths paths = new ProjectPaths(given);
        return paths.isKeyInline() ? null : paths.givenKeyFile();
    }

    /** A login is never printed, so one in the environment is better left to apply again. */
    private @Nullable String proxy() {
        String proxy = given.proxy;
        if (proxy == null || !proxy.contains("@")) {
            return proxy;
        }
        return proxy.equals(Environment.variable("PROXY"))
                ? null
                : proxy.replaceFirst("(?s)^(\\w+://)?.*@", "$1" + LOGIN + "@");
    }

    public static String word(String value) {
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
