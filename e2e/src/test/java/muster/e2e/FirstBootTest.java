package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Base64;
import muster.coordinator.api.StatusReport;
import muster.coordinator.model.Cause;
import muster.e2e.lab.Hosts;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Run;
import muster.e2e.lab.Trees;
import muster.protocol.util.Text;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** Hosts whose real cloud-init has more to do, once it has started the agent. */
class FirstBootTest {
    private static final String PLAN = "cluster: lab\nuser_data: 2\nroles: {manager: {}}\n";
    private static final String GATE = "timeout 600 sh -c 'until [ -e /run/go ]; do sleep 0.1; done'";
    private static final String NOTE_BOOT = "echo >>/root/boots";
    private static final String ARCHIVE = """
            Content-Type: multipart/mixed; boundary="//"
            MIME-Version: 1.0

            --//
            Content-Type: text/cloud-config; charset="us-ascii"

            #cloud-config
            cloud_final_modules: [%s]
            write_files: [{path: /root/written, content: text}]

            --//
            Content-Type: text/x-shellscript; charset="us-ascii"

            #!/bin/sh
            echo >>/root/scripted
            --//--
            """;

    @RegisterExtension
    final Lab lab = new Lab();

    private Hosts hosts;

    @Test
    void nothingRunsUntilCloudInitHasMountedTheDiskAndOneThatHangsOrFailsIsNamed() {
        hosts = new Hosts(lab);
        String plan = "cluster: lab\nuser_data: 2\nrecipe: etcd\n";
        lab.plan(plan);
        build(
                "m1",
                "#!/bin/sh\n" + GATE
                        + "\nmkdir -p /srv/disk /var/lib/muster-etcd; mount --bind /srv/disk /var/lib/muster-etcd\n");
        build(
                "m2",
                ARCHIVE.formatted("[scripts-user, always]").replace(">>/root/scripted", ">>/root/scripted; exit 3"));
        start("m1", "m2");

        Run up = lab.start("up");
        assertThat(lab.awaitNode("m1", node -> node.cause() == Cause.BOOTING).reason())
                .isEqualTo("waiting for the machine to settle: cloud-init is still running");
        assertThat(up.exits(1).out()).contains("cloud-init failed: ", "scripts-user", "settle: {");
        assertThat(hosts.run("m2", "cat /root/written; wc -l </root/scripted")).endsWith("1\n");
        lab.plan(plan + "settle: {timeout: 1s}\n");
        lab.up().exits(1);
        StatusReport.NodeView hung = lab.node("m1");
        assertThat(hung.reason()).isEqualTo("the machine has not settled in 1s: cloud-init is still running");
        assertThat(lab.shell(hung.fix().split("`", -1)[1]).ok().all()).contains("cloud-final.service");
        hosts.run("m1", "test ! -e /var/lib/muster-etcd");

        lab.plan(plan + "settle: {on_failure: continue}\n");
        up = lab.start("up");
        up.awaitOutput("m2: going on, though cloud-init failed");
        hosts.run("m1", "touch /run/go");
        up.ok();

        hosts.run(
                "m1",
                "test -d /srv/disk/m1/data/member/wal; systemctl show -p RequiresMountsFor muster-etcd | grep -q /var/lib/muster-etcd");
        // A member is not failed for it.
        lab.plan(plan);
        lab.up().ok();
    }

