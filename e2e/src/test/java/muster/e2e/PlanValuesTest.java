package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.Stream;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Run;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** {@code env}, {@code template}, {@code args} and their like, with real agents. */
class PlanValuesTest {
    private static final String HEAD = "cluster: lab\nroles: {manager: {}}\n";
    private static final String AWKWARD = "it's \"$(touch run)\" `touch run` \\ ${var.other} *";

    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void valuesStayTextAndEachIsAnInput() {
        lab.write("app.conf", "v=${var.text}\n");
        lab.write("args.sh", "printf '%s|' \"$@\" \"$SHARED\" >args\n");
        lab.write("password", "hunter2-hunter2");
        lab.write("secret.conf", "password ${secret.password}\n");
        String plan = HEAD + """
                env: {SHARED: one}
                secrets: {password: {file: password}}
                configure:
                  - {name: conf, file: conf, template: app.conf}
                  - {name: args, script: args.sh, args: ["${var.text}", "", -n]}
                  - {name: inline, script: args.sh, args: ["${var.text}", "", -n], interpreter: [/bin/bash, -euo, pipefail, -c]}
                  - {name: secret, file: secret, template: secret.conf}
                  - {name: show, run: cat secret}
                """;
        lab.cluster(plan, "m1");
        assertThat(lab.up("--var", "text=" + AWKWARD).ok().all())
                .contains("password ***")
                .doesNotContain("hunter2");
        assertThat(lab.read("conf") + lab.read("args")).isEqualTo("v=" + AWKWARD + "\n" + AWKWARD + "||-n|one|");
        assertThat(lab.path("run")).doesNotExist();
        lab.write("app.conf", "w=${var.text}\n");
        lab.plan(plan.replace("SHARED: one", "SHARED: two"));
        assertThat(lab.up("--dry-run", "--var", "text=other").ok().out())
                .containsPattern("configure/conf +its inputs changed: \\$\\{var.text}, the template app.conf")
                .containsPattern("configure/show +its inputs changed")
                .doesNotContain("configure/secret");
    }

    @Test
    void anIgnoredFailureAndANarrowedModeAreWarnings() {
        lab.exec("", "sh", "-c", "echo was | tee narrowed kept; chmod 644 narrowed kept")
                .ok();
        lab.cluster(HEAD + """
                setup:
                  - {name: tune, run: echo no such knob; echo cleaning up; exit 3, on_failure: continue}
                  - {file: narrowed, content: new}
                  - {file: kept, content: new, mode: keep}
                """, "m1");
        String ignored = "warning: m1: setup/tune failed, which was ignored: exit status 3: no such knob";
        Run up = lab.up().ok();
        assertThat(up.err())
                .contains("narrowed had the mode 0644, and now has 0600")
                .doesNotContain("kept had");
        assertThat(up.out()).contains(ignored);
        assertThat(lab.muster("status").ok().out()).contains(ignored);
        assertThat(lab.exec("", "stat", "-c", "%a", "narrowed", "kept").ok().out())
                .isEqualTo("600\n644\n");
    }

    @Test
    void theLaunchersLocaleReachesNoStep() {
        Stream.of("LC_ALL", "LC_CTYPE").forEach(name -> lab.env(name, ""));
        lab.env("LANG", "C");
        lab.cluster(HEAD + """
                setup:
                  - {run: &show 'echo "$(locale charmap) ${LC_ALL-unset}" >>ran', env: {LANG: C}}
                  - {run: *show, where: coordinator}
                """, "m1");
        lab.up().ok();
        assertThat(lab.ran()).containsExactly("ANSI_X3.4-1968 unset", "ANSI_X3.4-1968 unset");
    }

    @Test
    void anotherNodesSecretOutputIsMaskedAndNeverPublic() {
        lab.cluster(HEAD + """
                setup: [{run: 'echo "token \\"of\\" $MUSTER_NODE"', output: token}]
                configure:
                  - {run: cat, stdin: "${role.manager.token}"}
                  - {run: echo 'token "of" m2', output: copy, public: true}
                """, "m1", "m2");
        assertThat(lab.up().exits(1).all())
                .contains("{\"m1\":\"***\",\"m2\":\"***\"}", "holds the secret output node.token")
                .doesNotContain("of\\\"");
        lab.plan(lab.read("muster.yaml").replace("echo 'token \"of\" m2'", "cat, stdin: '${role.manager.token}'"));
        assertThat(lab.up().exits(1).out()).contains("holds the secret output node.token");
        assertThat(lab.muster("output").ok().out()).doesNotContain("copy");
    }
}
