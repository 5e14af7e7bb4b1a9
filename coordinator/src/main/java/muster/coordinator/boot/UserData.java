package muster.coordinator.boot;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import java.time.Instant;
import java.time.LocalDate;
import java.time.ZoneOffset;
import java.time.format.DateTimeParseException;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import muster.coordinator.MusterException;
import muster.coordinator.Resources;
import muster.coordinator.pki.ClusterKeys;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.Problems;
import muster.protocol.AgentConfig;
import muster.protocol.Endpoint;
import muster.protocol.Grant;
import muster.protocol.Names;
import muster.protocol.util.Json;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/** Renders user data. It depends on nothing but its arguments and the key, so it is the same every time. */
public final class UserData {
    public static final List<String> FORMATS = List.of("cloud-config", "mime", "ignition", "shell", "agent-config");

    /** The least that a cloud allows. */
    public static final int MAX_BYTES = 16_000;

    /** Runs the script once, for the formats that leave that to systemd. */
    static final String UNIT = "cloud-init/unit/muster-user-data.service";

    private static final int FIRST_MAX_BYTES = 4_096;

    /**
     * @param node absent for a group token
     * @param expires an RFC 3339 time or a date
     * @param own the user's own user data, to go beside it
     */
    public record Options(
            String role,
            @Nullable String node,
            @Nullable String listen,
            List<String> coordinators,
            @Nullable String agentUrl,
            @Nullable String agentSha256,
            String tokenName,
            @Nullable String expires,
            String format,
            @Nullable String own) {
        public Options(
                String role,
                @Nullable String node,
                @Nullable String listen,
                List<String> coordinators,
                @Nullable String agentUrl,
                @Nullable String agentSha256,
                String tokenName,
                @Nullable String expires,
                String format) {
            this(role, node, listen, coordinators, agentUrl, agentSha256, tokenName, expires, format, null);
        }
    }

    private UserData() {}

    public static String render(Plan plan, ClusterKeys keys, Options options) {
        check(
                FORMATS.contains(options.format()),
                "there is no format '" + options.format() + "'. " + Problems.suggest(options.format(), FORMATS, ""));
        check(
                options.own() == null || Set.of("cloud-config", "mime").contains(options.format()),
                "--cloud-config is for cloud-init, and does not go with --format " + options.format());
        AgentConfig config = config(plan, keys, options);
        if (options.format().equals("agent-config")) {
            return Json.pretty(config) + "\n";
        }
        String url = requireNonNullElse(options.agentUrl(), "");
        String sha256 = requireNonNullElse(options.agentSha256(), "").toLowerCase(Locale.ROOT);
        check(
                url.isEmpty() == sha256.isEmpty(),
                "--agent-url and --agent-sha256 go together: a node runs nothing that it has not checked");
        check(
                url.isEmpty() || url.matches("(https?|file)://[!-~]+"),
                "--agent-url must be an http, https or file URL with no spaces");
        check(
                sha256.isEmpty() || sha256.matches("[0-9a-f]{64}"),
                "--agent-sha256 must be 64 hex digits, as in SHA256SUMS");
        boolean first = plan.userData() == 1;
        String script = first
                ? Scripts.filled(
                        "cloud-init/install.sh", Map.of("CONFIG", Json.text(config), "URL", url, "SHA256", sha256))
                : Bootstrap.script(
                        keys.forUserData(config.grant(), !config.coordinators().isEmpty()), config, url, sha256);
        String own = options.own() == null || OwnUserData.isEmpty(options.own()) ? null : options.own();
        String text = !options.format().equals("cloud-config") || own != null
                ? script
                : Resources.text(first ? "cloud-init/cloud-config.yaml" : "cloud-init/2/cloud-config.yaml")
                        .replace("      @INSTALL@\n", script.indent(6).replaceAll("(?m)^ +$", ""));
        check(
                text.getBytes(UTF_8).length < (first ? FIRST_MAX_BYTES : MAX_BYTES),
                "this user data is over the limit of " + (first ? "4 KiB" : "16 KB")
                        + ". Shorten --agent-url or the list of coordinators");
        if (options.format().equals("ignition")) {
            return Ignition.running(script);
        }
        if (options.format().equals("mime") || (own != null && OwnUserData.isOfAnotherKind(own))) {
            return OwnUserData.withUnit(script, own);
        }
        return own == null ? text : OwnUserData.beside(text, own);
    }

    public static AgentConfig config(Plan plan, ClusterKeys keys, Options options) {
        check(
                plan.roles().containsKey(options.role()),
                "the plan has no role '" + options.role() + "'. "
                        + Problems.suggest(options.role(), plan.roles().keySet(), ""));
        check(options.node() == null || Names.isValid(options.node()), "--node must be " + Names.RULE);
        check(Names.isValid(options.tokenName()), "--token-name must be " + Names.RULE);
        List<String> coordinators = options.coordinators().stream()
                .map(text -> Endpoint.parse(text.strip(), Endpoint.COORDINATOR_PORT)
                        .orElseThrow(() -> notAnAddress("--coordinator", text))
                        .toString())
                .toList();
        // A node that dials out opens no port unless asked to.
        String wanted =
                options.listen() == null && coordinators.isEmpty() ? ":" + Endpoint.AGENT_PORT : options.listen();
        String listen = wanted == null
                ? null
                : Endpoint.parseListen(wanted, Endpoint.AGENT_PORT)
                        .orElseThrow(() -> notAnAddress("--listen", wanted))
                        .toString();
        Grant grant = new Grant(options.role(), options.node(), options.tokenName(), expiry(options.expires()));
        ClusterKeys maker = keys.forUserData(grant, !coordinators.isEmpty());
        return new AgentConfig(
                AgentConfig.VERSION,
                plan.cluster(),
                grant.role(),
                grant.node(),
                maker.authority().pin(),
                maker.tokens().tokenFor(grant),
                grant.name(),
                grant.expires(),
                listen,
                coordinators);
    }

    /** In epoch seconds, or 0 for never. */
    public static long expiry(@Nullable String text) {
        try {
            return text == null
                    ? 0
                    : Math.max(
                            1,
                            (text.contains("T")
                                            ? Instant.parse(text)
                                            : LocalDate.parse(text)
                                                    .atStartOfDay()
                                                    .toInstant(ZoneOffset.UTC))
                                    .getEpochSecond());
        } catch (DateTimeParseException e) {
            throw MusterException.usage(
                    "--expires takes a date or a time, such as 2030-01-31 or 2030-01-31T12:00:00Z. A duration would change the user data on every run");
        }
    }

    private static MusterException notAnAddress(String option, String text) {
        return MusterException.usage(option + " takes HOST:PORT, not '" + Text.printable(text) + "'");
    }

    private static void check(boolean condition, String message) {
        if (!condition) {
            throw MusterException.usage(Text.printable(message));
        }
    }
}
