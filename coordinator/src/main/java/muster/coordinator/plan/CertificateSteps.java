package muster.coordinator.plan;

import java.time.Duration;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.BiConsumer;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.protocol.Names;
import muster.protocol.Task;
import muster.protocol.util.Durations;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/**
 * The {@code certificate} step. In its {@link Step.Action}, the text is the authority, {@code argv} the names, the path the
 * folder, and {@code args} the lifetime and then any organizations.
 */
public final class CertificateSteps {
    public static final String NAME_RULE = "a DNS name or an IP address";
    public static final String LIFETIME_RULE = "a length of time from 1s to 36500d, in s, m, h or d, such as 90d";

    public static final String ORGANIZATION_RULE = "up to 64 characters, with no control character";

    static final List<String> KEYS = List.of("authority", "names", "lifetime", "organization");

    private static final String DEFAULT_LIFETIME = "3650d";
    private static final Pattern SEPARATOR = Pattern.compile("[,\\s]+");
    private static final Pattern DNS_NAME = Pattern.compile("(?=.{1,253}$)(\\*\\.)?[\\w-]{1,63}(\\.[\\w-]{1,63})*");

    private static final Rule FOLDER = new Rule("certificate", text -> !text.isBlank(), "a folder on the node");
    private static final Rule AUTHORITY = new Rule("authority", Names::isValid, Names.RULE);
    private static final Rule LIFETIME =
            new Rule("lifetime", text -> lifetimeIn(text).isPresent(), LIFETIME_RULE);
    private static final Rule NAMES =
            new Rule("names", text -> namesIn(text).stream().allMatch(CertificateSteps::isName), NAME_RULE);

    private static final Rule ORGANIZATION =
            new Rule("organization", text -> text.isEmpty() || isOrganization(text), ORGANIZATION_RULE);

    private record Rule(String key, Predicate<String> holds, String text) {
        void check(String value, Place place, Problems problems) {
            if (!holds.test(value)) {
                problems.error(place, "'" + key + "' cannot be '" + Text.shorten(value, 80) + "'", "Use " + text + ".");
            }
        }
    }

    private CertificateSteps() {}

    public static boolean isName(String text) {
        return AddressRule.isIp(text) || (DNS_NAME.matcher(text).matches() && !text.matches("[0-9]+(\\.[0-9]+)+"));
    }

    public static boolean isOrganization(String text) {
        return !text.isBlank() && text.codePointCount(0, text.length()) <= 64 && text.equals(Text.printable(text));
    }

    /** One item may hold several, or none, so that a var can stand for a list. */
    public static List<String> namesIn(String item) {
        return SEPARATOR.splitAsStream(item).filter(name -> !name.isEmpty()).toList();
    }

    public static Optional<Duration> lifetimeIn(String text) {
        return Durations.parse(text.strip()).filter(lifetime -> lifetime.toSeconds() >= 1);
    }

    /** In the order in which a node first runs them. */
    public static List<Step> of(Plan.Role role) {
        return Stream.concat(role.steps(Phase.SETUP).stream(), role.changes().stream())
                .filter(Step::isCertificate)
                .toList();
    }

    public static Set<String> authoritiesOf(Plan plan) {
        return plan.roles().values().stream()
                .flatMap(role ->
                        of(role).stream().map(step -> filled(step.action().text(), plan, role, null)))
                .collect(Collectors.toCollection(TreeSet::new));
    }

    public static Optional<Duration> shortestLifetime(Plan plan, List<Listing> nodes) {
        return plan.roles().values().stream()
                .flatMap(role -> Stream.concat(
                                Stream.of(new Listing("", role.name(), null, null, null)),
                                nodes.stream().filter(node -> node.role().equals(role.name())))
                        .flatMap(node -> of(role).stream()
                                .map(step -> filled(step.action().args().get(0), plan, role, node))))
                .flatMap(text -> lifetimeIn(text).stream())
                .min(Comparator.naturalOrder());
    }

    /** As far as the plan and the list decide it. A node's name or address leaves a gap. */
    public static String filled(Template value, Plan plan, Plan.Role role, @Nullable Listing node) {
        return value.fill(reference -> reference.scope() == Reference.Scope.VAR
                ? plan.var(reference.name(), role.name(), node).orElse("")
                : reference.name().equals("role") ? role.name() : " ");
    }

