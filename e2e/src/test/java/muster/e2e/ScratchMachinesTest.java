package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import muster.e2e.lab.Hosts;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Run;
import muster.e2e.lab.Sshd;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/** {@code muster recipe test --nodes}, over a real ssh to booted hosts. */
@LongRun
@Timeout(value = 60, unit = TimeUnit.MINUTES)
class ScratchMachinesTest {
    private static final List<String> VOTERS = List.of("m1", "m2", "m3", "m4", "m5");

    @RegisterExtension
    final Lab lab = new Lab();

    private Hosts hosts;

    @Test
    void swarmKeepsItsPromises() {
        boot("swarm", Hosts.Image.DEBIAN_12, "w1");

        assertThat(test("swarm").ok().out()).contains("17 kept, 0 broken, 1 lacking");
    }

    @Test
    void rabbitMqKeepsItsPromises() {
        boot("rabbitmq", Hosts.Image.RABBITMQ_12);

        assertThat(test("rabbitmq").ok().out()).contains("17 kept, 0 broken, 1 lacking");
    }

    @Test
    void machinesThatHoldAClusterAreLeftAsTheyAre() {
        boot("swarm", Hosts.Image.DEBIAN_12);
        hosts.run("m4", "docker swarm init --advertise-addr " + lab.address("m4"));

        assertThat(test("swarm").exits(4).err()).contains("finds a cluster, or its data, on m4");

        hosts.run("m4", "docker node ls; docker swarm leave --force");
        hosts.run("m2", "mkdir /etc/muster; echo theirs >/etc/muster/agent.json");
        assertThat(test("swarm").exits(4).err()).contains("m2 has a Muster agent");
        assertThat(hosts.run("m2", "cat /etc/muster/agent.json")).isEqualTo("theirs\n");
        VOTERS.forEach(node -> assertThat(hosts.run(node, "ls /opt /var/lib")).doesNotContain("muster"));
    }

    private void boot(String recipe, Hosts.Image image, String... followers) {
        hosts = new Hosts(lab, image);
        lab.deliverPackagedAgents();
        lab.plan("cluster: lab\nrecipe: " + recipe + "\n");
        String[] nodes = Stream.concat(VOTERS.stream(), Stream.of(followers)).toArray(String[]::new);
        Stream.of(nodes).forEach(node -> hosts.create(node, "#cloud-config\n"));
        lab.list(nodes);
        Sshd sshd = new Sshd(lab, hosts);
        for (String node : nodes) {
            hosts.awaitCloudInit(node);
            sshd.start(node);
        }
    }

    private Run test(String recipe) {
        Run test = lab.start(
                        "recipe",
                        "test",
                        recipe,
                        "--nodes",
                        "nodes.yaml",
                        "--ssh-config",
                        "ssh_config",
                        "--ssh-option",
                        "StrictHostKeyChecking=accept-new",
                        "--ssh-option",
                        "KexAlgorithms=curve25519-sha256")
                .ended(Duration.ofMinutes(55));
        System.out.println(test.all());
        return test;
    }
}
