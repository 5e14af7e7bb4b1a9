package muster.coordinator.sim;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;

import java.io.File;
import java.lang.reflect.Method;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import muster.coordinator.model.RotationStage;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.api.parallel.Isolated;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

@Isolated("it uses every core")
class SimulationTest {
    private static final int SEEDS = Boolean.getBoolean("muster.fast") ? 200 : 2_000;
    private static final int SEARCHED = 5_000;

    @Test
    void thePromisesHoldAndTheClusterConverges() {
        assertThat(Simulation.firstBreachOf("", 0, SEEDS)).isEmpty();
    }

    @Test
    void noQuorumIsLostAndReadyMeansWorking() {
        assertThat(QuorumSimulation.firstBreachOf("", 0, SEEDS / 5)).isEmpty();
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
    void aRotationThatIsCutOffInAnyStageLosesNothingAndEndsWithTheOldKeyShutOut() {
        assertThat(RotationSimulation.firstBreachOf("", 0, SEEDS / 40)).isEmpty();
        assertThat(LongStream.range(0, 10).mapToObj(RotationSimulation::traceOf).collect(Collectors.joining()))
                .contains(Stream.of(RotationStage.values())
                        .map(stage -> "a fault in " + stage)
                        .toList());
    }

    @Test
    void aSeedRepeatsExactly() {
        LongStream.range(0, 50)
                .forEach(seed -> assertThat(Simulation.traceOf(seed))
                        .contains("everything heals")
                        .isEqualTo(Simulation.traceOf(seed)));
    }

    /**
     * Compiles one class with a guard taken out, and runs the simulation on that. A tilde joins two that overlap. The seed
     * is the one that last found it, which saves a search for as long as it still does.
     */
    @Tag("slow")
    @ParameterizedTest
    @CsvSource(delimiter = ';', textBlock = """
        1586 ; coordinator/engine/formation/Formations ; leaders.expectedAway().isEmpty() ~ revoked.areAllKnown() ; true ; promise 1
            16 ; agent/member/Executor ; known != null) { ; false) { ; promise 3
            9004 ; coordinator/engine/rebuild/MembershipCopies ; !node.stage().enlisted() ; !node.stage().joined() ; promise 5
            7 ; coordinator/engine/member/Group ; slotHolders.view().size() < parallel ; true ; parallel
            15 ; protocol/RepeatPolicy ; return code < 0 || isSignal(code) ; return code < 0 ; promise 3
            15 ; protocol/RepeatPolicy ; && isSignal(result.exitCode()) ; && false ; promise 3
            112 ; protocol/RepeatPolicy ; isCutOff(code) ? Answer.UNCLEAR ; false ? Answer.UNCLEAR ; promise 3
            155 ; coordinator/engine/steps/Repeats ; then.pass() >= now.pass() ; false ; promise 3: configure
            42 ; protocol/RepeatPolicy ; code >= FIRST_RESERVED ; false ; promise 5
            54 ; agent/member/LeaveHooks ; listener.changing(!mayStay) ; host.now() ; up succeeded
            73 ; coordinator/engine/operation/Evict ; chosen.omitted().isEmpty() ; true ; promise 5
            26 ; coordinator/engine/run/Roles ; == EvictSource.TOP_LEVEL ; == EvictSource.NONE ; promise 5
            73 ; coordinator/engine/operation/EvictSteps ; begun ? Optional.empty() ; true ? Optional.empty() ; a live member was evicted
            10 ; coordinator/secrets/Secrecy ; all.add(output) ; output.length() ; promise 4: a status
            42 ; coordinator/engine/steps/FilledStep ; !revoked.areAllKnown() ; false ; promise 4: the revoked
            7 ; coordinator/engine/phase/Enlist ; !revoked.areAllKnown() ; false ; promise 4: the revoked
            7 ; coordinator/engine/enrolment/Revocations ; nodes.expel(node) ; node.name() ; promise 4: the revoked
            7 ; coordinator/engine/enrolment/Revocations ; * 2 > keepers.size() ; > 0 ; promise 4: the revoked
        5 ; coordinator/engine/phase/Checks ; .orElse( ; .map(found -> (PhaseResult) PhaseResult.done()).orElse( ; promise 7
        10 ; coordinator/engine/quorum/Gate ; freshAnswers(), ; Optional.<Verdict>empty(), ; promise 8
        48 ; coordinator/engine/quorum/Gate ; noOtherDown(), ; Optional.<Verdict>empty(), ; promise 8
        616 ; coordinator/engine/quorum/Gate ; lastCopy(), ; Optional.<Verdict>empty(), ; promise 8
        538 ; coordinator/engine/quorum/Gate ; lastHope(), ; Optional.<Verdict>empty(), ; promise 8
        63 ; coordinator/engine/quorum/Gate ; majority(), ; Optional.<Verdict>empty(), ; promise 8
        1025 ; coordinator/engine/quorum/Gate ; wholeList()) ; Optional.<Verdict>empty()) ; promise 8
        2 ; coordinator/engine/quorum/Gate ; noSplit()) ; Optional.<Verdict>empty()) ; promise 8
        33114 ; coordinator/engine/quorum/Gate ; other.tenure() != Voter.Tenure.UNSURE ; true ; promise 8
        4 ; coordinator/engine/formation/Formations ; adoption.candidates() ; List.<Node>of() ; promise 8: init
        5 ; coordinator/engine/enrolment/Rekeying ; && usesCurrentCertificates(node) ; && true ; the system
        """)
    void itFindsTheFaultWhenAGuardIsRemoved(
            long seed, String type, String guard, String replacement, String broken, @TempDir Path folder)
            throws Exception {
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
            boolean rotates = type.endsWith("Rekeying");
            Method search = loader.loadClass((rotates
                                    ? RotationSimulation.class
                                    : broken.matches("promise [78].*") ? QuorumSimulation.class : Simulation.class)
                            .getName())
                    .getMethod("firstBreachOf", String.class, long.class, long.class);
            Optional<?> failure = (Optional<?>) search.invoke(null, broken, seed, 1);
            if (failure.isEmpty()) {
                failure = (Optional<?>) search.invoke(null, broken, 0, rotates ? SEARCHED / 50 : SEARCHED);
                failure.ifPresent(found -> System.out.println("Seed " + seed + " no longer finds it. "
                        + found.toString().substring(found.toString().lastIndexOf('\n') + 1)));
            }
            assertThat(failure).get().asString().startsWith(broken).contains("To see it again: scripts/simulate ");
        }
    }
}
