package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import muster.e2e.lab.Consul;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Run;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class FailoverTest {
    @RegisterExtension
    final Lab lab = new Lab();

    @ParameterizedTest
    @ValueSource(strings = {"KILL", "STOP"})
    void theStandbyFinishesWithOneInit(String signal) {
        lab.env("MUSTER_STORE", new Consul(lab).store());
        lab.env("MUSTER_SERVER", lab.address("a") + "," + lab.address("b"));
        lab.plan(Lab.GATED_INIT);
        lab.list("m1", "m2");
        lab.write("nodes.yaml", lab.read("nodes.yaml") + "w1: {role: worker}\n");
        lab.configure("w1", "worker", "w1", lab.address("a"), lab.address("b"));
        lab.boot("m1", "m2", "w1");
        Run active = lab.serve("a").awaitOutput("active for");
        Run standby = lab.serve("b").awaitOutput("standing by: the store is held by muster serve");
        lab.awaitFile("begun");
        Run up = lab.start("up");
        active.awaitOutput("requested up, by " + System.getProperty("user.name"));

        active.signal(signal);
        lab.write("go", "");
        standby.awaitOutput("active for");
        if (signal.equals("STOP")) {
            active.signal("CONT");
            active.awaitOutput("standing by");
        }
        assertThat(up.ok().err()).contains("lost the server");
        assertThat(lab.ran()).containsExactlyInAnyOrder("init m1", "admit m2", "join m2", "admit w1", "join w1");
        assertThat(lab.status().coordinator())
                .contains("process " + standby.handle().pid());
    }
}
