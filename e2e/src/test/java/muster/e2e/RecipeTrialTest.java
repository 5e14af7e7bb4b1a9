package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import muster.e2e.lab.Consul;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Run;
import muster.protocol.util.SafeFiles;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** {@code muster recipe test}: it passes the recipes that work, and names what is wrong with those that do not. */
class RecipeTrialTest {
    private static final Duration LIMIT = Duration.ofMinutes(29);

    @RegisterExtension
    final Lab lab = new Lab();

    @BeforeEach
    void keepItsFoldersInTheLab() throws IOException {
        Path scratch = Files.createTempDirectory("muster-trial");
        lab.own(() -> SafeFiles.deleteTree(scratch));
        lab.env("MUSTER_JAVA_OPTS", "-Djava.io.tmpdir=" + scratch);
    }

    @Test
    void aNewRecipeWorksAndAFaultInItIsNamed() {
        lab.muster("recipe", "new", "mine").ok();
        lab.shell(
                        "sed -i 's/run: toy force-alone/run: \"true\"/; s/retry: 1m}/retry: 2s}/; s/^ready:/x-ready:/' mine/recipe.yaml")
                .ok();
        // Neither of these may reach the test's own cluster.
        lab.env("MUSTER_STORE", lab.path("real-store").toString());
        lab.env("MUSTER_NODES", "{real: {role: server, address: 127.0.0.1}}");

        Run test = test("./mine", "--only", "evict,recover,down", "--junit", "report.xml")
                .exits(1);

        assertThat(test.out())
                .containsPattern("kept +form")
                .containsPattern("kept +evict")
                .containsPattern("broken +recover")
                .containsPattern("not tried +down");
        assertThat(lab.read("report.xml")).contains("tests=\"5\" failures=\"1\"", "<failure message=\"`muster recover");
        assertThat(lab.path("real-store")).doesNotExist();
        assertThat(lab.shell(
                                "grep -ls 'MUSTER_STAND_IN=.*muster-trial' /proc/[0-9]*/environ | xargs -r grep -lsF \"LAB=$LAB\" || :")
                        .ok()
                        .out())
                .as("processes that it left")
                .isEmpty();
    }

    @Test
    void whatItCannotRunIsRefusedBeforeAnythingStarts() {
        assertThat(test("swarm").exits(2).err()).contains("no stand-in can run it", "--nodes");
        assertThat(test("etcd", "--only", "evcit").exits(2).err()).contains("evict");
        lab.write("bare/recipe.yaml", "roles: {server: {}}\n");
        assertThat(test("bare").exits(1).err()).contains("`members`", "`check`", "test/write", "test/read");
        assertThat(lab.muster("recipe", "new", "bare").exits(4).err()).contains("left as it is");
    }

    @ParameterizedTest
    @ValueSource(strings = {"etcd", "consul", "./mine"})
    @LongRun
    @Timeout(value = 30, unit = TimeUnit.MINUTES)
    void itKeepsEveryPromiseOnStandIns(String recipe) {
        lab.muster("recipe", "new", "mine").ok();

        Run test = recipe.equals("consul") ? test(recipe, "--var", "consul=" + Consul.program()) : test(recipe);

        assertThat(test.ok().out()).contains("18 kept, 0 broken");
    }

    /** Each redefines a function of the etcd recipe, or edits its recipe.yaml. */
    @ParameterizedTest
    @CsvSource(
            delimiter = '#',
            quoteCharacter = '`',
            value = {
                "evict      # evict() { :; } #",
                "check      # check_in_full() { :; } #",
                "recover    # check_in_full() { answers; } #",
                "detect     # detect() { :; } #",
                "form       # join() { found; }; promote() { :; } #",
                "form       # promote() { :; }; check() { :; }; check_in_full() { :; } #",
                "power-off  # leave() { stop; } #",
                "all-off    # leave() { stop_and_wait; rm -rf \"$DIR/data\"; } #",
                "recover    # recover() { found; } #",
                "recover    # recover() { :; } #",
                "kill-agent # admit() { ctl member add \"$MUSTER_PEER_NODE\" --peer-urls \"$(url \"$MUSTER_PEER_ADDRESS\" 2380)\" --learner >$DIR/added; sed -n 's/^ETCD_INITIAL_CLUSTER=.\\(.*\\).$/\\1/p' $DIR/added; } #",
                "resume     # # /unless: etcd-recipe has_joined/d",
                "change     # # s/^prepare:/x-prepare:/"
            })
    @LongRun
    @Timeout(value = 30, unit = TimeUnit.MINUTES)
    void aFaultInACopyOfTheEtcdRecipeBreaksAPromise(String promise, String function, String edit) {
        lab.muster("recipe", "new", "copy", "--from", "etcd").ok();
        lab.write("copy/lib/recover.sh", lab.read("copy/lib/recover.sh") + Objects.toString(function, "") + "\n");
        // A step that cannot succeed need not be given minutes.
        lab.exec(
                        "",
                        "sed",
                        "-i",
                        "-e",
                        "s/retry: 2m/retry: 20s/; s/^    run: etcd-recipe check 10/&\\n    retry: 20s/",
                        "-e",
                        Objects.toString(edit, ""),
                        "copy/recipe.yaml")
                .ok();

        Run test = test("./copy", "--only", promise).exits(1);

        System.out.println(test.out());
        assertThat(test.out()).containsPattern("broken +" + promise);
    }

    private Run test(String... arguments) {
        return lab.start(Stream.concat(Stream.of("recipe", "test"), Stream.of(arguments))
                        .toArray(String[]::new))
                .ended(LIMIT);
    }
}
