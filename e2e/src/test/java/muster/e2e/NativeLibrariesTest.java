package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import muster.e2e.lab.Lab;
import muster.e2e.lab.Run;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The other tests have BoringSSL on the coordinator, and Java's TLS on the agents. */
class NativeLibrariesTest {
    @RegisterExtension
    final Lab lab = new Lab();

    @ParameterizedTest
    @CsvSource(textBlock = """
            -Djava.io.tmpdir=/proc                               , true
            -Djava.io.tmpdir=/proc -Djava.library.path=/nowhere  , false
            -Dmuster.tls=java                                    , false
            """)
    void aServerNeedsNoTemporaryFolderAndFallsBackToJavasTls(String options, boolean isNative) {
        lab.plan(Lab.PLAN);
        lab.list("m1", "w1");
        lab.configure("w1", "worker", "w1", lab.address("a"));
        lab.boot("m1", "w1");
        lab.env("MUSTER_JAVA_OPTS", options);

        Run serve = lab.serve("a").awaitOutput("w1: ready");

        assertThat(lab.muster("status", "--server", lab.address("a")).ok().all())
                .startsWith("lab is ready: 2 of 2 nodes");
        assertThat(lab.read("/proc/" + serve.handle().pid() + "/maps").contains("tcnative"))
                .isEqualTo(isNative);
    }
}
