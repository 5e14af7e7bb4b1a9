package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import muster.e2e.lab.Lab;
import muster.e2e.lab.Run;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The command that a run prints as it stops must do the same when it is pasted. */
class NextCommandTest {
    private static final String PLAN = Lab.PLAN + """
            vars: {motd: none}
            configure:
              - run: test -e go; printf %s "$MOTD" >"motd-$MUSTER_NODE"
                env: {MOTD: "${var.motd}"}
            """;

    private static final String FIXED_TLS = Lab.PLAN + """
            vars: {tls: false}
            fixed: {tls: Form another cluster.}
            setup: [{run: 'test -e go; echo "tls=$TLS" >>ran', env: {TLS: "${var.tls}"}}]
            """;

    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void itKeepsTheListAndTheVarsAsTheyWereGiven() {
        lab.cluster(PLAN, "m1", "w1");
        String list = lab.read("nodes.yaml");
        lab.list("m1");
        String motd = "it's\n\\two\tlines \u00e9\n";

        Run piped = lab.feed(list, "up", "--prune", "--skip-drain", "--nodes", "-", "--var", "motd=" + motd);
        assertThat(piped.exits(1).out()).contains("pipe this run's list to it");
        assertThat(nextOf(piped)).startsWith("up --prune --skip-drain ");
        assertThat(nextOf(lab.exec("", "env", "MUSTER_NODES=" + list, muster(), "up", "--prune")))
                .isEqualTo("up --prune --nodes -");

        lab.write("go", "");
        lab.exec(list, "bash", "-c", "\"$0\" " + nextOf(piped), muster()).ok();
        assertThat(lab.ran()).noneMatch(line -> line.startsWith("leave"));
        assertThat(lab.read("motd-w1")).isEqualTo(motd);
    }

    @Test
    void itKeepsTheWayToTheNodesAndShowsNoPassword() {
        lab.plan(Lab.PLAN);
        lab.list("m1");
        lab.write("before.yaml", lab.read("nodes.yaml"));
        String proxy = "@" + lab.address("proxy") + ":1080";

        Run typed = lab.start(
                "up", "--timeout", "1s", "--earlier-nodes", "before.yaml", "--proxy", "socks5://me%3Ahunter2" + proxy);
        assertThat(nextOf(typed))
                .isEqualTo("up --earlier-nodes before.yaml --proxy 'socks5://USER:PASSWORD" + proxy + "'");
        assertThat(typed.all()).contains("Put the proxy's login").doesNotContain("hunter2");

        lab.env("MUSTER_PROXY", "socks5://me:hunter2" + proxy);
        lab.env("MUSTER_KEY_FILE", "muster.key");
        lab.env("MUSTER_VARS", "{}");
        Run inherited = lab.start("up", "--timeout", "1s");
        assertThat(nextOf(inherited)).isEqualTo("up --key-file muster.key");
        assertThat(inherited.out()).contains("the same MUSTER_VARS");
    }

    @Test
    void aFixedVarIsNotLostBeforeThereAreMembers() {
        lab.cluster(FIXED_TLS, "m1");
        lab.up("--var", "tls=true").exits(1);
        lab.write("go", "");

        assertThat(lab.up().ok().err()).contains("keeping the vars of an earlier run: tls='true'");

        lab.muster("down", "--yes").ok();
        lab.up("--unset-var", "tls").ok();
        assertThat(lab.ran()).containsSubsequence("tls=true", "leave m1 down", "tls=false");
    }

    @Test
    void itKeepsTheVarsOfARunWithAStateId() {
        lab.cluster(FIXED_TLS, "m1");
        Run first = lab.exec("", "env", "MUSTER_VARS={\"tls\": true}", muster(), "up", "--state-id", "X");
        String next = nextOf(first.exits(1));
        lab.write("go", "");

        lab.shell("muster " + next).ok();
        assertThat(lab.ran()).startsWith("tls=true");
    }

    private static String nextOf(Run run) {
        return run.ended().out().replaceFirst("(?s).*\nNext: muster (.*) \\(it resumes.*", "$1");
    }

    private static String muster() {
        return Lab.PROGRAMS.resolve("bin/muster").toString();
    }
}
