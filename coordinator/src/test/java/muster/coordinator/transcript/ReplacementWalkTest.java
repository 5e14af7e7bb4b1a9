package muster.coordinator.transcript;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.LongStream;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Seeded replacements in every role, with every order and limit. None may wait for ever, or form a second cluster. */
class ReplacementWalkTest {
    private static final String PLAN = """
            cluster: lab
            leader: manager
            roles: {manager: {%s}, worker: {%s}}
            setup: [{run: setup, retry: 1m}]
            init: [{run: init}]
            admit: [{run: admit, retry: 1m}]
            join: [{run: join, retry: 1m}]
            configure: [{run: configure, retry: 1m, env: {ALL: "%s"}}]
            leads: [{run: leads}]
            leave: [{run: leave}]
            evict: [{run: evict, retry: 1m, env: {WHO: "${peer.%s}"}}]
            """;
    private static final List<String> STEPS = List.of("setup/1", "join/1", "configure/1", "check/1", "leave/1");

    private final Map<String, String> listed = new TreeMap<>();
    private final List<String> replaced = new ArrayList<>();
    private final StringBuilder story = new StringBuilder();
    private Scene scene;
    private Random random;
    private int machines;

    static LongStream seeds() {
        return LongStream.range(0, Long.getLong("muster.walks", 25));
    }

    @ParameterizedTest
    @MethodSource("seeds")
    void itEnds(long seed, @TempDir Path folder) throws IOException {
        random = new Random(new SplittableRandom(seed).nextLong());
        try (Scene opened = new Scene(folder)) {
            scene = opened;
            String plan = PLAN.formatted(
                            oneOf("", "parallel: 1"),
                            oneOf(
                                    "",
                                    "parallel: 1",
                                    "parallel: 2",
                                    "replace: leave_first",
                                    "replace: leave_first, parallel: 2"),
                            oneOf("none", "${role.manager.addresses}"),
                            oneOf("name", "address"))
                    + oneOf("", "check: [{run: check}]\n")
                    + oneOf("", "drain: [{run: drain, retry: 1m}]\n");
            story.append(plan);
            scene.perform("plan", plan);
            relist();
            assertThat(run("up state=a")).as("%s", story).contains("exit 0");
            for (int rounds = 1 + random.nextInt(2); rounds > 0; rounds--) {
                relist();
                stumble();
            }
            assertThat(run("up --prune state=a") + run("after 1m"))
                    .as("%s", story)
                    .contains("exit 0: lab is ready: " + listed.size() + " of " + listed.size());
            assertThat(story.toString().split("runs init/1", -1))
                    .as("%s", story)
                    .hasSize(2);
        }
    }

    private void stumble() throws IOException {
        String step =
                "step " + oneOf(listed.values().toArray(String[]::new)) + " " + oneOf(STEPS.toArray(String[]::new));
        run(step + oneOf(" => fails", " => hangs", " => succeeds"));
        run("up --prune state=a");
        run("interrupt");
        run(step + " => succeeds");
        replaced.removeIf(machine -> !machine.startsWith("w"));
        if (!replaced.isEmpty() && random.nextInt(3) == 0) {
            run("kill " + replaced.remove(random.nextInt(replaced.size())));
        }
    }

    /** Each node stays, gets a new machine or is dropped, and some are added. */
    private void relist() throws IOException {
        for (String name : List.copyOf(listed.keySet())) {
            int fate = random.nextInt(4);
            if (fate > 0) {
                replaced.add(listed.remove(name));
            }
            if (fate > 1) {
                boot(name);
            }
        }
        for (String kind : List.of("m", "w")) {
            for (int added = random.nextInt(4);
                    added > 0 || listed.keySet().stream().noneMatch(name -> name.startsWith(kind));
                    added--) {
                boot(kind + machines);
            }
        }
        run("list " + listed.entrySet().stream().map(Object::toString).collect(Collectors.joining(" ")));
    }

    private void boot(String name) throws IOException {
        String machine = name + "-" + ++machines;
        listed.put(name, machine);
        run("boot " + machine + " node=" + name);
    }

    private String run(String command) throws IOException {
        scene.perform(command, "");
        String printed = scene.takeOutput();
        story.append("> ").append(command).append('\n').append(printed);
        return printed;
    }

    private String oneOf(String... choices) {
        return choices[random.nextInt(choices.length)];
    }
}
