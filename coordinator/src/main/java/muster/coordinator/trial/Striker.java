package muster.coordinator.trial;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.model.StepLabels;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Step;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;
import muster.protocol.util.Threads;
import muster.steps.Cancellation;

/**
 * Kills an agent in each step that may run again, the first time that any node runs it. The step goes on to its end, and
 * its outcome is then wiped, as by a power cut at that moment. So it runs again over its own work.
 */
final class Striker implements AutoCloseable {
    private static final Pattern RUNNING = Pattern.compile("running (\\S.*)");
    private static final Duration LIMIT = Duration.ofMinutes(11);
    private static final String WIPE = """
            for note in work/*/*.pid; do
              while [ -e "$note" ] && [ ! -s "${note%.pid}" ] && kill -0 "$(cut -d ' ' -f 1 "$note")"; do sleep 0.05; done
            done
            rm -rf work
            """;

    /** A leave hook runs at most once, so it must have begun. A quick one may have ended, and so the wait is short. */
    private static final String AWAIT_START = """
            for _ in $(seq 100); do
              for note in work/*/*.pid; do [ ! -s "$note" ] || exit 0; done
              sleep 0.02
            done
            """;

    private final Machines machines;
    private final Set<String> spared = ConcurrentHashMap.newKeySet();
    private final Set<String> leaveHooks = ConcurrentHashMap.newKeySet();
    private final List<String> struck = new CopyOnWriteArrayList<>();
    private final List<Process> followers = new ArrayList<>();
    private final List<CompletableFuture<?>> watches = new ArrayList<>();

    Striker(Machines machines, Stream<Step> steps, List<String> nodes) {
        this.machines = machines;
        steps.filter(step -> step.repeatable() || step.phase() == Phase.LEAVE).forEach(step -> {
            spared.add(step.label());
            if (step.phase() == Phase.LEAVE) {
                leaveHooks.add(step.label());
            }
        });
        for (String node : nodes) {
            try {
                Process follower = machines.followAgent(node);
                followers.add(follower);
                watches.add(CompletableFuture.runAsync(
                        () -> follower.inputReader(UTF_8).lines().forEach(line -> hear(node, line)),
                        work -> Threads.start("striker", work)));
            } catch (IOException e) {
                throw new MusterException(
                        Exit.FAILED, "cannot follow the agent of " + node + ": " + SafeFiles.describe(e));
            }
        }
    }

    /** The labels of the steps in which it has. */
    List<String> struck() {
        return List.copyOf(struck);
    }

    /** Returns once every agent runs again. */
    @Override
    public void close() {
        spared.clear();
        for (Process follower : followers) {
            try {
                follower.getOutputStream().close();
            } catch (IOException e) {
                follower.destroy();
            }
        }
        watches.forEach(watch -> new Cancellation().await(watch, LIMIT.toMillis()));
    }

    private void hear(String node, String line) {
        Matcher running = RUNNING.matcher(line);
        String label = running.matches() ? withoutSubject(running.group(1)) : "";
        if (spared.remove(label)) {
            struck.add(label);
            // The agent says so just before it starts the step's process.
            if (leaveHooks.contains(label)) {
                runInStateFolder(node, AWAIT_START);
            } else {
                Threads.sleep(15);
            }
            machines.killAgent(node);
            runInStateFolder(node, WIPE);
            machines.startAgent(node);
        }
    }

    private void runInStateFolder(String node, String script) {
        machines.run(node, "cd " + Text.quote(machines.stateOf(node)) + " || exit\n" + script, LIMIT);
    }

    private String withoutSubject(String label) {
        return StepLabels.subjectIn(label)
                .filter(unused -> !spared.contains(label))
                .map(node -> StepLabels.withoutSubject(label, node))
                .orElse(label);
    }
}
