package muster.coordinator.plan;

import static java.util.Objects.requireNonNullElse;

import java.io.IOException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import muster.coordinator.MusterException;
import muster.protocol.Membership;
import muster.protocol.Names;
import muster.protocol.tls.Identity;
import muster.protocol.util.Durations;
import muster.protocol.util.Json;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;
import muster.protocol.util.TextFiles;

/** Reads a plan, on top of its recipe if it names one. */
public final class PlanReader {
    static final List<String> SETTINGS = List.of(
            "parallel",
            "roll",
            "count",
            "max",
            "address",
            "leave_on",
            "leave_timeout",
            "leave_needs",
            "evict_after",
            "check_every",
            "settle",
            "replace",
            "vars",
            "env",
            "after");
    static final List<String> ROLE_KEYS = Stream.concat(
                    SETTINGS.stream(),
                    Stream.of(Phase.values())
                            .filter(phase -> !phase.isClusterWide())
                            .map(Phase::key))
            .toList();
    static final List<String> KEYS = Stream.concat(
                    Stream.of(
                            "cluster",
                            "recipe",
                            "leader",
                            "roles",
                            "vars",
                            "secrets",
                            "check_every",
                            "settle",
                            "env",
                            "user_data",
                            "fixed",
                            "notes",
                            "test",
                            "recipe_files"),
                    Stream.of(Phase.values()).map(Phase::key))
            .toList();

    private final Problems problems;

    private final StepReader steps;
    private final Conditions conditions;
    private final Layers files;
    /** The recipe, if any, then the file. */
    private final List<Fields> layers;

    private final Map<String, String> kept;
    private final String fileName;
    private final String text;

    private PlanReader(String name, String text, PlanFiles from, Map<String, String> kept, Problems problems) {
        this.fileName = name;
        this.text = text;
        this.kept = kept;
        this.problems = problems;
        this.files = new Layers(
                Fields.of(YamlParser.parse(name, text, problems), "a plan", problems)
                        .allowing(KEYS, "in the plan"),
                from,
                problems);
        this.layers = files.fields();
        this.conditions = new Conditions(problems);
        this.steps = new StepReader(problems, conditions);
    }

    /** The plan is fit for use only if no error was added to the problems. */
    public static Plan read(Path file, Problems problems) {
        Plan plan = read(file, Overrides.NONE, problems);
        VarChecker.check(plan, List.of(), problems);
        return plan;
    }

    /** As above, but its steps may name vars that have no value yet. */
    public static Plan read(Path file, Overrides overrides, Problems problems) {
        String text = textOf(file);
        return new PlanReader(
                        file.toString(),
                        text,
                        new PlanFiles.OnDisk(requireNonNullElse(file.getParent(), Path.of(""))),
                        Map.of(),
                        problems)
                .plan(overrides);
    }

    public static Plan read(PlanSource source) {
        Problems problems = new Problems();
        Plan plan = read(source, Map.of(), problems);
        VarChecker.check(plan, List.of(), problems);
        problems.throwIfAny();
        return plan;
    }

    /** For one whose vars may come from the nodes. */
    public static Plan readWithOpenVars(PlanSource source) {
        return readWithOpenVars(source, Map.of());
    }

    /** @param kept in the place of the recipe's values */
    public static Plan readWithOpenVars(PlanSource source, Map<String, String> kept) {
        Problems problems = new Problems();
        Plan plan = read(source, kept, problems);
        problems.throwIfAny();
        return plan;
    }

    private static Plan read(PlanSource source, Map<String, String> kept, Problems problems) {
        return new PlanReader(source.name(), source.text(), new PlanFiles.Kept(source.scripts()), kept, problems)
                .plan(source.overrides());
    }

    /** Its key {@code recipe}, with nothing fetched. Empty if it has none. */
    public static String recipeNamedIn(Path file) {
        Problems problems = new Problems();
        String source = Fields.of(YamlParser.parse(file.toString(), textOf(file), problems), "a plan", problems)
                .text("recipe")
                .orElse("");
        problems.throwIfAny();
        return source;
    }

