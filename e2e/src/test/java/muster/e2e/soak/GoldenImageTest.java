package muster.e2e.soak;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import muster.e2e.lab.Hosts;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Wait;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Each recipe with its defaults, and a machine that boots from a snapshot of a member, whose daemon starts on it too. */
@LongRun
class GoldenImageTest {
    @RegisterExtension
    final Lab lab = new Lab();

    private Fleet fleet;

    @ParameterizedTest
    @CsvSource({
        "ETCD, DEBIAN_12, m2, m3",
        "CONSUL, DEBIAN_12, m2, m3",
        "SWARM, DEBIAN_12, m2, m3",
        "SWARM, DEBIAN_12, w1, w2",
        "RABBITMQ, RABBITMQ_12, m2, m3"
    })
    void aCopyJoinsAsItselfAndLeavesItsOriginalAMember(Formed formed, Hosts.Image image, String original, String copy) {
        fleet = new Fleet(lab, formed, new Hosts(lab, image));
        fleet.useDefaults();
        fleet.create(List.of("m1", original));
        fleet.awaitAgents();
        lab.up().ok();
        fleet.logIn(new Doors(lab, fleet, formed).secret());
        Wait.value("a write", () -> fleet.ask("m1", "KEY=k0\n" + formed.write), Optional::isPresent);
        fleet.hosts.kill(original);
        lab.exec("", "cp", "-a", fleet.hosts.disk(original), "snapshot").ok();
        fleet.start(List.of(original));

        fleet.create(List.of(copy), this::fillFromSnapshot);
        fleet.hosts.awaitCloudInit(copy);
        fleet.awaitAgents();
        lab.up().ok();
        awaitMembers(formed, "m1", original, copy);

        fleet.hosts.powerOff(copy);
        fleet.unlist(List.of(copy));
        lab.up("--prune").ok();
        awaitMembers(formed, "m1", original);
        assertThat(fleet.ask("m1", formed.keys).orElseThrow()).contains("k0");
    }

    private void fillFromSnapshot(String node) {
        lab.shell("rm -rf snapshot/var/lib/cloud/seed snapshot/etc/cloud/cloud-init.disabled; cp -a snapshot/. "
                        + fleet.hosts.disk(node))
                .ok();
    }

    private void awaitMembers(Formed formed, String... nodes) {
        Wait.value(
                "the system's own list",
                () -> fleet.askAny(formed.members).orElse("").lines().sorted().toList(),
                Stream.of(nodes)
                        .map(node -> node + " " + fleet.roleOf(node))
                        .sorted()
                        .toList()::equals);
    }
}
