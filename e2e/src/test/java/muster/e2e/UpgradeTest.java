package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Random;
import muster.e2e.lab.Hosts;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Packages;
import muster.e2e.lab.Release;
import muster.e2e.lab.Run;
import muster.e2e.lab.Wait;
import muster.protocol.util.Threads;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class UpgradeTest {
    /** Any stop of the agent runs the hook, and a step whose output is captured does not outlive one. */
    private static final String PLAN = """
        cluster: lab
        leader: manager
        roles:
          manager: {leave_on: stop}
          worker: {leave_on: stop, evict_after: 3s}
        leave:
          - run: touch /root/left
        configure:
          - run: echo begun >>/root/ran; until [ ! -e /root/hold ]; do sleep 0.1; done; echo "$V"
            env: {V: first}
            output: v
        """;
    /** $1 is the package of today. */
    private static final String PACK = """
        name=${1##*/}; mkdir crashes hangs; tar -xzf "$1"
        pack() { tar -c muster-agent | gzip -1 >"$1"; }
        cp muster-agent/bin/muster-agent launcher
        sed '1a [ "$1" != run ] || { echo no such luck >&2; exit 1; }' launcher >muster-agent/bin/muster-agent; pack "crashes/$name"
        sed '1a [ "$1" != run ] || exec sleep 600' launcher >muster-agent/bin/muster-agent; pack "hangs/$name"
        rm -r muster-agent

        """;

    @RegisterExtension
    final Lab lab = new Lab();

    private Hosts hosts;

    @Test
    void releasedAgentsAreReplacedBetweenStepsOrPutBack() {
        formWith(Release.FIRST);
        assertThat(lab.muster("status").ok().out()).contains("m1, w1 have older agents");

        lab.env("MUSTER_AGENTS", lab.path("crashes").toString());
        assertThat(lab.up().exits(1).out())
                .contains("w1 failed: its agent was not upgraded: rolled back: the new agent ended", "no such luck")
                .contains("not tried: the roll stopped at w1");

        lab.env("MUSTER_AGENTS", lab.path("hangs").toString());
        assertThat(lab.muster("upgrade", "--rollback-after", "5s").exits(1).err())
                .contains("[w1] rolled back: the new agent did not confirm within 5s");
        assertThat(lab.status().olderAgents()).containsExactly("m1", "w1");

        waitsForAStepThatAnEarlierRunLeftRunning();
        lab.up().ok();
        assertThat(lab.status().olderAgents()).isEmpty();
        assertThat(lab.muster("upgrade").ok().out()).contains("Upgraded 0 of 2 nodes; 2 needed nothing.");
        assertThat(lab.muster("events").ok().out()).contains("upgraded").doesNotContain("silent");
        for (String node : List.of("m1", "w1")) {
            hosts.awaitSuccess(node, "[ $(ls /opt /etc/systemd/system | grep -c upgrade) = 0 ]");
            assertThat(hosts.run(node, "cat /root/ran; ! ls /root/left 2>/dev/null"))
                    .isEqualTo("begun\nbegun\n");
            assertThat(hosts.run(node, "sha256sum /opt/muster-agent/lib/muster-agent.jar"))
                    .startsWith(lab.exec(
                                    "",
                                    "sh",
                                    "-c",
                                    "tar -xzOf \"$0\" muster-agent/lib/muster-agent.jar | sha256sum",
                                    Packages.file(Hosts.TARBALL).toString())
                            .ok()
                            .out()
                            .substring(0, 64));
        }
    }

    /** A transfer that is cut off used to keep the next upgrade waiting for as long as a step would. */
    @LongRun
    @Test
    void anUpgradeThatIsKilledAnywhereIsSeenThroughByAServer() {
        formWith(Release.SECOND);
        lab.deliverPackagedAgents();
        Random random = new Random();
        for (int kills = 0; kills < Integer.getInteger("muster.kills", 2); kills++) {
            Run up = lab.start("up");
            Wait.until("a transfer", () -> up.all().contains("sending the agent") || !up.isAlive());
            // This is the random point, and no wait for anything.
            Threads.sleep(kills == 0 ? 0 : random.nextInt(8_000));
            up.kill();
        }

        lab.start("serve").awaitOutput("listening on");
        lab.muster("status", "--wait", "--timeout", "3m", "--server", "127.0.0.1")
                .ok();
        assertThat(lab.status("--server", "127.0.0.1").olderAgents()).isEmpty();
        for (String node : List.of("m1", "w1")) {
            hosts.awaitSuccess(node, "[ $(ls /opt /etc/systemd/system | grep -c upgrade) = 0 ]");
            assertThat(hosts.run(node, "cat /root/ran; ! ls /root/left 2>/dev/null; muster-agent --version"))
                    .isEqualTo("begun\n" + lab.onNode(node, "--version").ok().out());
        }
    }

    private void formWith(Release release) {
        hosts = Hosts.withNoWebServer(lab);
        lab.plan(PLAN);
        lab.exec("", "sh", "-ec", PACK, "sh", Packages.file(Hosts.TARBALL).toString())
                .ok();
        for (String node : List.of("m1", "w1")) {
            release.build(lab, hosts, node);
            hosts.start(node);
        }
        lab.list("m1", "w1");
        lab.useMusterOf(release.checkout());
        lab.up().ok();
        lab.useMusterOf(Lab.PROGRAMS);
    }

    private void waitsForAStepThatAnEarlierRunLeftRunning() {
        hosts.run("w1", "touch /root/hold");
        lab.plan(PLAN.replace("first", "second"));
        lab.useMusterOf(Release.FIRST.checkout());
        // It cannot read the store that today's muster has written to.
        Run released = lab.start("up", "--store", lab.path("released-store").toString());
        hosts.awaitSuccess("w1", "[ $(wc -l </root/ran) = 2 ]");
        released.kill();

        lab.useMusterOf(Lab.PROGRAMS);
        lab.deliverPackagedAgents();
        String agent = hosts.run("w1", "systemctl show -p MainPID muster-agent");
        Run up = lab.start("up").awaitOutput("waiting for its steps to end");
        assertThat(hosts.run("w1", "systemctl show -p MainPID muster-agent; rm /root/hold"))
                .isEqualTo(agent);
        assertThat(up.ok().err()).contains("w1: its agent was upgraded from 0.1.0", "m1: its agent was upgraded");
    }

    @Test
    void anAgentThatSystemdDoesNotRunIsLeftAlone() {
        lab.cluster(Lab.PLAN, "m1");
        lab.list("m1", "w1");

        Run upgrade = lab.muster("upgrade", "--force").exits(1);

        assertThat(upgrade.err())
                .contains(
                        "does not run from a package under its systemd unit",
                        "&& muster-agent run --config m1.json --state state-m1",
                        "[w1] not upgraded: it is out of reach");
        assertThat(lab.agent("m1").isAlive()).isTrue();
    }
}