    private static String textOf(Path file) {
        try {
            return TextFiles.read(file);
        } catch (IOException e) {
            throw MusterException.usage("cannot read the plan " + SafeFiles.describe(e)
                    + (e instanceof NoSuchFileException
                            ? ". Name one with --plan, or start one with `muster new`"
                            : ""));
        }
    }

    /** A recipe by itself, as a plan in this folder would have it. */
    public static Plan readRecipe(String source, Path folder, Problems problems) {
        String plan = "{cluster: c, recipe: " + Json.text(source) + "}";
        return new PlanReader("the command line", plan, new PlanFiles.OnDisk(folder), Map.of(), problems)
                .plan(Overrides.NONE);
    }

    private Plan plan(Overrides overrides) {
        Fields file = layers.get(layers.size() - 1);
        if (!file.has("cluster") && overrides.cluster() == null) {
            problems.error(file.place(), "the plan has no 'cluster'", "Add a name, such as: cluster: demo");
        }
        List<Map<Phase, List<Step>>> shared = IntStream.range(0, layers.size())
                .mapToObj(layer -> phases(layers.get(layer), layer))
                .toList();
        List<Step> evict = new ArrayList<>();
        shared.forEach(layer -> evict.addAll(0, layer.getOrDefault(Phase.EVICT, List.of())));
        Map<String, String> vars = vars(layers);
        vars.putAll(kept);
        vars.putAll(overrides.vars());
        Map<String, Plan.Role> roles = roles(shared, vars);
        String leader = leader(roles.keySet());
        if (roles.containsKey(leader)) {
            WaitChecker waits = new WaitChecker(roles, leader, problems);
            roles.putAll(waits.order(role -> last(settingsOf(role), "after")));
        }

        warnOfUnusedPhases(file, roles.keySet(), leader);

        String own = file.name("cluster").orElse("");
        List<Template> notes = Remarks.readNotes(layers, conditions, vars, problems);
        Plan plan = new Plan(
                requireNonNullElse(overrides.cluster(), own),
                own,
                leader,
                roles,
                conditions.respelt(vars),
                secrets(),
                StepReader.number(withEnv(steps.inOrder(conditions.kept(evict, vars)), List.of())),
                userData(file),
                conditions.deciding(),
                Remarks.readFixed(layers, conditions),
                notes,
                files.recipe(),
                files.bundleFor(roles.values().stream().flatMap(Plan.Role::allSteps)),
                new PlanSource(fileName, text, files.scripts()).with(overrides));
        if (!Identity.canName(plan.cluster())) {
            file.error(
                    "cluster",
                    "no certificate can hold the name '" + plan.cluster() + "', which ends in a dot",
                    "Remove the dot.");
        }
        if (roles.containsKey(plan.leader())) {
            new ReferenceChecker(plan, problems).check();
            new LocalPathChecker(plan, problems).check();
        }
        UnusedVars unused = new UnusedVars(problems, conditions.named());
        unused.warn(plan, file.mapping("vars").keys(), file.mapping("vars")::placeOf);
        unused.warn(plan, overrides.vars().keySet(), var -> new Place("--var", 0));
        roles.values()
                .forEach(role -> unused.warn(
                        role, file.mapping("roles").mapping(role.name()).mapping("vars")));
        return plan;
    }

    /** Steps at the top are also for a role that has left the plan, so {@code evict} is never in vain. */
    private void warnOfUnusedPhases(Fields file, Set<String> roles, String leader) {
        for (Phase phase : Phase.values()) {
            Set<String> runners = phase == Phase.RECOVER || phase == Phase.LEADS ? Set.of(leader) : roles;
            if (phase != Phase.EVICT
                    && !runners.isEmpty()
                    && !file.list(phase.key()).isEmpty()
                    && runners.stream()
                            .allMatch(role ->
                                    file.mapping("roles").mapping(role).keys().contains(phase.key()))) {
                problems.warn(
                        file.placeOf(phase.key()),
                        "these '" + phase.key() + "' steps run nowhere: those under " + Text.names(List.copyOf(runners))
                                + " take their place",
                        "Move them into the role's '" + phase.key() + "', or remove them.");
            }
        }
    }