    @LongRun
    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "DEBIAN_11 | power_state: {mode: reboot, condition: 'sleep 8'}",
                "DEBIAN_12 | power_state: {mode: reboot, condition: 'sleep 8'}",
                "DEBIAN_13 | power_state: {mode: reboot, condition: 'sleep 8'}",
                "DEBIAN_12 | power_state: {mode: reboot, delay: '+1'}",
                "DEBIAN_13 | runcmd: [sleep 8, reboot]"
            })
    void stepsWaitForARestartThatCloudInitAsksFor(Hosts.Image image, String key) {
        hosts = new Hosts(lab, image);
        lab.plan(PLAN + "setup: [{run: 'wc -l </root/boots >/root/seen'}]\n");
        build("m1", "#cloud-config\nbootcmd: ['" + NOTE_BOOT + "']\n" + key + "\n");
        start("m1");

        lab.up().ok();

        assertThat(hosts.run("m1", "cat /root/seen")).isEqualTo("2\n");
    }

    @LongRun
    @ParameterizedTest
    @CsvSource({
        "google-startup-scripts, systemd is waiting for google-startup-scripts.service",
        "apt-daily-upgrade, apt-daily-upgrade.service"
    })
    void stepsWaitForOtherStartUpWorkWhereThereIsNoCloudInit(String unit, String reason) throws IOException {
        hosts = new Hosts(lab);
        lab.plan(PLAN + "setup: [{run: test -e /run/go}]\n");
        hosts.build("m1", "");
        String disk = hosts.disk("m1");
        lab.write(disk + "/etc/cloud/cloud-init.disabled", "");
        JsonNode config = Trees.parse(hosts.userData("m1", Hosts.TARBALL, "--format", "ignition"));
        JsonNode file = config.at("/storage/files/0");
        lab.write(
                disk + file.get("path").asText(),
                Text.fromBytes(Base64.getDecoder()
                        .decode(file.at("/contents/source").asText().replaceFirst(".*,", ""))));
        enable(
                config.at("/systemd/units/0/name").asText(),
                config.at("/systemd/units/0/contents").asText());
        enable(unit + ".service", "[Service]\nType=oneshot\nExecStart=/usr/bin/" + GATE + "\n");
        start("m1");

        Run up = lab.start("up");
        lab.awaitNode(
                "m1", node -> node.cause() == Cause.BOOTING && node.reason().contains(reason));
        hosts.run("m1", "touch /run/go");

        up.ok();
    }

    @LongRun
    @ParameterizedTest
    @EnumSource(names = {"DEBIAN_11", "DEBIAN_12", "DEBIAN_13"})
    void aFailureOutlastsCloudInitsOwnRestartAndNoOther(Hosts.Image image) {
        hosts = new Hosts(lab, image);
        lab.plan(PLAN + "setup: [{run: 'true'}]\n");
        build("m1", "#cloud-config\nruncmd: [exit 1]\npower_state: {mode: reboot}\n");
        start("m1");

        assertThat(lab.up().exits(1).out()).contains("cloud-init failed: scripts");
        hosts.awaitSuccess("m1", "grep -q 'scripts.user previously ran' /var/log/cloud-init.log");
        assertThat(lab.up().exits(1).out()).contains("before its power_state restarted the machine");

        hosts.reboot("m1");
        lab.up().ok();
    }

    @LongRun
    @Test
    void whatCloudInitOnlyWarnsOfHoldsNothingUp() {
        hosts = new Hosts(lab, Hosts.Image.DEBIAN_13);
        lab.plan(PLAN);
        build("m1", "#cloud-config\nno_such_key: 1\nruncmd: [shutdown -h +600]\n");
        start("m1");

        assertThat(lab.up().ok().all()).doesNotContain("going on");

        assertThat(hosts.run("m1", "cloud-init status --long || echo exit $?")).contains("degraded done", "exit 2");
    }

    @LongRun
    @ParameterizedTest
    @EnumSource(names = {"DEBIAN_11", "DEBIAN_12", "DEBIAN_13"})
    void theAgentStartsFromAnArchiveThatRunsNoScriptsOnAVarThatRunsNoPrograms(Hosts.Image image) {
        hosts = new Hosts(lab, image);
        lab.plan(PLAN + "setup: [{run: test -e /root/written}]\n");
        build("m1", ARCHIVE.formatted("final-message"));
        lab.write(hosts.disk("m1") + "/etc/fstab", "/var /var none bind,noexec 0 0\n");
        start("m1");

        lab.up().ok();

        hosts.run(
                "m1",
                "findmnt -no OPTIONS /var | grep -q noexec; test ! -e /etc/muster/user-data; test ! -e /root/scripted");
    }

    private void build(String node, String own) {
        lab.write("own", own);
        hosts.build(node, hosts.userData(node, Hosts.TARBALL, "--cloud-config", "own"));
    }

    private void enable(String unit, String text) throws IOException {
        String units = hosts.disk("m1") + "/etc/systemd/system/";
        lab.write(units + unit, text);
        Files.createSymbolicLink(
                Files.createDirectories(lab.path(units + "multi-user.target.wants"))
                        .resolve(unit),
                Path.of("..", unit));
    }

    private void start(String... nodes) {
        lab.list(nodes);
        for (String node : nodes) {
            hosts.omitDocker(node);
            hosts.start(node);
        }
    }
}
