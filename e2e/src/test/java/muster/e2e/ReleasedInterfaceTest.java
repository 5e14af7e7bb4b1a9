package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import muster.e2e.lab.Hcl;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Release;
import muster.e2e.lab.Run;
import muster.e2e.lab.Trees;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What programs were written against: user data, JSON, flags, exit codes, plan keys and the modules' inputs. The last release kept those of the one before. */
class ReleasedInterfaceTest {
    private static final Pattern OPTION = Pattern.compile("(?m)^ {2,6}((?:-\\w, )?--[\\w-]+)");

    @RegisterExtension
    final Lab lab = new Lab();

    private final Path release = Release.SECOND.checkout();

    @ParameterizedTest
    @ValueSource(strings = {"cloud-config", "shell", "agent-config"})
    void userDataKeepsItsBytes(String format) {
        lab.plan("cluster: Prod_1.eu\nrecipe: swarm\n");
        String sha256 = " --agent-sha256 " + "ab".repeat(32);
        for (String options : List.of(
                "--role manager --node m1",
                "--role manager --node m1 --listen [::1]:7500 --agent-url https://files.example/a.tar.gz" + sha256,
                "--role worker --coordinator a.example,192.0.2.5:7500 --token-name spring --expires 2099-06-01"
                        + " --agent-url https://files.example/it's.deb?a=$b" + sha256)) {
            String[] command = ("user-data --format " + format + " " + options).split(" ");
            assertThat(printed(Lab.PROGRAMS, command)).isNotEmpty().isEqualTo(printed(release, command));
        }
    }

    @Test
    void everyCommandKeepsItsFlags() {
        List<String> commands = Pattern.compile("(?m)^  ([a-z-]+)  +[A-Z]")
                .matcher(printed(release, "--help"))
                .results()
                .map(found -> found.group(1))
                .toList();
        assertThat(commands).hasSizeGreaterThanOrEqualTo(23);
        for (String command : commands) {
            assertThat(optionsIn(printed(Lab.PROGRAMS, command, "--help")))
                    .as(command)
                    .containsAll(optionsIn(printed(release, command, "--help")));
        }
        lab.useAgentOf(release);
        List<String> released = optionsIn(lab.onNode("none", "--help").ok().out());
        lab.useAgentOf(Lab.PROGRAMS);
        assertThat(optionsIn(lab.onNode("none", "--help").ok().out())).containsAll(released);
    }

    @Test
    void releasedPlansAreValidAndTheirKeysStay() throws IOException {
        assertThat(shapeOf(printed(Lab.PROGRAMS, "schema")))
                .containsAll(shapeOf(printed(release, "schema")).stream()
                        .filter(path -> !path.endsWith("/$ref"))
                        // Its names are now one choice among others.
                        .filter(path -> !path.startsWith("/properties/recipe/enum"))
                        .toList());
        try (Stream<Path> files =
                Stream.concat(Files.walk(release.resolve("examples")), Files.list(release.resolve("recipes")))) {
            assertThat(files.map(Path::toString)
                            .filter(name -> name.endsWith("muster.yaml") || name.matches(".*/recipes/\\w+\\.yaml")))
                    .hasSizeGreaterThan(9)
                    .allSatisfy(plan -> assertThat(printed(Lab.PROGRAMS, "validate", "--plan", asUsersHaveIt(plan)))
                            .contains("is valid"));
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"user-data", "cluster", "cluster/up"})
    void aModuleKeepsItsInputsAndOutputs(String module) throws IOException {
        JsonNode then = parseModule(release, module);
        JsonNode now = parseModule(Lab.PROGRAMS, module);
        assertThat(blocks(now, "output"))
                .containsKeys(blocks(then, "output").keySet().toArray(String[]::new));
        Map<String, JsonNode> released = blocks(then, "variable");
        assertThat(blocks(now, "variable")).containsKeys(released.keySet().toArray(String[]::new));
        blocks(now, "variable").forEach((name, input) -> {
            JsonNode earlier = released.get(name);
            if (earlier == null) {
                assertThat(input.has("default"))
                        .as("the new input %s is optional", name)
                        .isTrue();
            } else {
                assertThat(input.get("default")).as(name).isEqualTo(earlier.get("default"));
                // `any` takes every value that the released type did.
                assertThat(input.get("type").asText().replace(" ", "").lines().toList())
                        .as(name)
                        .satisfiesAnyOf(
                                type -> assertThat(type).isEqualTo(List.of("${any}")),
                                type -> assertThat(List.<String>copyOf(type))
                                        .containsAll(earlier.get("type")
                                                .asText()
                                                .replace(" ", "")
                                                .lines()
                                                .toList()));
            }
        });
    }