    private static int userData(Fields file) {
        String form = file.text("user_data").orElse("1");
        if (!Set.of("1", "2").contains(form)) {
            file.error(
                    "user_data",
                    "there is no user data '" + form + "'",
                    "Use 2, with which the coordinator delivers the agent, or 1; a higher one needs a newer muster.");
        }
        return form.equals("2") ? 2 : 1;
    }

    private String leader(Set<String> roles) {
        Fields layer = last(layers, "leader");
        String leader =
                layer.text("leader").orElse(roles.size() == 1 ? roles.iterator().next() : "");
        if (roles.isEmpty()) {
            layer.error("roles", "the plan has no roles", "Add at least one, such as: roles: {server: {}}");
        } else if (leader.isEmpty()) {
            layer.error(
                    "roles",
                    "the plan has several roles and no 'leader'",
                    "Name the role that runs init, such as: leader: "
                            + roles.iterator().next());
        } else if (!roles.contains(leader)) {
            layer.error("leader", "the leader '" + leader + "' is not a role", Problems.suggest(leader, roles, ""));
        }
        return roles.contains(leader) || roles.isEmpty()
                ? leader
                : roles.iterator().next();
    }

    private Map<String, Plan.Role> roles(List<Map<Phase, List<Step>>> shared, Map<String, String> vars) {
        Map<String, Plan.Role> roles = new LinkedHashMap<>();
        for (Fields layer : layers) {
            Fields declared = layer.mapping("roles");
            for (String name : declared.keys()) {
                if (!Names.isValid(name)) {
                    declared.error(name, "'" + name + "' cannot name a role", "Use " + Names.RULE + ".");
                }
                roles.computeIfAbsent(name, unused -> role(name, shared, vars));
            }
        }
        return roles;
    }

    private Plan.Role role(String name, List<Map<Phase, List<Step>>> shared, Map<String, String> planVars) {
        List<Fields> settings = settingsOf(name);
        Map<String, String> vars = new TreeMap<>(planVars);
        vars.putAll(vars(settings));
        Map<Phase, List<Step>> phases = phasesOf(settings, shared, vars);
        int count = last(settings, "count").count("count", 0).orElse(0);
        int max = last(settings, "max").count("max", 1).orElse(Plan.Role.UNLIMITED);
        if (count > max) {
            last(settings, "count").error("count", "'count' is above 'max'", "Lower one or raise the other.");
        }
        Optional<Integer> parallel = last(settings, "parallel").count("parallel", 1);
        boolean checkedVoters =
                name.equals(last(layers, "leader").text("leader").orElse(name))
                        && Stream.of(Phase.CHECK, Phase.MEMBERS)
                                .anyMatch(phase ->
                                        !phases.getOrDefault(phase, List.of()).isEmpty());
        return new Plan.Role(
                name,
                parallel.orElse(Plan.Role.UNLIMITED),
                last(settings, "roll")
                        .count("roll", 1)
                        .or(() -> parallel)
                        .orElse(checkedVoters ? 1 : Plan.Role.UNLIMITED),
                count,
                max,
                last(settings, "address")
                        .parsed(
                                "address",
                                AddressRule::parse,
                                "Use a CIDR such as 10.0.0.0/16, or an interface name such as eth1.")
                        .orElse(null),
                Membership.LeaveOn.valueOf(last(settings, "leave_on")
                        .choice("leave_on", "poweroff", "stop", "never")
                        .orElse("poweroff")
                        .toUpperCase(Locale.ROOT)),
                last(settings, "leave_timeout")
                        .parsed(
                                "leave_timeout",
                                text -> Durations.parse(text)
                                        .map(Duration::toMillis)
                                        .filter(millis -> millis > 0 && millis <= 1_800_000),
                                "Use a length of time up to 30m, such as 25s.")
                        .orElse(25_000L),
                leaveNeeds(settings, phases),
                last(settings, "evict_after").millis("evict_after").orElse(0L),
                last(settings, "check_every")
                        .millis("check_every")
                        .or(() -> last(layers, "check_every").millis("check_every"))
                        .orElse(60_000L),
                settle(settings),
                last(settings, "replace")
                        .choice("replace", "join_first", "leave_first")
                        .map(word -> Plan.Replace.valueOf(word.toUpperCase(Locale.ROOT)))
                        .orElseGet(() -> goesByNameAlone(phases) ? Plan.Replace.BY_NAME : Plan.Replace.JOIN_FIRST),
                conditions.respelt(vars(settings)),
                envOf(settings),
                phases,
                Plan.Order.NONE);
    }

