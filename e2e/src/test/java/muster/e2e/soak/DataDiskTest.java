package muster.e2e.soak;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Optional;
import muster.e2e.lab.Hosts;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Wait;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Each recipe with its defaults, on a booted host whose data disk outlasts both its root disk and the store. */
@LongRun
class DataDiskTest {
    @RegisterExtension
    final Lab lab = new Lab();

    private Fleet fleet;

    @ParameterizedTest
    @CsvSource({
        "ETCD, DEBIAN_12, /var/lib/muster-etcd",
        "CONSUL, DEBIAN_12, /var/lib/muster-consul",
        "SWARM, DEBIAN_12, /var/lib/docker",
        "RABBITMQ, RABBITMQ_12, /var/lib/rabbitmq"
    })
    void itGoesOnFromThatDataUntilDownGivesItUp(Formed formed, Hosts.Image image, String mount) {
        fleet = new Fleet(lab, formed, new Hosts(lab, image));
        fleet.useDefaults();
        fleet.create(List.of("m1"));
        fleet.awaitAgents();
        lab.up().ok();
        fleet.logIn(new Doors(lab, fleet, formed).secret());
        Wait.value("a write", () -> fleet.ask("m1", "KEY=k0\n" + formed.write), Optional::isPresent);

        renewAllBut(mount);
        // Docker starts from its data by itself.
        if (formed != Formed.SWARM) {
            assertThat(lab.up().exits(4).out()).contains("an earlier cluster's data");
            lab.shell(lab.node("m1").reason().replaceFirst(".*this one with: (muster .*)\\. Only if.*", "$1"))
                    .ok();
        }
        lab.up().ok();
        fleet.create(List.of("m2"));
        fleet.awaitAgents();
        lab.up().ok();

        assertThat(fleet.ask("m1", formed.keys).orElseThrow()).contains("k0");
        Wait.value(
                "the system's own list",
                () -> fleet.askAny(formed.members).orElse("").lines().count(),
                members -> members == 2);

        lab.muster("down", "--yes").ok();
        lab.delete(".muster");
        lab.up().ok();
    }

    private void renewAllBut(String mount) {
        fleet.hosts.powerOff("m1");
        String data = fleet.hosts.disk("m1") + mount;
        fleet.create(
                List.of("m1"),
                node -> lab.exec("", "cp", "-a", data, fleet.hosts.disk(node) + mount)
                        .ok());
        fleet.awaitAgents();
        lab.delete(".muster");
    }
}
