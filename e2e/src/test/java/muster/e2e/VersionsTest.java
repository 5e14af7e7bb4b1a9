package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import muster.e2e.lab.Etcd;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Needs;
import muster.e2e.lab.Recipes;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Versions that cannot be had here are stood in for by programs that print what those do. */
class VersionsTest {
    @RegisterExtension
    final Lab lab = new Lab();

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
        etcd     | etcd        | etcd Version: 3.3.25 | etcd 3.3.25, and the recipe serves 3.4 to 3.7
        consul   | consul      | Consul v2.2.0        | Consul 2.2.0, and the recipe serves 1.8 to 2.1
        swarm    | docker      | 4.9.3                | Docker 4.9.3, and the recipe serves 20.10 to 29
        """)
    void anotherVersionIsRefusedInSetupAtOnce(String recipe, String program, String printed, String cause) {
        program(program, "echo '" + printed + "'");
        program("etcdctl", "[ \"$ETCDCTL_API\" = 3 ]");
        lab.cluster("cluster: lab\nrecipe: " + recipe + "\n", "m1");

        assertThat(lab.up().exits(1).all())
                .contains("setup/version failed", cause, "any_version")
                .doesNotContain("retrying");
    }

    @ParameterizedTest
    @CsvSource({
        "3.9.13, false",
        "3.10.0, true",
        "4.0.5, true",
        "4.3.15, true",
        "4.4.0-rc.1, false",
        "10.0, false",
        "none, false"
    })
    void versionsAreComparedByTheirNumbers(String version, boolean served) {
        String script = Recipes.functions() + "require_version RabbitMQ 3.10 4.3 echo v" + version;

        assertThat(lab.shell(script).code()).isEqualTo(served ? 0 : 1);
        lab.shell("ANY_VERSION=true\n" + script).ok();
    }

    @Test
    void etcdIsToldThatArm64WillDoAndOneThatIsTooNewForTheMembersDoesNotJoin() {
        Etcd etcd = new Etcd(lab);
        program("uname", "echo aarch64");
        program("etcd", """
            [ "$ETCD_UNSUPPORTED_ARCH" = arm64 ] || exit
            [ "$1 $MUSTER_NODE" != "--version m2" ] || exec echo 'etcd Version: 3.6.4'
            exec /usr/bin/etcd "$@"
            """);
        lab.cluster(etcd.plan(), "m1", "m2");

        assertThat(lab.up().exits(1).out())
                .contains("etcd 3.6.4 cannot join members that run 3.", "3.5.32 or later first");

        etcd.ctl("m1", "put", "key", "value");
    }

    @Test
    @LongRun
    void aMemberThatHadLeftIsRestoredOnlyWithEtcdutlAndPastEveryRevision() {
        Etcd etcd = new Etcd(lab);
        Path programs = Needs.cached("image-13").resolve("usr/bin");
        program("etcd", "exec " + programs + "/etcd \"$@\"");
        program("etcdctl", "[ \"$1 $2\" = 'snapshot restore' ] || exec " + programs + "/etcdctl \"$@\"");
        lab.cluster(etcd.plan(), "m1");
        lab.up().ok();
        etcd.ctl("m1", "put", "kept", "yes");
        // This has it write what it holds in memory.
        etcd.ctl("m1", "defrag");
        etcd.killDaemon("m1");
        lab.write("etcd/m1/data/removed", "");

        assertThat(lab.muster("recover", "m1", "--yes").ended().all()).contains("can be restored only with etcdutl");
        program("etcdutl", "exec " + programs + "/etcdutl \"$@\"");
        lab.muster("recover", "m1", "--yes").ok();

        assertThat(etcd.ctl("m1", "get", "kept", "--print-value-only")).isEqualTo("yes\n");
        assertThat(Long.parseLong(etcd.status("m1", "Revision"))).isGreaterThan(1_000_000_000);
    }

    private void program(String name, String script) {
        lab.write("bin/" + name, "#!/bin/sh\n" + script + "\n").toFile().setExecutable(true);
        lab.env("PATH", lab.path("bin") + ":" + System.getenv("PATH"));
    }
}
