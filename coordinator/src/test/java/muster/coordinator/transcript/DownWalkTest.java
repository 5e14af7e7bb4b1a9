package muster.coordinator.transcript;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.TreeSet;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.LongStream;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Seeded teardowns that are cut off, miss machines, and are followed by any command from any store. */
class DownWalkTest {
    private static final String PLAN = """
            cluster: lab
            leader: manager
            roles: {manager: {}, worker: {}}
            init: [{run: init}]
            join: [{run: join}]
            leave: [{run: leave}]
            """;
    private static final List<String> NODES = List.of("m1", "m2", "m3", "w1");
    private static final Pattern MANAGER_RUNS = Pattern.compile("(?m)^(m\\d) runs (init|join|leave)/1");

    /** The managers that have joined, and have not begun to leave. */
    private final Set<String> serving = new TreeSet<>();

    private final Set<String> off = new TreeSet<>();
    private final StringBuilder story = new StringBuilder();
    private Scene scene;
    private boolean givenUp;
    private int store;
    private int newestStore;

    static LongStream seeds() {
        return LongStream.range(0, Long.getLong("muster.walks", 25));
    }

    @ParameterizedTest
    @MethodSource("seeds")
    void nothingIsFormedOverAClusterAndDownTellsTheTruth(long seed, @TempDir Path folder) throws IOException {
        Random random = new Random(new SplittableRandom(seed).nextLong());
        try (Scene opened = new Scene(folder)) {
            scene = opened;
            scene.perform("plan", PLAN);
            run("list " + String.join(" ", NODES));
            run("boot " + String.join(" ", NODES));
            run("up");
            for (int moves = 0; moves < 12; moves++) {
                move(random);
                run("interrupt");
            }

            for (String node : List.copyOf(off)) {
                toggle(node);
            }
            String last = finish("down");
            for (int tries = 0; tries < 2 && !last.contains("exit 0"); tries++) {
                if (last.contains("Move this store aside")) {
                    useStore(newestStore + 1);
                }
                last = finish("down");
            }
            assertThat(last).as("%s", story).contains("exit 0");
            assertThat(finish("up")).as("%s", story).contains("exit 0: lab is ready: 4 of 4");
        }
    }

    private void move(Random random) throws IOException {
        String node = NODES.get(random.nextInt(NODES.size()));
        switch (random.nextInt(12)) {
            case 0, 1 -> finish("up");
            case 2 -> finish("up --cancel-down");
            case 3, 4 -> finish("down");
            case 5 -> cutOffDownAt(node);
            case 6 -> useStore(random.nextInt(3));
            case 7 -> run("status");
            // Removing a node that is off gives it up for good.
            case 8 -> finish(off.contains(node) ? "check" : random.nextBoolean() ? "serve" : "remove " + node);
            case 9 -> {
                int begunFrom = store;
                cutOffDownAt(node);
                useStore((store + 1) % 3);
                finish("up --cancel-down");
                useStore(begunFrom);
            }
            default -> toggle(node);
        }
    }

    private void cutOffDownAt(String node) throws IOException {
        run("step " + node + " leave/1 => hangs");
        run("down");
        run("interrupt");
        run("step " + node + " leave/1 => succeeds");
    }

    private void toggle(String node) throws IOException {
        if (off.remove(node)) {
            run("boot " + node);
        } else {
            off.add(node);
            run("kill " + node);
        }
    }

    private void useStore(int wanted) throws IOException {
        run("interrupt");
        newestStore = Math.max(newestStore, wanted);
        while (store != wanted) {
            run(store < wanted ? "lose-store" : "back-to-store");
            store += Integer.signum(wanted - store);
        }
    }

    private String finish(String command) throws IOException {
        String printed = run(command) + run("after 1m");
        if (!command.equals("down")) {
            assertThat(printed).as("%s", story).doesNotContainPattern("m\\d runs leave/1 MUSTER_REASON=down");
        }
        return printed;
    }

    private String run(String command) throws IOException {
        scene.perform(command, "");
        String printed = scene.takeOutput();
        story.append("> ").append(command).append('\n').append(printed);
        for (Matcher step = MANAGER_RUNS.matcher(printed); step.find(); ) {
            if (step.group(2).equals("init")) {
                assertThat(givenUp || serving.isEmpty())
                        .as("init beside %s\n%s", serving, story)
                        .isTrue();
                givenUp = false;
            }
            if (step.group(2).equals("leave")) {
                serving.remove(step.group(1));
            } else {
                serving.add(step.group(1));
            }
        }
        if (printed.contains("exit 0: lab is down")) {
            assertThat(off).as("%s", story).containsAll(serving);
            givenUp = true;
        }
        return printed;
    }
}
