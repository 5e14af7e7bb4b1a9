package muster.coordinator.sim;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;

import java.io.File;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.api.parallel.Isolated;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

@Isolated("it uses every core")
class SimulationTest {
    private static final int SEEDS = Boolean.getBoolean("muster.fast") ? 200 : 5_000;

    @Test
    void thePromisesHoldAndTheClusterConverges() {
        assertThat(Simulation.firstBreachOf("", SEEDS)).isEmpty();
    }

    @Test
    void noQuorumIsLostAndReadyMeansWorking() {
        assertThat(QuorumSimulation.firstBreachOf("", SEEDS / 10)).isEmpty();
    }

    @Test
    @Timeout(value = 10, unit = TimeUnit.MINUTES, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
    void onARandomWalkTheEngineRestsAndPublishesAllThatItChanges() {
        LongStream.range(0, SEEDS / 10)
                .parallel()
                .forEach(seed ->
                        assertThatCode(new Walk(seed)::run).as("seed " + seed).doesNotThrowAnyException());
    }

    @Test
    void aSeedRepeatsExactly() {
        LongStream.range(0, 50)
                .forEach(seed -> assertThat(Simulation.traceOf(seed))
                        .contains("everything heals")
                        .isEqualTo(Simulation.traceOf(seed)));
    }

    /** Compiles one class with a guard taken out, and runs the simulation on that. A tilde joins two that overlap. */
    @Tag("slow")
    @ParameterizedTest
    @CsvSource(delimiter = ';', textBlock = """
        coordinator/engine/formation/Formations ; leaders.expectedAway().isEmpty() ~ cluster.revoked().areAllKnown() ; true ; promise 1
            coordinator/engine/membership/Enrolment ; greeted.target() != null ; false ; no convergence
            agent/member/Executor ; known != null) { ; false) { ; promise 3
            coordinator/engine/recovery/MembershipCopies ; !node.stage().enlisted() ; !node.stage().joined() ; promise 5
            coordinator/engine/state/Group ; slotHolders.view().size() < parallel ; true ; parallel
            protocol/RepeatPolicy ; return code < 0 || isSignal(code) ; return code < 0 ; promise 3
            protocol/RepeatPolicy ; && isSignal(result.exitCode()) ; && false ; promise 3
            protocol/RepeatPolicy ; isCutOff(code) ? Answer.UNCLEAR ; false ? Answer.UNCLEAR ; promise 3
            coordinator/engine/steps/Repeats ; then.pass() >= now.pass() ; false ; promise 3: configure
            protocol/RepeatPolicy ; code >= FIRST_RESERVED ; false ; promise 5
            agent/member/LeaveHooks ; listener.changing(!mayStay) ; host.now() ; up succeeded
            coordinator/engine/phase/Evict ; chosen.omitted().isEmpty() ; true ; promise 5
            coordinator/engine/state/Roles ; == EvictSource.TOP_LEVEL ; == EvictSource.NONE ; promise 5
            coordinator/engine/phase/EvictSteps ; begun ? Optional.empty() ; true ? Optional.empty() ; a live member was evicted
            coordinator/secrets/Secrecy ; all.add(output) ; output.length() ; promise 4: a status
            coordinator/engine/steps/FilledStep ; !revoked.areAllKnown() ; false ; promise 4: the revoked
            coordinator/engine/phase/Enlist ; !cluster.revoked().areAllKnown() ; false ; promise 4: the revoked
            coordinator/engine/membership/Revocations ; cluster.nodes().expel(node) ; node.name() ; promise 4: the revoked
            coordinator/engine/membership/Revocations ; * 2 > keepers.size() ; > 0 ; promise 4: the revoked
        coordinator/engine/phase/Checks ; node.findings().health().orElse( ; java.util.Optional.<PhaseResult>empty().orElse(node.findings().health().isPresent() ? PhaseResult.done() : ; promise 7
        coordinator/engine/phase/Voters ; ailing.isEmpty() ; true ; promise 8: removing
        coordinator/engine/membership/Rescue ; healthy.isPresent() ; false ; promise 8: a cluster that had
        coordinator/engine/formation/Formations ; Adoption.candidates(cluster) ; List.<Node>of() ; promise 8: init
        """)
    void itFindsTheFaultWhenAGuardIsRemoved(
            String type, String guard, String replacement, String broken, @TempDir Path folder) throws Exception {
        String source = Files.readString(Path.of("..", type.split("/")[0], "src/main/java/muster", type + ".java"));
        for (String part : guard.split(" ~ ")) {
            assertThat(source).contains(part);
            source = source.replace(part, replacement);
        }
        Path mutant = Files.writeString(folder.resolve(Path.of(type).getFileName() + ".java"), source);
        String classPath = System.getProperty("java.class.path");
        assertThat(javax.tools.ToolProvider.getSystemJavaCompiler()
                        .run(
                                null,
                                null,
                                null,
                                "-proc:none",
                                "-cp",
                                classPath,
                                "-d",
                                folder.toString(),
                                mutant.toString()))
                .isZero();
        List<URL> urls = new ArrayList<>(List.of(folder.toUri().toURL()));
        for (String entry : classPath.split(File.pathSeparator)) {
            urls.add(Path.of(entry).toUri().toURL());
        }
        try (URLClassLoader loader =
                new URLClassLoader(urls.toArray(URL[]::new), ClassLoader.getPlatformClassLoader())) {
            Object failure = loader.loadClass(
                            (broken.matches("promise [78].*") ? QuorumSimulation.class : Simulation.class).getName())
                    .getMethod("firstBreachOf", String.class, long.class)
                    .invoke(null, broken, SEEDS);
            assertThat((Optional<?>) failure)
                    .get()
                    .asString()
                    .startsWith(broken)
                    .contains("To see it again: scripts/simulate ");
        }
    }
}
