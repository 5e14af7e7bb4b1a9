package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.stream.Stream;
import muster.coordinator.plan.Phase;
import muster.e2e.lab.Hosts;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Packages;
import muster.e2e.lab.Wait;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** One cluster, from blank machines to {@code down}, since booting them is most of the cost. */
class SwarmHostsTest {
    private static final String PLAN = """
        cluster: lab
        recipe: swarm
        vars: {tls: true}
        roles:
          worker:
            address: eth0
            leave_timeout: 20s
            setup:
              - run: cat /proc/sys/kernel/random/boot_id >>/root/boots
              - reboot: true
              - run: cat /proc/sys/kernel/random/boot_id >>/root/boots
            leave:
              - run: docker version >/dev/null; curl -s --max-time 5 -o /dev/null 10.77.0.254/SHA256SUMS; echo "$MUSTER_REASON" >>/root/left
        configure:
          - run: sleep 6000 >/dev/null 2>&1 & echo $! >/root/daemon
        """;
    private static final String OWN_USER_DATA = """
        Content-Type: multipart/mixed; boundary="part"
        MIME-Version: 1.0

        --part
        Content-Type: text/cloud-config

        write_files: [{path: /root/own-file, content: mine}]
        runcmd: [touch /root/own-command]

        --part
        Content-Type: text/cloud-config

        %s
        --part--
        """;

    @RegisterExtension
    final Lab lab = new Lab();

    private Hosts hosts;

    @Test
    void blankMachinesBecomeASwarmAndLeaveItAgain() {
        hosts = new Hosts(lab);
        lab.plan(PLAN);
        hosts.connect("m1", "m2", "m3", "w1");
        lab.list("m1", "m2", "m3", "w1");
        hosts.create("m1", hosts.userData("m1", Hosts.TARBALL));
        hosts.create("m2", hosts.userData("m2", Hosts.DEB, "--format", "shell"));
        hosts.create("m3", hosts.userData("m3", Hosts.TARBALL));
        hosts.create("w1", OWN_USER_DATA.formatted(hosts.userData("w1", Hosts.TARBALL)));
        bootsWithNoCoordinator();

        lab.up().ok();
        assertThat(members("m1"))
                .containsExactly("m1 Ready manager", "m2 Ready manager", "m3 Ready manager", "w1 Ready worker");
        assertThat(hosts.run("w1", "sort -u /root/boots").lines()).hasSize(2);

        evictsNoManagerOnAWorkersWord();
        staysThroughAnUpgradeAndAReboot();
        leavesAtPowerOffAndRejoins();
        replacesTheFounder();

        assertThat(lab.muster("down", "--yes").ok().out())
                .contains("lab is down")
                .doesNotContain("unconfirmed");
        assertThat(Stream.of("m1", "m2", "m3")
                        .map(node -> hosts.run(node, "docker info --format '{{.Swarm.LocalNodeState}}'")
                                .strip()))
                .containsExactlyInAnyOrder("inactive", "inactive", "active");
    }

    private void bootsWithNoCoordinator() {
        for (String node : List.of("m1", "m2", "m3", "w1")) {
            assertThat(hosts.awaitCloudInit(node)).isEqualTo("status: done");
        }
        assertThat(hosts.run("m1", "command -v java || stat -c '%a %U' /etc/muster/agent.json /var/lib/muster"))
                .isEqualTo("600 root\n700 root\n");
        assertThat(hosts.run("m1", "cloud-init schema --config-file /var/lib/cloud/seed/nocloud/user-data"))
                .startsWith("Valid");
        assertThat(hosts.run("m1", "systemd-analyze verify muster-agent.service 2>&1"))
                .isEmpty();
        assertThat(hosts.run("w1", "cat /root/own-file /root/own-command")).isEqualTo("mine");
    }

    private void evictsNoManagerOnAWorkersWord() {
        String evict = lab.plan()
                .roles()
                .get("worker")
                .steps(Phase.EVICT)
                .get(0)
                .action()
                .text()
                .toString();
        String manager =
                hosts.run("m2", "docker info --format '{{.Swarm.NodeID}}'").strip();
        for (String id : List.of(manager, "x\n" + manager)) {
            lab.muster(
                            "exec",
                            "--node",
                            "m1",
                            "--",
                            "env",
                            "ID=" + id,
                            "MUSTER_PEER_NODE=w1",
                            "MUSTER_PEER_ROLE=worker",
                            "sh",
                            "-ec",
                            evict)
                    .exits(1);
        }
        assertThat(members("m1")).contains("m2 Ready manager");
    }

    private void staysThroughAnUpgradeAndAReboot() {
        String agent = hosts.run("m2", "systemctl show -p MainPID --value muster-agent")
                .strip();
        hosts.run(
                "m2",
                "curl -sf -o /tmp/agent.deb 10.77.0.254/"
                        + Packages.file(Hosts.DEB).getFileName() + "; dpkg -i /tmp/agent.deb");
        hosts.awaitSuccess("m2", "! kill -0 " + agent + " && systemctl is-active muster-agent");
        assertThat(hosts.run("m2", "ps -o args= -p $(cat /root/daemon); muster-agent status"))
                .contains("sleep 6000", "member (manager, ready)");

        hosts.reboot("w1");
        assertThat(hosts.run("w1", "test ! -e /root/left; muster-agent status")).contains("member (worker, ready)");
        assertThat(lab.up().ok().err()).doesNotContain("running");
        awaitMembers("m1", "m1 Ready manager", "m2 Ready manager", "m3 Ready manager", "w1 Ready worker");
    }

    private void leavesAtPowerOffAndRejoins() {
        hosts.powerOff("w1");
        hosts.powerOff("m3");
        assertThat(lab.read(hosts.disk("w1") + "/root/left")).isEqualTo("shutdown\n");
        assertThat(members("m1")).anyMatch(member -> member.matches("m3 \\w+ worker"));

        hosts.start("m3");
        lab.list("m1", "m2", "m3");
        lab.up("--prune").ok();
        awaitMembers("m1", "m1 Ready manager", "m2 Ready manager", "m3 Ready manager");
    }

    private void replacesTheFounder() {
        String swarm = hosts.run("m2", "docker info --format '{{.Swarm.Cluster.ID}}'");
        String tokens = "docker swarm join-token -q manager; docker swarm join-token -q worker";
        List<String> seen = hosts.run("m1", tokens).lines().toList();
        hosts.kill("m1");
        hosts.create("m1", hosts.userData("m1", Hosts.TARBALL));
        assertThat(lab.up().ok().err())
                .containsSubsequence("evict/remove for m1", "admit/token for m1")
                .doesNotContain("init/");
        awaitMembers("m2", "m1 Ready manager", "m2 Ready manager", "m3 Ready manager");
        assertThat(hosts.run("m1", "docker info --format '{{.Swarm.Cluster.ID}}'"))
                .isEqualTo(swarm);
        assertThat(hosts.run("m1", tokens).lines()).hasSize(2).doesNotContainAnyElementsOf(seen);
    }

    private void awaitMembers(String manager, String... expected) {
        Wait.value("docker node ls", () -> members(manager), List.of(expected)::equals);
    }

    private List<String> members(String manager) {
        hosts.awaitSuccess(manager, "docker node ls");
        return hosts.run(
                        manager,
                        "docker node inspect --format '{{.Description.Hostname}} {{if eq .Status.State \"ready\"}}Ready{{else}}Down{{end}} {{.Spec.Role}}' $(docker node ls -q) | sort")
                .lines()
                .toList();
    }
}
