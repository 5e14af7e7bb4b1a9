package muster.e2e.soak;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import muster.e2e.lab.Hosts;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Recipes;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What later packages do differently, put to the latest broker that Debian has. */
class LaterRabbitMqTest {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    @LongRun
    void itIsAskedWithNoErlCallNoListOfPartitionsAndAMapOfReplicas() {
        Fleet fleet = new Fleet(lab, Formed.RABBITMQ, new Hosts(lab, Hosts.Image.RABBITMQ_13));
        fleet.create(List.of("m1"));
        fleet.awaitAgents();
        fleet.hosts.run("m1", "rm /usr/bin/erl_call");

        lab.up().ok();

        assertThat(fleet.ask("m1", "KEY=k0\n" + Formed.RABBITMQ.write)).isPresent();
        String functions = Recipes.functions("rabbitmq")
                .replace("rabbit_node_monitor:partitions()", "rabbit_node_monitor:no_such_function()");
        assertThat(fleet.hosts.run("m1", functions + """
            is_healthy
            ask 5 'Say("~w", [Replicas(amqqueue:set_type_state(hd(Queues(rabbit_quorum_queue)), #{nodes => #{a => 1, b => 2}}))])'
            """)).isEqualTo("[a,b]\n");
        fleet.hosts.run("m1", "grep -qF 'qr(^rabbitmq-server)} = 0;' /etc/needrestart/conf.d/muster-rabbitmq.conf");
    }
}
