package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import muster.e2e.lab.Consul;
import muster.e2e.lab.Hosts;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Packages;
import muster.e2e.lab.Release;
import muster.protocol.util.Text;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** A live cluster that a release formed under systemd, in the hands of today's recipe. */
@LongRun
@Timeout(value = 20, unit = TimeUnit.MINUTES)
class ReleasedRecipesTest {
    private static final List<String> NODES = List.of("m1", "m2", "m3");

    @RegisterExtension
    final Lab lab = new Lab();

    private Hosts hosts;
    private String unit;

    /** Under TLS, today's etcd reads a revocation list. Today's Consul elects sooner than that of the first release. */
    @ParameterizedTest
    @CsvSource({
        "FIRST, etcd, false, false",
        "SECOND, etcd, true, true",
        "FIRST, consul, false, true",
        "SECOND, consul, true, false"
    })
    void itRestartsOnlyWhereItsSettingsDifferAndOneAtATime(
            Release release, String recipe, boolean tls, boolean restarts) {
        hosts = Hosts.withNoWebServer(lab);
        unit = "muster-" + recipe;
        lab.deliverPackagedAgents();
        lab.plan("cluster: lab\nrecipe: " + recipe + (tls ? "\nvars: {tls: true}\n" : "\n"));
        NODES.forEach(node -> release.build(lab, hosts, node));
        NODES.forEach(this::boot);
        lab.list(NODES.toArray(String[]::new));
        lab.useMusterOf(release.checkout());
        lab.up().ok();
        String client = clientOf(recipe, tls);
        hosts.awaitSuccess("m1", client + " put kept before");
        if (recipe.equals("etcd")) {
            hosts.run(
                    "m2",
                    "echo 'quota-backend-bytes: 4000000000' >>/var/lib/muster-etcd/m2/etcd.yaml; systemctl restart "
                            + unit);
        }
        List<String> before = starts();

        lab.useMusterOf(Lab.PROGRAMS);
        assertThat(lab.up("--dry-run").ok().out()).contains("prepare/service", "restarts the daemon");
        assertThat(starts()).isEqualTo(before);
        lab.start("up").ended(Duration.ofMinutes(10)).ok();

        List<String> after = starts();
        assertThat(after)
                .matches(
                        now -> restarts ? Collections.disjoint(now, before) : now.equals(before),
                        "restarted: " + restarts);
        List<String> changes = lab.muster("events")
                .ok()
                .out()
                .lines()
                .filter(line -> line.matches(".* ran +(prepare/service|ready/).*"))
                .dropWhile(line -> !line.contains("prepare/"))
                .map(line -> line.split(" +")[1])
                .toList();
        assertThat(changes).as("each is ready before the next begins").hasSize(6);
        assertThat(IntStream.of(0, 2, 4)).allMatch(index -> changes.get(index).equals(changes.get(index + 1)));
        for (String node : NODES) {
            assertThat(hosts.run(node, client + " get kept")).contains("before");
            assertThat(hosts.run(node, "systemctl show -p StartLimitIntervalUSec -p RestartUSec " + unit))
                    .contains("StartLimitIntervalUSec=0", "RestartUSec=2s");
        }
        if (recipe.equals("etcd")) {
            assertThat(hosts.run("m1", "cat /var/lib/muster-etcd/m1/etcd.yaml"))
                    .contains("state: \"existing\"")
                    .doesNotContain("compaction");
            assertThat(hosts.run("m2", "cat /var/lib/muster-etcd/m2/etcd.yaml")).contains("quota-backend-bytes");
        }

        hosts.build(
                "m4",
                lab.muster("user-data", "--role", "server", "--node", "m4").ok().out());
        hosts.omitDocker("m4");
        lab.shell("mkdir -p $0; tar -C $0 -xzf ".replace("$0", hosts.disk("m4") + "/opt")
                        + Text.quote(Packages.file(Hosts.TARBALL).toString()))
                .ok();
        boot("m4");
        lab.list("m1", "m2", "m3", "m4");
        lab.up().ok();
        assertThat(hosts.run("m4", client + " get kept; ps -o user:20= -C " + recipe))
                .contains("before", unit);
        assertThat(starts()).isEqualTo(after);
    }

    private void boot(String node) {
        lab.exec("", "install", "-D", Consul.program(), hosts.disk(node) + "/usr/local/bin/consul")
                .ok();
        hosts.start(node);
    }

    private List<String> starts() {
        return NODES.stream()
                .map(node -> node + hosts.run(node, "systemctl show -p InvocationID " + unit))
                .toList();
    }

    private String clientOf(String recipe, boolean tls) {
        String files = tls ? "cd /var/lib/" + unit + "/*/tls; " : "";
        if (recipe.equals("etcd")) {
            return files + "etcdctl --endpoints " + lab.address("m2") + ":2379"
                    + (tls ? " --cacert ca.pem --cert cert.pem --key key.pem" : "");
        }
        return files
                + (tls
                        ? "CONSUL_HTTP_ADDR=https://127.0.0.1:8501 CONSUL_CACERT=ca.pem CONSUL_CLIENT_CERT=cert.pem CONSUL_CLIENT_KEY=key.pem CONSUL_HTTP_TOKEN_FILE=../token "
                        : "")
                + "consul kv";
    }
}
