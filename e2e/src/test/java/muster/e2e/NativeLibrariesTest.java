package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Run;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The other tests have BoringSSL at both ends. Here w1 is started like the server, and m1 as usual. */
class NativeLibrariesTest {
    @RegisterExtension
    final Lab lab = new Lab();

    @ParameterizedTest
    @CsvSource(textBlock = """
            -Djava.io.tmpdir=/proc                               , true
            -Djava.io.tmpdir=/proc -Djava.library.path=/nowhere  , false
            -Dmuster.tls=java                                    , false
            """)
    void neitherProgramNeedsATemporaryFolderAndEachFallsBackToJavasTls(String options, boolean isNative) {
        lab.plan(Lab.PLAN);
        lab.list("m1", "w1");
        lab.configure("w1", "worker", "w1", lab.address("a"));
        lab.boot("m1");
        lab.env("MUSTER_JAVA_OPTS", options + " -Dmuster.warmUpRounds=0");
        lab.boot("w1");

        Run serve = lab.serve("a").awaitOutput("w1: ready");

        assertThat(lab.muster("status", "--server", lab.address("a")).ok().all())
                .startsWith("lab is ready: 2 of 2 nodes");
        for (Run program : List.of(serve, lab.agent("w1"))) {
            assertThat(lab.read("/proc/" + program.handle().pid() + "/maps").contains("tcnative"))
                    .isEqualTo(isNative);
        }
    }
}
