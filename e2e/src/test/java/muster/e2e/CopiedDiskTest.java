package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import muster.e2e.lab.Hosts;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** With real cloud-init and systemd, where the agent starts before the copy's own user data is acted on. */
@LongRun
class CopiedDiskTest {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void aCopyNeverLeavesForItsOriginalAndJoinsAsItself() {
        Hosts hosts = Hosts.withNoWebServer(lab);
        lab.deliverPackagedAgents();
        lab.plan("""
                cluster: lab
                user_data: 2
                roles: {manager: {}}
                join: [{run: 'echo "join $MUSTER_NODE" >>/root/ran'}]
                leave: [{run: 'echo "leave $MUSTER_NODE" >>/root/ran'}]
                """);
        for (String node : List.of("m1", "m2")) {
            hosts.build(
                    node,
                    lab.muster("user-data", "--role", "manager", "--node", node)
                            .ok()
                            .out());
            hosts.omitDocker(node);
        }
        hosts.start("m1");
        lab.list("m1");
        lab.up().ok();
        hosts.kill("m1");
        lab.shell("mv %2$s/var/lib/cloud/seed seed; cp -a %1$s/. %2$s; cp -a seed %2$s/var/lib/cloud"
                        .formatted(hosts.disk("m1"), hosts.disk("m2")))
                .ok();

        hosts.start("m2");
        hosts.awaitCloudInit("m2");
        hosts.powerOff("m2");
        assertThat(lab.read(hosts.disk("m2") + "/root/ran")).isEmpty();

        List.of("m1", "m2").forEach(hosts::start);
        lab.list("m1", "m2");
        lab.up().ok();
        assertThat(hosts.run("m2", "cat /root/ran")).isEqualTo("join m2\n");
    }
}
