package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Needs;
import muster.e2e.lab.Release;
import muster.protocol.util.Json;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What providers, templates and other programs hand to Muster. */
class OrdinaryInputsTest {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void aNullAddressIsRefusedBeforeAnythingWaitsForIt() {
        lab.plan(Lab.PLAN);
        lab.env(
                "MUSTER_NODES",
                "{\"m1\":{\"role\":\"manager\",\"address\":\"127.0.0.1\"},\"w1\":{\"role\":\"worker\",\"address\":null}}");

        assertThat(List.of(
                        lab.up().exits(2).err(), lab.muster("validate").exits(2).err()))
                .allMatch(error -> error.contains("the node 'w1' has null for its 'address'"));
    }

    @Test
    void aWorkersOutputStaysAnArgumentAndTheInventoryHasTheAddressThatCanBeReached() {
        Needs.programs("perl");
        lab.write("note.pl", "open(my $out, '>', 'got'); print $out \"@ARGV\";\n");
        lab.cluster("""
            cluster: lab
            leader: manager
            roles: {manager: {}, worker: {}}
            setup: [{run: "echo '-e;system(q(touch ran))'", output: said, public: true}]
            admit: [{script: note.pl, interpreter: [perl, -e], args: ["${peer.said}", more]}]
            """, "m1", "w1");
        lab.write(
                "nodes.yaml",
                lab.read("nodes.yaml").replace("worker, address:", "worker, address: 192.0.2.7, connect:"));

        lab.up().ok();

        assertThat(lab.read("got")).isEqualTo("-e;system(q(touch ran)) more");
        assertThat(lab.path("ran")).doesNotExist();
        assertThat(lab.muster("status", "--format", "ansible").ok().out())
                .contains("\"ansible_host\": \"" + lab.address("w1") + "\"", "\"muster_address\": \"192.0.2.7\"");
    }

    @Test
    void aCertificateNamesOrganizationsAndIsRenewedWhenTheyChange() {
        Needs.programs("openssl");
        lab.cluster("""
            cluster: lab
            roles: {manager: {}}
            vars: {group: "a, b=c"}
            setup: [{certificate: tls, authority: app, organization: ["system:nodes", "${var.group}"]}]
            """, "m1");

        lab.up().ok();
        assertThat(subjectIn("tls")).isEqualTo("subject=CN=m1,O=a\\, b=c,O=system:nodes\n");
        lab.up("--var", "group=").ok();
        assertThat(subjectIn("tls")).isEqualTo("subject=CN=m1,O=system:nodes\n");

        lab.muster("certificate", "app", "--name", "admin", "--organization", "system:masters", "--to", "admin")
                .ok();
        assertThat(subjectIn("admin")).isEqualTo("subject=CN=admin,O=system:masters\n");
        assertThat(lab.muster("validate", "--var", "group=" + "x".repeat(65))
                        .exits(2)
                        .err())
                .contains("'organization' cannot be");
    }

    @Test
    void ownUserDataWithCrlfKeepsTheBytesThatTheCommandAndTheModuleEachGave() {
        lab.plan(Lab.PLAN);
        String own = "#cloud-config\r\nruncmd: [echo \uD83D\uDE80]\r\n";
        lab.write("own", own);
        Supplier<List<String>> rendered = () -> List.of(
                lab.muster("user-data", "--role", "worker", "--cloud-config", "own")
                        .ok()
                        .out(),
                lab.feed(Json.text(Map.of("command", "user-data", "role", "worker", "cloud_config", own)), "external")
                        .ok()
                        .out());
        List<String> today = rendered.get();

        lab.useMusterOf(Release.SECOND.checkout());

        assertThat(today).isEqualTo(rendered.get());
    }

    @Test
    void anErrorThatRepeatsIsShownOnceAndThenCounted() {
        lab.cluster("""
            cluster: lab
            leader: manager
            roles: {manager: {}, worker: {}}
            x-flaky: &flaky
              run: |
                echo >>tries-$WHO; tries=$(wc -l <tries-$WHO)
                [ $tries != 5 ] || echo "$WHO is another matter"
                [ $tries = 6 ] || { echo "$(date +%T.%N) $WHO is locked"; exit 1; }
              retry: 2m
            setup: [{<<: *flaky, env: {WHO: "${node.name}"}}]
            admit: [{<<: *flaky, env: {WHO: admit}}]
            finish: [{<<: *flaky, env: {WHO: finish}}]
            """, "m1", "w1");

        String log = lab.up().ok().err();

        for (String who : List.of("m1", "w1", "admit", "finish")) {
            assertThat(log).containsOnlyOnce(who + " is locked").containsOnlyOnce(who + " is another matter");
        }
        assertThat(log.lines().filter(line -> line.endsWith("failed 4 more times in the same way")))
                .as(log)
                .hasSize(4);
        assertThat(log.lines().filter(line -> line.contains("retrying"))).hasSize(4);
    }

    private String subjectIn(String folder) {
        return lab.exec("", "openssl", "x509", "-in", folder + "/cert.pem", "-noout", "-subject", "-nameopt", "RFC2253")
                .ok()
                .out();
    }
}
