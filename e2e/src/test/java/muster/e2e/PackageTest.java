package muster.e2e;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import muster.e2e.lab.Hosts;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Needs;
import muster.e2e.lab.Packages;
import muster.e2e.lab.Run;
import muster.protocol.util.Digests;
import muster.steps.Checksum;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class PackageTest {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void theDemoRunsFromTheTarballWithoutRoot() throws IOException {
        lab.exec("", "tar", "-xzf", Packages.file("muster-[0-9].*").toString()).ok();
        if (System.getProperty("user.name").equals("root")) {
            Files.setPosixFilePermissions(lab.path(""), PosixFilePermissions.fromString("rwxr-xr-x"));
            lab.exec("", "chown", "-R", "nobody", "muster").ok();
            lab.wrap("setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups");
        }
        assertThat(lab.exec("", "muster/bin/muster", "demo").ok().out())
                .contains("demo is ready: 4 of 4", "demo is down");
    }

    @Test
    void theAgentIsSmallAndComesWithAndWithoutARuntime() throws IOException {
        assertThat(List.of(Files.size(Packages.file(Hosts.TARBALL)), Files.size(Packages.file(Hosts.DEB))))
                .allMatch(size -> size <= 30_000_000);
        assertThat(Checksum.of(Packages.file("muster-agent-noruntime_.*")))
                .isEqualTo(Packages.sha256("muster-agent-noruntime_.*"));
        lab.exec("", "tar", "-xzf", Packages.file(".*-noruntime.tar.gz").toString())
                .ok();
        assertThat(lab.path("muster-agent/runtime")).doesNotExist();
        assertThat(lab.exec("", "muster-agent/bin/muster-agent", "--version")
                        .ok()
                        .out())
                .startsWith("muster-agent 0.");
    }

    /** With no binfmt_misc, the emulator is named in the place of java, and Java's helper for starting processes is not used. */
    @LongRun
    @Test
    void theAgentForArm64JoinsUnderEmulation() {
        Needs.programs("qemu-aarch64-static");
        Path jdk = Path.of(Run.of(Lab.ROOT.resolve("scripts/find-jdk").toString(), "arm64")
                .ok()
                .out()
                .lines()
                .findFirst()
                .orElseThrow());
        lab.exec(
                        "",
                        "tar",
                        "-xzf",
                        Packages.file("muster-agent-.*-linux-arm64.*").toString())
                .ok();
        lab.exec("", "sh", "-ec", """
     cd muster-agent/runtime/bin; mv java java.arm64
     printf '#!/bin/sh\\nexec qemu-aarch64-static -L "%s" "$0.arm64" -Djdk.lang.Process.launchMechanism=FORK "$@"\\n' "$0" >java; chmod +x java
     """, jdk.resolve("../../../..").normalize().toString())
                .ok();
        lab.useAgentOf(lab.path("muster-agent"));
        lab.env("MUSTER_NO_ARCHIVE", "1");
        lab.cluster(Lab.PLAN, "m1");

        lab.up().ok();

        assertThat(lab.ran()).containsExactly("init m1");
        assertThat(lab.agent("m1").handle().info().command().orElseThrow()).contains("qemu-aarch64");
    }

    @Test
    void aMachineThatCannotRunTheAgentSaysWhyAndIsNotRestarted() {
        lab.exec("", "tar", "-xzf", Packages.file(Hosts.TARBALL).toString()).ok();
        lab.write("muster-agent/runtime/bin/java", "#!/bin/sh\necho 'version GLIBC_2.99 not found' >&2; exit 1\n");
        lab.write(
                "muster-agent/runtime/needs",
                lab.read("muster-agent/runtime/needs").replaceFirst(" .*", " 2.99"));
        lab.env("MUSTER_UNIT", "muster-agent.service");

        assertThat(lab.exec("", "muster-agent/bin/muster-agent", "run").exits(2).err())
                .startsWith("muster-agent: its runtime needs glibc 2.99, and this machine has glibc 2.");
        assertThat(Lab.source("systemd/muster-agent.service")).contains("RestartPreventExitStatus=2\n");
    }

    @Test
    void userDataIsSmallAndTheSameWhateverThePlanHolds() {
        String[] command = {
            "user-data",
            "--role",
            "worker",
            "--coordinator",
            "a.example,b.example,c.example",
            "--agent-url",
            "https://files.example/" + "x".repeat(400),
            "--agent-sha256",
            "0".repeat(64)
        };
        lab.plan(Lab.PLAN);
        String small = lab.muster(command).ok().out();
        lab.write("big.sh", "echo a line of a long script\n".repeat(40_000));
        lab.plan(Lab.PLAN + "setup: [{script: big.sh}]\n");
        assertThat(lab.muster(command).ok().out())
                .isEqualTo(small)
                .startsWith("#cloud-config\n")
                .hasSizeLessThan(4_096)
                .doesNotContain(lab.read("muster.key").strip());
    }

    /** The script's paths are moved into the lab. Its URL holds shell syntax, which must stay text. */
    @Test
    void anAgentWithAnotherChecksumIsNeverUnpacked() {
        lab.plan(Lab.PLAN);
        lab.write("a'$(id>pwned)", "not the agent");
        String script = lab.muster(
                        "user-data",
                        "--role",
                        "worker",
                        "--format",
                        "shell",
                        "--agent-url",
                        "file:///proc/self/cwd/a'$(id>pwned)",
                        "--agent-sha256",
                        "0".repeat(64))
                .ok()
                .out();
        Run install = lab.exec(script.replace("/etc/", "./etc/").replace("/opt", "./opt"), "sh")
                .exits(1);
        assertThat(install.err()).contains("the agent's SHA-256 is " + Digests.hex("not the agent".getBytes(UTF_8)));
        assertThat(lab.path("opt")).doesNotExist();
        assertThat(lab.path("pwned")).doesNotExist();
    }
}
