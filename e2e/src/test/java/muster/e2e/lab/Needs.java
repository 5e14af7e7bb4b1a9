package muster.e2e.lab;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.junit.jupiter.api.Assumptions;

/** Skips a test whose real parts are missing, and says why. With {@code CI=true} that is a failure. */
public final class Needs {
    private Needs() {}

    public static void programs(String... names) {
        for (String name : names) {
            that(has(name), "`" + name + "` is not installed");
        }
    }

    public static void root() {
        that(System.getProperty("user.name").equals("root"), "it needs root");
    }

    /** Something that {@code scripts/test} keeps in its cache. */
    public static Path cached(String name) {
        Path path = inCache(name);
        that(Files.exists(path), path + " is missing; scripts/test makes it when it has root");
        return path;
    }

    /** As {@link #cached}, for what it can get only on some machines. */
    public static Path cachedEvenInCi(String name) {
        evenInCi(
                Files.exists(inCache(name)),
                inCache(name) + " is missing; scripts/test makes it when it has root, Terraform and micromamba");
        return inCache(name);
    }

    private static Path inCache(String name) {
        return Path.of(System.getenv().getOrDefault("MUSTER_TEST_CACHE", "/var/cache/muster-test"), name);
    }

    public static boolean has(String program) {
        return Stream.of((System.getenv("PATH") + ":/usr/sbin:/sbin").split(":"))
                .anyMatch(folder -> Files.isExecutable(Path.of(folder, program)));
    }

    public static void that(boolean met, String why) {
        if (!met && "true".equals(System.getenv("CI"))) {
            throw new AssertionError("cannot skip in CI: " + why);
        }
        evenInCi(met, why);
    }

    /** For what no script can install. */
    public static void evenInCi(boolean met, String why) {
        if (!met) {
            String test = StackWalker.getInstance()
                    .walk(frames -> frames.filter(frame -> frame.getClassName().endsWith("Test"))
                            .findFirst()
                            .map(frame -> frame.getClassName() + "." + frame.getMethodName())
                            .orElse("a test"));
            System.err.println("SKIPPED " + test + ": " + why);
        }
        Assumptions.assumeTrue(met, why);
    }
}
