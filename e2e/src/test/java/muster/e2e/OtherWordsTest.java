package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.Stream;
import muster.e2e.lab.Hosts;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Needs;
import muster.e2e.lab.Run;
import muster.e2e.lab.Sshd;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What real ssh, sudo, git and Terraform say when they fail under Muster, and settings of theirs that must not make them fail. */
class OtherWordsTest {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void installWorksWhereverScpAndSudoDoAndOtherwiseSaysWhatTheFarSideSaid() {
        Hosts hosts = new Hosts(lab, Hosts.Image.DEBIAN_11);
        lab.plan("cluster: lab\nroles: {manager: {}}\n");
        lab.deliverPackagedAgents();
        hosts.create("m1", "#cloud-config\n");
        lab.list("m1");
        Sshd sshd = new Sshd(lab, hosts);
        hosts.awaitCloudInit("m1");
        sshd.start("m1");
        sshd.trust();
        lab.write("ssh_config", lab.read("ssh_config") + """
            RemoteCommand tmux new -A
            RequestTTY force
            ExitOnForwardFailure yes
            LocalForward 192.0.2.1:8080 localhost:80
            PermitLocalCommand yes
            LocalCommand cat
            """);
        hosts.run("m1", """
            for user in admin logged expired locked outsider; do useradd --create-home --password '*' $user; done
            chage --lastday 0 expired; usermod --shell /usr/sbin/nologin locked
            printf '%s\\n' 'Defaults log_input, log_output, use_pty, !compress_io' 'Defaults:admin requiretty' \\
              'admin, logged ALL=(ALL) NOPASSWD: ALL' 'outsider ALL=(ALL) NOPASSWD: /bin/ls' >/etc/sudoers.d/site
            """);

        assertThat(install("admin").ok().err()).contains("installed, and running");
        assertThat(install("logged", "--reconfigure", "--token-name", "other")
                        .ok()
                        .err())
                .contains("has a new config");

        lab.up().ok();
        assertThat(hosts.run("m1", "find /var/log/sudo-io -type f -exec cat {} +; journalctl; ls /tmp"))
                .contains("muster: done installed", "muster: done reconfigured")
                .doesNotContain("ca_pin")
                .doesNotContainPattern("(?m)^tmp\\.");
        assertThat(install("expired").exits(1).err()).contains("Your password has expired");
        assertThat(install("locked").exits(1).err()).contains("This account is currently not available");
        assertThat(install("outsider").exits(1).err()).contains("sudo: a password is required");
        assertThat(install("nobody-here").exits(1).err()).contains("Permission denied (publickey");
        hosts.run("m1", "echo 'System is booting up. Come back later.' >/run/nologin");
        assertThat(install("admin").exits(1).err()).contains("System is booting up");
        hosts.run("m1", "sed -i 's/^/command=\"echo Please login as the user debian; exit 142\" /' /etc/ssh/keys");
        assertThat(install("root").exits(1).err()).contains("Please login as the user debian");
    }

    @Test
    void gitsCauseIsShownThoughItsLastLineIsOnlyAdvice() {
        Needs.programs("git");
        lab.cluster(
                "cluster: lab\nroles: {manager: {}}\nsecrets: {s: {command: git ls-remote ./missing}}\nsetup: [{run: cat, stdin: '${secret.s}'}]\n",
                "m1");

        assertThat(lab.up().exits(1).all()).contains("'./missing' does not appear to be a git repository");
    }

    @Test
    void terraformsErrorIsShownAndWhatAWrapperPrintsIsPassedOver() {
        Needs.evenInCi(Needs.has("terraform"), "terraform is not on PATH");
        lab.plan(Lab.PLAN);
        lab.write("main.tf", "terraform {\n  backend \"http\" {}\n}\n");

        assertThat(lab.muster("status").err())
                .contains("state pull` failed: Error: Backend initialization required")
                .doesNotContain("\u2502", "?");

        lab.write("wrapper/terraform", "#!/bin/sh\necho '[command]terraform state pull'; cat \"$STATE\"\n")
                .toFile()
                .setExecutable(true);
        lab.env(
                "STATE",
                Lab.ROOT.resolve("e2e/src/test/fixtures/2/terraform-state.json").toString());
        lab.env("PATH", lab.path("wrapper") + ":" + System.getenv("PATH"));
        assertThat(lab.muster("status").err()).doesNotContain("state pull");
    }

    @Test
    void openTofuIsGivenTheVarsOfItsApplyAndOtherwiseSaysWhichItLacks() {
        String tofu = Needs.cachedEvenInCi("tofu/bin/tofu").toString();
        lab.plan(Lab.PLAN);
        lab.env("CHECKPOINT_DISABLE", "1");
        lab.write("main.tf", """
            variable "phrase" {}
            terraform {
              backend "local" { path = "elsewhere" }
              encryption {
                key_provider "pbkdf2" "key" { passphrase = var.phrase }
                method "aes_gcm" "cipher" { keys = key_provider.pbkdf2.key }
                state { method = method.aes_gcm.cipher }
              }
            }
            resource "terraform_data" "first" {}
            resource "terraform_data" "asking" {
              count = fileexists("elsewhere") ? 1 : 0
              provisioner "local-exec" { command = "\\"$MUSTER\\" status >said 2>&1 || :" }
            }
            """);
        lab.env("MUSTER", Lab.PROGRAMS.resolve("bin/muster").toString());
        lab.exec("", tofu, "init", "-var", "phrase=a-passphrase-of-some-length").ok();
        for (int applies = 0; applies < 2; applies++) {
            lab.exec("", tofu, "apply", "-auto-approve", "-var", "phrase=a-passphrase-of-some-length")
                    .ok();
        }

        assertThat(lab.read("said")).isNotEmpty().doesNotContain("state pull");
        lab.shell("mkdir bin; ln -s " + tofu + " bin/terraform").ok();
        lab.env("PATH", lab.path("bin") + ":" + System.getenv("PATH"));
        assertThat(lab.muster("status").err()).contains("phrase", "TF_VAR_");
    }

    private Run install(String user, String... options) {
        return lab.muster(Stream.concat(
                        Stream.of("install", "--ssh-config", "ssh_config", "--timeout", "3m", "--ssh", user),
                        Stream.of(options))
                .toArray(String[]::new));
    }
}
