package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.UUID;
import java.util.function.Supplier;
import muster.e2e.lab.Hosts;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Needs;
import muster.e2e.lab.Wait;
import muster.protocol.util.SafeFiles;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The {@code service} step, judged by the daemon's own record of its starts. */
class ServiceTest {
    private static final String PLAN = """
            cluster: lab
            vars: {dir: '%s', text: a, word: 'a "b" $c %%d \\', other: 1}
            env: {OF_THE_PLAN: a}
            roles: {manager: {}}
            prepare:
              - {file: "${var.dir}/conf", content: "${var.text}", mode: "0644"}
              - {run: "true", triggers: ["${var.other}"]}
              - service: app
                command: [sh, -c, 'grep -qv bad "$0/conf" && printf "%%s\\n" "$(id -un)|$(cat "$0/conf")|$1|$NAME$OF_THE_PLAN" >>"$0/out/starts" && exec sleep 900', "${var.dir}", "${var.word}"]
                env: {NAME: "${var.word}"}
                watch: ["${var.dir}/conf"]
                writes: ["${var.dir}/out"]
                %s
            leave: [{run: muster-service stop app}]
            """;
    private static final String WORD = "a \"b\" $c %d \\";

    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void onAStandInItIsAProcessThatRestartsOnlyForAChange() {
        lab.cluster(PLAN.formatted(lab.path("app"), ""), "m1");

        restartsOnlyForAChange(() -> lab.read("app/out/starts"), System.getProperty("user.name"));

        long pid = Long.parseLong(lab.read("state-m1/services/app/pid").strip());
        assertThat(lab.read("/proc/" + pid + "/cmdline")).startsWith("sleep");
        lab.muster("down", "--yes").ok();
        assertThat(lab.read("/proc/" + pid + "/cmdline")).isEmpty();
    }

    @Test
    void aProgramOfTheRecipeRunsAsItsUserWhoCannotLeadRootAstray() throws IOException {
        Needs.root();
        String name = "lab-" + UUID.randomUUID();
        Path open = Files.createTempDirectory("muster-service");
        lab.own(() -> SafeFiles.deleteTree(open));
        lab.own(() -> SafeFiles.deleteTree(Path.of("/var/lib/muster-services", name)));
        lab.shell(
                        "cd " + open
                                + "; chmod 755 .; echo private >victim; chmod 600 victim; mkdir app; echo a >app/conf; ln -s ../victim app/conf.draft; chown -hR nobody app")
                .ok();
        lab.write("mine/bin/daemon", "#!/bin/sh\nid -un >user; exec sleep 900\n");
        lab.write(
                "mine/recipe.yaml",
                "roles: {manager: {}}\nprepare: [{service: %s, command: [daemon], user: nobody, dir: %s/app}]"
                        .formatted(name, open));
        lab.cluster("cluster: lab\nrecipe: ./mine\n", "m1");

        lab.up().ok();
        lab.muster("exec", "--", "echo b | muster-service amend " + name + " " + open + "/app/conf")
                .ok();

        assertThat(lab.shell("cd " + open + "; cat app/user app/conf victim")
                        .ok()
                        .out())
                .isEqualTo("nobody\nb\nprivate\n");
    }

    @Test
    void underSystemdItIsAHardenedUnitThatOutlastsAReboot() {
        Hosts hosts = new Hosts(lab);
        lab.plan(PLAN.formatted("/srv/my app", "user: app"));
        hosts.build("m1", hosts.userData("m1", Hosts.TARBALL));
        hosts.omitDocker("m1");
        hosts.start("m1");
        lab.list("m1");
        Supplier<String> starts = () -> hosts.run("m1", "cat '/srv/my app/out/starts'");

        restartsOnlyForAChange(starts, "app");

        assertThat(hosts.run("m1", "grep ' / ' /proc/$(systemctl show --value -p MainPID app)/mounts"))
                .contains(" ro,");
        assertThat(hosts.run("m1", "systemctl show -p After muster-agent")).contains("app.service");
        hosts.reboot("m1");
        String after = Wait.value(
                "a start at the boot", starts::get, lines -> lines.lines().count() == 5);
        hosts.awaitSuccess("m1", "ss -Hltn | grep -q :7423");
        lab.up("--var", "other=3").ok();
        assertThat(starts.get()).isEqualTo(after);
    }

    private void restartsOnlyForAChange(Supplier<String> starts, String user) {
        lab.up().ok();
        assertThat(starts.get()).isEqualTo(String.join("|", user, "a", WORD, WORD) + "\n");

        lab.up("--var", "other=2").ok();
        assertThat(starts.get().lines()).hasSize(1);

        assertThat(lab.up("--var", "text=b", "--dry-run").ok().out()).contains("prepare/app", "restarts the daemon");
        lab.up("--var", "text=b").ok();
        lab.up("--var", "word=new").ok();
        assertThat(lab.up("--var", "text=bad").exits(1).out()).contains("app did not stay up");
        lab.up("--var", "text=b").ok();
        assertThat(starts.get().lines().skip(1))
                .containsExactly(String.join("|", user, "b", WORD, WORD), user + "|b|new|new", user + "|b|new|new");
    }
}