    @LongRun
    @Test
    void theSameDayGivesTheSameExitCodesAndKeys() throws IOException {
        List<Answer> then = liveADay(release);
        List<Answer> now = liveADay(Lab.PROGRAMS);
        assertThat(then).extracting(Answer::exit).contains(0, 1, 2, 3, 4, 5);
        assertThat(now).zipSatisfy(then, (today, released) -> {
            assertThat(today.exit()).as(released.command()).isEqualTo(released.exit());
            assertThat(today.shape()).as(released.command()).containsAll(released.shape());
        });
    }

    /** A recipe's own file may include others, which `muster recipe` puts in. */
    private String asUsersHaveIt(String plan) {
        String name = plan.replaceFirst(".*/recipes/(\\w+)\\.yaml", "$1");
        return name.equals(plan)
                ? plan
                : lab.write(name + ".yaml", printed(release, "recipe", name)).toString();
    }

    private record Answer(String command, int exit, Set<String> shape) {}

    private static List<Answer> liveADay(Path programs) throws IOException {
        List<Answer> answers = new ArrayList<>();
        try (Lab day = Lab.open()) {
            day.useMusterOf(programs);
            day.useAgentOf(programs);
            day.plan(
                    Lab.PLAN
                            + "configure: [{run: 'echo trying; test -e fixed'}]\nfinish: [{run: echo c-1, output: id, public: true}]\n");
            day.list("m1", "w1");
            ask(day, answers, "up --no-such-flag", "status --wait --timeout 1s", "status --server " + day.address("a"));
            day.boot("m1", "w1");
            ask(day, answers, "up --dry-run --json", "up --json");
            day.write("fixed", "");
            ask(day, answers, "retry w1", "up --prune --timeout 4m --reinit=false --json", "status --json");
            ask(day, answers, "status --format ansible", "output --json", "output init.token", "events --json");
            ask(day, answers, "exec --json -- false", "viewer oncall", "revoke --token old", "remove m1");
            for (String command : List.of("status", "output", "digest")) {
                answers.add(answer("external " + command, day.feed("{\"command\": \"" + command + "\"}", "external")));
            }
            answers.add(answer("agent status", day.onNode("w1", "status", "--json")));
            ask(day, answers, "remove w1 --json", "down --json" + (programs.equals(Lab.PROGRAMS) ? " --yes" : ""));
        }
        return answers;
    }

    private static void ask(Lab day, List<Answer> answers, String... commands) throws IOException {
        for (String command : commands) {
            answers.add(answer(command, day.muster(command.split(" "))));
        }
    }

    private static Answer answer(String command, Run run) throws IOException {
        int exit = run.code();
        return new Answer(command, exit, run.out().matches("(?s)[{\\[].*") ? shapeOf(run.out()) : Set.of());
    }

    /** The path of every key, in one JSON value or several. An event's paths start with its kind. */
    private static Set<String> shapeOf(String json) throws IOException {
        Set<String> paths = new TreeSet<>();
        for (JsonNode value : Trees.parseAll(json)) {
            collect(value.path("event").asText(), value, paths);
        }
        return paths;
    }

    private static void collect(String path, JsonNode value, Set<String> paths) {
        paths.add(path);
        value.properties().forEach(field -> collect(path + "/" + field.getKey(), field.getValue(), paths));
        if (value.isArray()) {
            value.forEach(item -> collect(path + "/*", item, paths));
        }
    }

    private static JsonNode parseModule(Path checkout, String module) throws IOException {
        try (Stream<Path> files = Files.list(checkout.resolve("terraform/" + module))) {
            return Hcl.parse(files.map(Path::toString)
                    .filter(name -> name.endsWith(".tf"))
                    .toArray(String[]::new));
        }
    }

    private static Map<String, JsonNode> blocks(JsonNode files, String kind) {
        Map<String, JsonNode> found = new TreeMap<>();
        files.forEach(file -> file.path(kind)
                .properties()
                .forEach(block -> found.put(block.getKey(), block.getValue().get(0))));
        return found;
    }

    private static List<String> optionsIn(String help) {
        List<String> options =
                OPTION.matcher(help).results().map(found -> found.group(1)).toList();
        assertThat(options).isNotEmpty();
        return options;
    }

    private String printed(Path programs, String... arguments) {
        lab.useMusterOf(programs);
        return lab.muster(arguments).ok().out();
    }
}