    private Map<Phase, List<Step>> phasesOf(
            List<Fields> settings, List<Map<Phase, List<Step>>> shared, Map<String, String> vars) {
        Map<Phase, List<Step>> phases = new EnumMap<>(Phase.class);
        for (int layer = 0; layer < layers.size(); layer++) {
            Map<Phase, List<Step>> own = new EnumMap<>(shared.get(layer));
            own.putAll(phases(settings.get(layer), layer));
            own.forEach((phase, added) -> {
                List<Step> all = phases.computeIfAbsent(phase, unused -> new ArrayList<>());
                all.addAll(phase.isDeparture() ? 0 : all.size(), added);
            });
        }
        // As they are written, so that `last` alone makes no step run again.
        List<Step> setup = StepReader.number(conditions.kept(phases.getOrDefault(Phase.SETUP, List.of()), vars));
        Set<String> leftOut = phases.values().stream()
                .flatMap(List::stream)
                .filter(step -> conditions.kept(List.of(step), vars).isEmpty())
                .map(Step::label)
                .collect(Collectors.toSet());
        phases.replaceAll(
                (phase, list) -> StepReader.number(withEnv(steps.inOrder(conditions.kept(list, vars)), settings)));
        Triggers ofMembers = new Triggers(setup, leftOut, problems);
        phases.computeIfPresent(Phase.PREPARE, (phase, list) -> ofMembers.link(list));
        phases.computeIfPresent(Phase.CONFIGURE, (phase, list) -> ofMembers.link(list));
        phases.computeIfPresent(Phase.FINISH, (phase, list) -> new Triggers(List.of(), leftOut, problems).link(list));
        return phases;
    }

    /** Its services must outlast the hooks too. */
    private List<String> leaveNeeds(List<Fields> settings, Map<Phase, List<Step>> phases) {
        List<String> needs = new ArrayList<>();
        settings.forEach(layer -> layer.scalars("leave_needs").forEach(unit -> {
            if (!unit.text().matches("[\\w:@.-]{1,200}")) {
                problems.error(
                        unit.place(),
                        "'" + unit.text() + "' is not a systemd unit",
                        "Give names such as docker.service, as a list.");
            }
            needs.add(
                    unit.text()
                                    .matches(
                                            ".*\\.(service|socket|mount|target|scope|device|slice|swap|path|timer|automount)")
                            ? unit.text()
                            : unit.text() + ".service");
        }));
        return Stream.concat(
                        needs.stream(),
                        ServiceSteps.unitsOf(phases.values().stream().flatMap(List::stream)))
                .distinct()
                .toList();
    }

    private Settle settle(List<Fields> role) {
        Optional<Settle> ofPlan = Settle.in(last(layers, "settle"));
        return Settle.in(last(role, "settle")).or(() -> ofPlan).orElse(Settle.DEFAULT);
    }

