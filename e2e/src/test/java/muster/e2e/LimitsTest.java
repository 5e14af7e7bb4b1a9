package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.IntFunction;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Run;
import muster.e2e.lab.Wait;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Every limit, under a small heap. */
class LimitsTest {
    private static final String HEAD = "cluster: lab\nroles: {manager: {}}\n";

    @RegisterExtension
    final Lab lab = new Lab();

    @BeforeEach
    void shrinkTheHeap() {
        lab.env("MUSTER_JAVA_OPTS", "-Xmx96m");
    }

    @Test
    void filesPastALimitAreRefusedByItsName() {
        String bomb = IntStream.range(1, 25)
                .mapToObj(level -> "x-%d: &a%d [%s]\n".formatted(level, level, ("*a" + (level - 1) + ",").repeat(9)))
                .collect(Collectors.joining("", "x-0: &a0 lol\n", ""));
        Map.of(
                        "#".repeat(9 << 20),
                        "limit of 8 MiB",
                        "x-deep: " + "[".repeat(100_000),
                        "limit of 32 levels",
                        bomb,
                        "with aliases expanded",
                        "x-wide: [" + "1,".repeat(3_000_000) + "]",
                        "limit of 300,000 values")
                .forEach((text, limit) -> {
                    lab.plan(HEAD + text);
                    assertThat(lab.muster("validate").exits(2).err())
                            .contains(limit)
                            .hasSizeLessThan(1_000);
                });
        lab.plan(HEAD);
        IntFunction<String> nodes = count -> IntStream.range(0, count)
                .mapToObj(number -> "n" + number + ": {address: n" + number + ".example}\n")
                .collect(Collectors.joining());
        assertThat(lab.feed(nodes.apply(20_000), "validate", "--nodes", "-")
                        .ok()
                        .out())
                .contains("20000 nodes");
        assertThat(lab.feed(nodes.apply(20_001), "validate", "--nodes", "-")
                        .exits(2)
                        .err())
                .contains("limit of 20,000 nodes");
        assertThat(lab.muster("validate", "--nodes", "/dev/zero").exits(2).err())
                .contains("limit of 8 MiB");
        assertThat(lab.muster(
                                "user-data",
                                "--role",
                                "manager",
                                "--agent-url",
                                "https://x/" + "y".repeat(3_000),
                                "--agent-sha256",
                                "0".repeat(64))
                        .exits(2)
                        .err())
                .contains("limit of 4 KiB");
    }

    @Test
    void outputsAndFilesPastALimitFailTheirStep() {
        lab.exec("", "truncate", "-s", "2049M", "huge").ok();
        lab.cluster(HEAD + """
            setup:
              - {run: yes | head -c 200000000, output: large, on_failure: continue}
              - {file: copy, source: huge, on_failure: continue}
              - {fetch: huge, to: copy, on_failure: continue}
              - {run: yes | head -c 262144, output: fits}
            """, "m1");
        lab.up().ok();
        assertThat(lab.muster("events").ok().out())
                .containsSubsequence("limit of 256 KiB", "limit of 2 GiB", "limit of 2 GiB", "setup/4");
    }

    /** Nobody reads what {@code up} prints until the step has ended. */
    @Test
    @Timeout(value = 1, unit = TimeUnit.HOURS)
    @LongRun
    void aFloodOfOutputAndASlowReaderCostBoundedMemoryAndDisk() {
        long megabytes = Long.getLong("muster.floodMegabytes", 150);
        lab.cluster(
                HEAD
                        + "setup: [{run: 'yes $(seq -s- 60) | head -c %1$dM; head -c 8M /dev/zero | tr \"\\0\" x; echo; echo the end; touch flooded', timeout: 1h}]\n"
                                .formatted(megabytes),
                "m1");
        Run up = lab.exec(
                "",
                "sh",
                "-c",
                "\"$0\" up --timeout 1h 2>&1 | { until [ -e flooded ]; do sleep 0.1; done; tail -n 3; }",
                Lab.ROOT.resolve("bin/muster").toString());
        assertThat(up.ended(Wait.LIMIT.plusSeconds(megabytes)).ok().out()).contains("lab is ready");
        assertThat(lab.bytesUnder("state-m1").length()).isLessThan(3 << 20);
        assertThat(lab.muster("logs", "m1").ok().out()).endsWith("| the end\n").hasSizeBetween(1_000_000, 1_200_000);
    }
}
