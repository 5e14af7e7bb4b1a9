package muster.e2e.lab;

import java.nio.file.Path;
import java.time.Duration;

/** The released programs, built from git history. */
public final class Release {
    private static final int NO_HISTORY = 3;

    private static Run build;

    private Release() {}

    /** Skips the test where the history is absent, as in a shallow clone or a source archive. */
    public static synchronized Path checkout() {
        if (build == null) {
            build = new Run(
                            new ProcessBuilder(
                                    Lab.ROOT.resolve("scripts/released").toString()),
                            "")
                    .ended(Duration.ofMinutes(9));
        }
        Needs.evenInCi(build.code() != NO_HISTORY, build.err().strip());
        return Path.of(build.ok().out().strip());
    }
}