    private List<Fields> settingsOf(String role) {
        return layers.stream()
                .map(layer ->
                        layer.mapping("roles").mapping(role).allowing(ROLE_KEYS, "in the role '" + role + "'", KEYS))
                .toList();
    }

    private List<Step> withEnv(List<Step> all, List<Fields> role) {
        Map<String, Template> env = envOf(role);
        return all.stream().map(step -> step.withSharedEnv(env)).toList();
    }

    /** A role's variables win over the plan's. */
    private Map<String, Template> envOf(List<Fields> role) {
        Map<String, Template> env = new TreeMap<>();
        Stream.concat(layers.stream(), role.stream())
                .map(new ValueReader(problems)::env)
                .forEach(env::putAll);
        return env;
    }

    /** Such a step could not tell a machine from the successor that has its name. */
    private static boolean goesByNameAlone(Map<Phase, List<Step>> phases) {
        return Stream.of(Phase.DRAIN, Phase.EVICT)
                .flatMap(phase -> phases.getOrDefault(phase, List.of()).stream())
                .anyMatch(Step::knowsPeerByNameAlone);
    }

    private Map<Phase, List<Step>> phases(Fields fields, int layer) {
        Map<Phase, List<Step>> phases = new EnumMap<>(Phase.class);
        for (Phase phase : Phase.values()) {
            if (fields.keys().contains(phase.key())) {
                phases.put(phase, steps.read(phase, fields.list(phase.key()), files.pathsOf(layer)));
            }
        }
        return phases;
    }

    static Map<String, String> vars(List<Fields> layers) {
        Map<String, String> vars = new TreeMap<>();
        for (Fields layer : layers) {
            Fields given = layer.mapping("vars");
            for (String name : identifiers(given, "var")) {
                String value = given.text(name).orElse("");
                if (Template.REFERENCE.matcher(value).find()) {
                    given.error(name, "a var cannot hold a reference", "Put the reference in the step that needs it.");
                }
                vars.put(name, value);
            }
        }
        return vars;
    }

    private Map<String, Plan.Secret> secrets() {
        Map<String, Plan.Secret> secrets = new TreeMap<>();
        List<String> origins =
                Stream.of(Plan.Secret.Origin.values()).map(Text::lower).toList();
        for (Fields layer : layers) {
            Fields given = layer.mapping("secrets");
            for (String name : identifiers(given, "secret")) {
                Fields source = given.value(name).orElse(null) instanceof Yaml.Mapping
                        ? given.mapping(name).allowing(origins, "in a secret")
                        : null;
                List<String> named = source == null
                        ? List.of()
                        : origins.stream().filter(source::has).toList();
                if (source == null || named.size() != 1) {
                    given.error(
                            name,
                            "the secret '" + name + "' needs exactly one source",
                            "Write {env: NAME}, {file: PATH} or {command: SHELL}; never the value itself.");
                    secrets.put(name, new Plan.Secret(Plan.Secret.Origin.ENV, ""));
                } else {
                    String location = source.text(named.get(0)).orElse("");
                    if (Template.REFERENCE.matcher(location).find()) {
                        given.error(name, "a secret's source cannot hold a reference", "Write the value out.");
                    }
                    secrets.put(
                            name,
                            new Plan.Secret(
                                    Plan.Secret.Origin.valueOf(named.get(0).toUpperCase(Locale.ROOT)), location));
                }
            }
        }
        return secrets;
    }

    static Set<String> identifiers(Fields fields, String what) {
        for (String name : fields.keys()) {
            if (!StepReader.IDENTIFIER.matcher(name).matches()) {
                fields.error(name, "'" + name + "' cannot name a " + what, "Use letters, digits, '_' and '-'.");
            }
        }
        return fields.keys();
    }

    /** The topmost layer that sets the key. */
    private static Fields last(List<Fields> layers, String key) {
        Fields top = layers.get(layers.size() - 1);
        return top.has(key) || !layers.get(0).has(key) ? top : layers.get(0);
    }
}
