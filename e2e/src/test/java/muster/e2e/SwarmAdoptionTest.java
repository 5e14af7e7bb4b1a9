package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import muster.e2e.lab.Hosts;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Run;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** On Debian 13, and one cluster for all of it, since booting the hosts is most of the cost. */
@LongRun
class SwarmAdoptionTest {
    private static final String NODES =
            "docker node inspect --format '{{.ID}} {{.Description.Hostname}} {{.Spec.Labels}}' $(docker node ls -q)";

    @RegisterExtension
    final Lab lab = new Lab();

    private Hosts hosts;

    @Test
    void aSwarmMadeByHandIsAdoptedAndLeavesNoGhosts() {
        hosts = new Hosts(lab, Hosts.Image.DEBIAN_13);
        lab.plan("cluster: lab\nrecipe: swarm\n");
        hosts.connect("m1", "m2", "w1");
        lab.list("m1", "m2", "w1");
        for (String node : List.of("m1", "m2", "w1")) {
            hosts.create(node, hosts.userData(node, Hosts.TARBALL));
        }
        hosts.awaitSuccess("m2", "docker swarm init --advertise-addr " + lab.address("m2"));
        hosts.awaitSuccess(
                "w1",
                "docker swarm join --token "
                        + hosts.run("m2", "docker swarm join-token -q worker").strip() + " " + lab.address("m2"));
        hosts.awaitSuccess("m2", "docker node update --label-add zone=a w1");
        List<String> before = hosts.run("m2", "echo 1 | docker config create kept - >/dev/null; " + NODES)
                .lines()
                .toList();

        joinsOnceItsPortIsOpened();
        assertThat(hosts.run("m1", NODES).lines()).hasSize(3).containsAll(before);

        assertThat(lab.muster("down", "--yes").ok().out()).doesNotContain("unconfirmed");
        hosts.run("w1", "mkdir -p /var/lib/muster-swarm/before-leaving/of-another-swarm");
        lab.up().ok();
        assertThat(hosts.run("w1", "ls /var/lib/muster-swarm/swarm.*")).isEqualTo("of-another-swarm\n");
        assertThat(hosts.run("m1", "docker config inspect kept >/dev/null; " + NODES)
                        .lines())
                .hasSize(3);

        leavesAnotherSwarmAlone();
    }

    private void leavesAnotherSwarmAlone() {
        hosts.run("m2", "docker node demote m1");
        hosts.awaitSuccess("m1", "docker swarm leave");
        hosts.run("m1", "docker swarm init --advertise-addr " + lab.address("m1"));
        hosts.run(
                "w1",
                "docker swarm leave; docker swarm join --token "
                        + hosts.run("m1", "docker swarm join-token -q worker").strip() + " " + lab.address("m1"));
        lab.muster("down", "--yes").ok();
        assertThat(hosts.run("m1", "docker node ls --format '{{.Hostname}} {{.Status}}'"))
                .isEqualTo("m1 Ready\nw1 Ready\n");
    }

    private void joinsOnceItsPortIsOpened() {
        hosts.subnet().block("m1", 2377);
        Run up = lab.start("up").awaitOutput("could not join through");
        hosts.subnet().lose("m1", 0);
        assertThat(up.ok().err()).doesNotContain("already part of a swarm");
    }
}
