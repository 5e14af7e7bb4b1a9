package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import muster.e2e.lab.Disk;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Run;
import muster.e2e.lab.Subnet;
import muster.e2e.lab.Wait;
import muster.protocol.util.Threads;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.parallel.Execution;
import org.junit.jupiter.api.parallel.ExecutionMode;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Seeded faults on real processes. {@code -Dmuster.faultRuns=200} runs more seeds. */
@Execution(ExecutionMode.CONCURRENT)
class RandomFaultsTest {
    private static final List<String> NODES = List.of("m1", "m2", "w1");
    private static final String PLAN = """
        cluster: lab
        leader: manager
        roles: {manager: {parallel: 1}, worker: {}}
        setup: [{run: 'echo "setup $MUSTER_NODE" >>ran; sleep 0.2', unless: 'grep -q "setup $MUSTER_NODE" ran'}]
        init:
          - {run: 'echo "init $MUSTER_NODE" >>ran; sleep 0.2; echo "token-$$" >"token-$MUSTER_NODE"', unless: 'test -e "token-$MUSTER_NODE"'}
          - {run: cat token-$MUSTER_NODE, output: token, retry: 1s}
        admit: [{run: 'echo "admit $MUSTER_PEER_NODE" >>ran; sleep 0.2', unless: 'grep -q "admit $MUSTER_PEER_NODE" ran'}]
        join:
          - run: test "$TOKEN" = "$(cat token-*)"; echo "join $MUSTER_NODE" >>ran; sleep 0.2
            unless: grep -q "join $MUSTER_NODE" ran
            env: {TOKEN: "${init.token}"}
        """;
    private static final List<String> ONCE_EACH =
            List.of("setup m1", "setup m2", "setup w1", "init m1", "admit m2", "join m2", "admit w1", "join w1");

    @RegisterExtension
    final Lab lab = new Lab();

    static IntStream seeds() {
        return IntStream.range(0, Integer.getInteger("muster.faultRuns", 2));
    }

    /** Each fault strikes just after a step has left its mark, while that step is still running. */
    @ParameterizedTest
    @MethodSource("seeds")
    void theClusterFormsOnce(int seed) {
        SplittableRandom random = new SplittableRandom(seed);
        Subnet subnet = new Subnet(lab);
        NODES.forEach(subnet::add);
        lab.plan(PLAN);
        lab.list(NODES.toArray(String[]::new));
        Map<String, Disk> disks =
                NODES.stream().collect(Collectors.toMap(node -> node, node -> Disk.mount(lab, "state-" + node)));
        Consumer<String> boot = node -> {
            subnet.enter(node);
            lab.startAgent(node);
            subnet.enter("hub");
        };
        NODES.forEach(boot);
        Run up = lab.start("up");
        for (int marks : random.ints(3, 1, ONCE_EACH.size() + 1).sorted().toArray()) {
            while (lab.ran().size() < marks) {
                Run current = up.isAlive() ? up : lab.start("up");
                Wait.until("progress", () -> lab.ran().size() >= marks || !current.isAlive());
                assertThat(current.isAlive() || current.code() <= 1)
                        .as("%s", current)
                        .isTrue();
                up = current;
            }
            String node = NODES.get(random.nextInt(NODES.size()));
            int fault = random.nextInt(7);
            switch (fault) {
                case 0, 1 -> {
                    up.kill();
                    lab.delete(fault == 0 ? ".muster" : "nothing");
                }
                case 2, 3 -> {
                    lab.agent(node).kill();
                    String journal = lab.read("state-" + node + "/journal");
                    if (fault == 2 && journal.endsWith("\n")) {
                        lab.write("state-" + node + "/journal", journal + "0badc0de {\"type\":\"step");
                    }
                    boot.accept(node);
                }
                case 4, 5 -> {
                    subnet.lose(node, fault == 4 ? 100 : 30);
                    Threads.sleep(random.nextInt(200, 2_500));
                    subnet.lose(node, 0);
                }
                default -> {
                    lab.agent(node).awaitOutput("listening");
                    disks.get(node).fill();
                    Threads.sleep(random.nextInt(200, 1_500));
                    disks.get(node).free();
                }
            }
        }
        if (up.code() != 0) {
            lab.up().ok();
        }
        assertThat(lab.ran()).containsExactlyInAnyOrderElementsOf(ONCE_EACH);
    }
}
