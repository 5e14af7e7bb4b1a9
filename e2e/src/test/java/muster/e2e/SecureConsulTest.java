package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.stream.Collectors;
import muster.e2e.lab.Consul;
import muster.e2e.lab.Lab;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The Consul recipe with {@code tls: true}, as {@code consul} finds it, and as Muster's own store. */
class SecureConsulTest {
    private static final String STORE = "consul:///muster/lab";

    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void itDeniesByDefaultAndCanBeTheStoreThroughARotation() {
        lab.plan(Consul.recipe(lab).replace("tls: false, ", ""));
        lab.write(
                "nodes.yaml",
                "s1: {role: server, address: %s}\nc1: {role: client, address: %s}\n"
                        .formatted(lab.address("s1"), lab.address("c1")));
        lab.configure("c1", "client", "c1");
        lab.boot("s1", "c1");
        String printed = lab.up().ok().out();
        lab.env("PATH", Path.of(Consul.program()).getParent() + ":" + System.getenv("PATH"));
        String management = lab.muster("output", "init.management_token", "--show-secrets")
                .ok()
                .out()
                .strip();

        assertThat(lab.shell(printed.substring(printed.indexOf("  muster certificate")))
                        .ok()
                        .out())
                .containsPattern("c1 .* alive");
        String client = printed.lines()
                .filter(line -> line.startsWith("  export"))
                .collect(Collectors.joining("\n", "", "\n"))
                .replaceFirst("\\$\\(muster output.*\\)", management);
        assertThat(lab.shell(client + "CONSUL_HTTP_TOKEN= consul kv put a 1")
                        .exits(1)
                        .err())
                .contains("403");
        assertThat(lab.shell(client + "CONSUL_HTTP_TOKEN=$(cat consul/c1/token) consul kv put a 1")
                        .exits(1)
                        .err())
                .contains("403");
        lab.shell(client + "CONSUL_CLIENT_CERT= CONSUL_CLIENT_KEY= consul members")
                .exits(1);
        assertThat(lab.shell(client + "consul acl token list").ok().out()).contains("The agent s1", "The agent c1");
        assertThat(lab.bytesUnder("state-c1") + lab.bytesUnder("consul/c1") + lab.read("state-s1/masks"))
                .doesNotContain(management);

        lab.shell(client + "muster move-store " + STORE).ok();
        lab.env("MUSTER_STORE", STORE);
        String stopped = lab.shell(client + "muster rotate-key").exits(4).out();
        String fix = stopped.lines()
                .filter(line -> line.contains("First run: "))
                .findFirst()
                .orElseThrow()
                .split("First run: ")[1];
        lab.shell(client + fix + "\nmuster rotate-key\nmuster remove c1").ok();

        assertThat(lab.shell(client + "consul acl token list").ok().out())
                .contains("The agent s1")
                .doesNotContain("The agent c1");
    }
}
