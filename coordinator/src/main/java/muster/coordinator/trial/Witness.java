package muster.coordinator.trial;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.time.Duration;
import java.util.Base64;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import muster.coordinator.model.SystemMember;
import muster.coordinator.plan.AgentActions;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Step;
import muster.coordinator.plan.Template;
import muster.protocol.Bundle;
import muster.protocol.Task;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/** Asks the formed system itself, on a node, with the recipe's {@code test/} and its read-only phases. No coordinator takes part. */
public final class Witness {
    static final String WRITE = "test/write";
    static final String READ = "test/read";

    private static final Duration LIMIT = Duration.ofMinutes(3);
    private static final Duration WRITE_LIMIT = Duration.ofSeconds(20);
    private static final int NO_COPY = 97;
    private static final int MOST_MISSES = 3;

    private final Shells shells;
    private final Supplier<Facts> facts;
    /** Some clients exit 0 for a key that is not there, and print nothing. */
    private volatile boolean readMustPrint;

    public Witness(Shells shells, Supplier<Facts> facts) {
        this.shells = shells;
        this.facts = facts;
    }

    public Ran write(String node, String key) {
        return asClient(node, "exec \"$MUSTER_RECIPE/" + WRITE + "\" " + Text.quote(key), WRITE_LIMIT);
    }

    /** Those that it could read. It gives up after a few that it could not. */
    public Set<String> read(String node, Collection<String> keys) {
        String script = """
                TMPDIR=$(mktemp -d); export TMPDIR; misses=0
                for key in %s; do
                  if value=$("$MUSTER_RECIPE/%s" "$key") && [ -n "%s" ]; then echo "$key"; else misses=$((misses + 1)); fi
                  [ $misses -lt %d ] || break
                done
                rm -rf "$TMPDIR"
                """.formatted(
                        keys.stream().map(Text::quote).collect(Collectors.joining(" ")),
                        READ,
                        readMustPrint ? "$value" : "any",
                        MOST_MISSES);
        return asClient(node, script, LIMIT)
                .out()
                .lines()
                .filter(new HashSet<>(keys)::contains)
                .collect(Collectors.toSet());
    }

    /** Learns how {@code test/read} says that a key is missing. Returns false if it does not. */
    public boolean learnToMiss(String node) {
        List<String> absent = List.of("never-written");
        readMustPrint = readMustPrint || !read(node, absent).isEmpty();
        return read(node, absent).isEmpty();
    }

    /** Throws {@link Broken} if it prints no list. */
    public List<SystemMember> members(String node) {
        Ran ran = probe(node, Phase.MEMBERS);
        if (!ran.succeeded()) {
            throw new Broken("`members` failed on " + node + ": " + ran.lastWords());
        }
        try {
            return SystemMember.parseList(ran.out());
        } catch (IOException e) {
            throw new Broken("`members` printed no list of members on " + node + ": " + SafeFiles.describe(e));
        }
    }

    /** The first of its steps that fails, or else the last that prints. */
    Ran probe(String name, Phase phase) {
        Facts known = facts.get();
        Listing node = known.node(name);
        Ran answer = new Ran(0, "", "");
        for (Step step : requireNonNull(known.plan().roles().get(node.role())).steps(phase)) {
            Ran ran = run(
                    known, name, step.context().env(), commandOf(step, template -> known.fill(template, node)), LIMIT);
            if (!ran.succeeded()) {
                return ran;
            }
            answer = ran.out().isBlank() ? answer : ran;
        }
        return answer;
    }

    private static String commandOf(Step step, Function<Template, String> fill) {
        Step.Action given = step.action();
        Task.Action action = AgentActions.of(
                new Task.Action(
                        given.kind(),
                        fill.apply(given.text()),
                        given.argv().stream().map(fill).toList(),
                        "",
                        0,
                        null),
                given.args().stream().map(fill).toList());
        Function<@Nullable Template, Optional<String>> word =
                template -> Optional.ofNullable(template).map(fill).map(Text::quote);
        return word.apply(step.context().dir())
                        .map(dir -> "cd " + dir + " || exit\n")
                        .orElse("")
                + "script=$(mktemp); trap 'rm -f \"$script\"' EXIT; printf %s " + Text.quote(action.text())
                + " >\"$script\"\n"
                + "printf %s " + word.apply(step.context().stdin()).orElse("''") + " | "
                + action.argv().stream().map(Text::quote).collect(Collectors.joining(" "))
                + (action.kind() == Task.Kind.SCRIPT ? " \"$script\"" : "");
    }

    private Ran asClient(String name, String script, Duration limit) {
        Facts known = facts.get();
        Listing node = known.node(name);
        Map<String, Template> env = new TreeMap<>(
                requireNonNull(known.plan().roles().get(node.role())).env());
        env.putAll(requireNonNull(known.plan().recipe()).test().env());
        return run(known, name, env, script, limit);
    }

    private Ran run(Facts known, String machine, Map<String, Template> env, String command, Duration limit) {
        Listing node = known.node(machine);
        Bundle bundle = requireNonNull(known.plan().bundle());
        String copy = shells.copyOn(machine) + "/" + bundle.sum();
        Map<String, String> variables = known.variablesOf(node);
        env.forEach((name, value) -> variables.put(name, known.fill(value, node)));
        variables.putAll(Map.of(
                "MUSTER_RECIPE",
                copy,
                "MUSTER_LIB",
                copy + "/" + Bundle.LIBRARY,
                "MUSTER_SERVICES",
                shells.stateOf(machine) + "/services",
                "MUSTER_UNDER_SYSTEMD",
                shells.areUnderSystemd() ? "true" : ""));
        StringBuilder script = new StringBuilder("[ -d " + Text.quote(copy) + " ] || exit " + NO_COPY + "\n");
        variables.forEach((name, value) -> script.append("export " + name + "=" + Text.quote(value) + "\n"));
        script.append("PATH=$MUSTER_RECIPE/bin:$MUSTER_LIB/bin:$PATH:/usr/local/sbin:/usr/sbin:/sbin\n")
                .append(command);
        Ran ran = shells.run(machine, script.toString(), limit);
        return ran.code() == NO_COPY ? shells.run(machine, unpacking(bundle, copy) + script, LIMIT) : ran;
    }

    /** Shell text. Two may run at once, and a power cut may follow. */
    private static String unpacking(Bundle bundle, String copy) {
        StringBuilder script = new StringBuilder(
                "(set -e; umask 022; copy=" + Text.quote(copy) + "; mkdir -p \"$copy.$$\"; cd \"$copy.$$\"\n");
        bundle.files()
                .forEach((path, content) ->
                        script.append("file=./%s; mkdir -p \"${file%%/*}\"; base64 -d >\"$file\" <<'END'\n%s\nEND\n%s"
                                .formatted(
                                        Text.quote(path),
                                        Base64.getEncoder().encodeToString(Text.toBytes(content)),
                                        Bundle.isProgram(path, content) ? "chmod +x \"$file\"\n" : "")));
        return script + "mv -T \"$copy.$$\" \"$copy\" 2>/dev/null || rm -rf \"$copy.$$\")\n";
    }
}