    static Step.Action read(Fields fields, ValueReader values) {
        if (!fields.has("authority")) {
            fields.error(
                    "certificate",
                    "'certificate' needs 'authority'",
                    "Name the one that signs it, such as: authority: etcd");
        }
        Template folder = values.template(fields, "certificate").orElse(Template.EMPTY);
        Template authority = values.template(fields, "authority").orElse(Template.literal("none"));
        Template lifetime = values.template(fields, "lifetime").orElse(Template.literal(DEFAULT_LIFETIME));
        List<Template> names =
                fields.scalars("names").stream().map(values::template).toList();
        refuseNodesWord(fields, "authority", authority, List.of("role"));
        refuseNodesWord(fields, "lifetime", lifetime, List.of());
        List<Template> organizations =
                fields.scalars("organization").stream().map(values::template).toList();
        organizations.forEach(item -> refuseNodesWord(fields, "organization", item, List.of("role")));
        names.forEach(item -> refuseNodesWord(fields, "names", item, ReferenceChecker.NODE_FACTS));
        return new Step.Action(
                Task.Kind.CERTIFICATE,
                authority,
                names,
                folder,
                Template.EMPTY,
                0,
                values.template(fields, "owner").orElse(null),
                null,
                Stream.concat(Stream.of(lifetime), organizations.stream()).toList());
    }

    static void checkPlace(Phase phase, Fields fields) {
        if (phase != Phase.SETUP && !phase.changesMembers()) {
            fields.error(
                    "certificate",
                    "'certificate' cannot be used in '" + phase.key() + "'",
                    "Move it to 'setup', which comes before init and join, or to 'prepare' or 'configure'.");
        }
        for (String key : List.of("unless", "where", "on_failure")) {
            if (fields.has(key)) {
                fields.error(
                        key,
                        "'" + key + "' has no meaning in a 'certificate' step",
                        "Remove it: Muster knows when the node needs one.");
            }
        }
    }

    /** With its vars filled in, for one node or a whole role. */
    static void checkFilled(Plan plan, Plan.Role role, @Nullable Listing node, Problems problems) {
        Set<String> folders = new HashSet<>();
        for (Step step : of(role)) {
            Step.Action action = step.action();
            if (!folders.add(action.path().toString().replaceFirst("/+$", ""))) {
                problems.error(
                        action.path().place(),
                        "two certificates have the folder " + action.path(),
                        "Give each its own.");
            }
            BiConsumer<Template, Rule> check = (value, rule) ->
                    sampleOf(value, plan, role, node).ifPresent(text -> rule.check(text, value.place(), problems));
            Optional.of(action.path())
                    .filter(path -> path.references().isEmpty())
                    .ifPresent(path -> check.accept(path, FOLDER));
            check.accept(action.text(), AUTHORITY);
            check.accept(action.args().get(0), LIFETIME);
            action.args().stream().skip(1).forEach(item -> check.accept(item, ORGANIZATION));
            action.argv().forEach(item -> check.accept(item, NAMES));
        }
    }

    /** Empty while a var has no value. */
    private static Optional<String> sampleOf(Template value, Plan plan, Plan.Role role, @Nullable Listing node) {
        return Optional.of(value)
                .filter(unused -> value.references().stream()
                        .allMatch(reference -> reference.scope() != Reference.Scope.VAR
                                || plan.var(reference.name(), role.name(), node).isPresent()))
                .map(known -> known.fill(reference -> reference.scope() == Reference.Scope.VAR
                        ? plan.var(reference.name(), role.name(), node).orElseThrow()
                        : "node"));
    }

    private static void refuseNodesWord(Fields fields, String key, Template value, List<String> facts) {
        value.references().stream()
                .filter(reference -> reference.scope() != Reference.Scope.VAR
                        && !(reference.scope() == Reference.Scope.NODE && facts.contains(reference.name())))
                .forEach(reference -> fields.error(
                        key,
                        "'" + key + "' cannot use " + reference
                                + ": only the plan and the node list decide what a certificate says",
                        "Use a var, which each node of the list can have its own value for."));
    }
}
