package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import muster.e2e.lab.Hosts;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Packages;
import muster.e2e.lab.Run;
import muster.e2e.lab.Subnet;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What a newcomer does with one download: the steps that {@code muster new} prints, on stock machines. */
@LongRun
class FirstRunTest {
    private static final Pattern COMMAND = Pattern.compile("(?m)^ +(?:\\d\\. )?muster (.*)$");

    @RegisterExtension
    final Lab lab = new Lab();

    @ParameterizedTest(name = "dialling in: {0}")
    @ValueSource(booleans = {false, true})
    void thePrintedStepsEndInASwarm(boolean diallingIn) {
        lab.exec("", "tar", "-xzf", Packages.file("muster-[0-9].*-linux-.*").toString())
                .ok();
        lab.useMusterOf(lab.path("muster"));
        lab.env("JAVA_HOME", "/nonexistent");
        lab.delete("muster.key");
        Hosts hosts = Hosts.withNoWebServer(lab);
        if (!diallingIn) {
            hosts.keepFirstStartWhole();
        }

        List<String> printed = COMMAND.matcher(
                        lab.muster("new", "--recipe", "swarm").ok().out())
                .results()
                .map(found -> found.group(1))
                .toList();
        assertThat(printed).hasSize(5).endsWith("up");
        List<String> nodes = new ArrayList<>();
        for (String command : printed.subList(0, 4)) {
            String node = command.substring(command.lastIndexOf(' ') + 1);
            Run userData = lab.muster((command + (diallingIn ? " --coordinator " + Subnet.HUB_ADDRESS : "")).split(" "))
                    .ok();
            assertThat(userData.err()).isEmpty();
            hosts.build(node, userData.out(), nodes.size() % 2 == 0 ? Hosts.Image.DEBIAN_12 : Hosts.Image.DEBIAN_13);
            hosts.start(node);
            nodes.add(node);
            lab.write("nodes.yaml", lab.read("nodes.yaml").replace("192.0.2.1" + nodes.size(), lab.address(node)));
        }

        if (diallingIn) {
            Run serve = lab.start("serve").awaitOutput("listening on");
            lab.muster("status", "--wait", "--timeout", "4m", "--server", Subnet.HUB_ADDRESS)
                    .ok();
            assertThat(serve.err()).contains("worker1: absent: delivering its agent");
        } else {
            assertThat(lab.muster("up").ok().err()).contains("delivering its agent");
        }

        assertThat(hosts.run(
                                "manager1",
                                "docker node ls --format '{{.Hostname}} {{.Status}} {{if .ManagerStatus}}manager{{end}}'")
                        .lines()
                        .map(String::strip))
                .containsExactly(
                        "manager1 Ready manager", "manager2 Ready manager", "manager3 Ready manager", "worker1 Ready");
        for (String node : nodes) {
            assertThat(hosts.awaitCloudInit(node)).isEqualTo("status: done");
            hosts.awaitSuccess(node, "[ -z \"$(systemctl list-units --all --no-legend 'muster-bootstrap*')\" ]");
            assertThat(
                            hosts.run(
                                    node,
                                    "command -v java || find /etc /var/lib /run -xdev -name 'muster-bootstrap*'; ls -A /opt | grep -v containerd"))
                    .isEqualTo("muster-agent\n");
            assertThat(hosts.run(node, "cloud-init schema --config-file /var/lib/cloud/seed/nocloud/user-data"))
                    .startsWith("Valid");
        }
    }
}
