package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.function.Function;
import java.util.stream.Stream;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Run;
import muster.e2e.lab.Wait;
import muster.protocol.tls.CertificateFiles;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The {@code certificate} step and command, as {@code openssl} and real TLS judge them. */
class CertificateTest {
    private static final String PLAN = """
            cluster: lab
            leader: manager
            roles:
              manager: {parallel: 1}
              worker: {}
            vars: {life: 30d}
            setup:
              - name: web
                certificate: web/${node.name}
                authority: web
                names: ["${node.role}.internal", 192.0.2.7]
                lifetime: ${var.life}
              - run: echo "setup $MUSTER_NODE" >>ran
            configure:
              - run: echo "reload $MUSTER_NODE" >>ran
              - {name: db, certificate: "db/${node.name}", authority: db}
              - run: echo "db $MUSTER_NODE" >>ran
            """;

    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void aNodeGetsItsOwnNamesFromAnAuthorityThatOpensNoOtherDoor() throws Exception {
        lab.cluster(PLAN, "m1", "w1");
        assertThat(lab.up("--dry-run").ok().out())
                .contains("setup/web", "configure/db")
                .doesNotContain("renewal");
        lab.up().ok();
        lab.muster("certificate", "web", "--name", "admin", "--to", "admin").ok();

        for (String purpose : List.of("sslclient", "sslserver")) {
            verify(
                            "web/w1",
                            "web/m1",
                            "-x509_strict",
                            "-purpose",
                            purpose,
                            "-verify_hostname",
                            "m1",
                            "-verify_ip",
                            lab.address("m1"))
                    .ok();
        }
        verify("web/m1", "admin").ok();
        verify("db/m1", "web/m1").exits(2);
        verify("web/m1", "db/m1").exits(2);
        assertThat(x509("web/w1", "-ext", "subjectAltName")
                        .lines()
                        .toList()
                        .get(1)
                        .strip())
                .isEqualTo("DNS:w1, IP Address:" + lab.address("w1") + ", DNS:worker.internal, IP Address:192.0.2.7");
        assertThat(lab.exec("", "openssl", "pkey", "-pubout", "-in", "web/m1/key.pem")
                        .ok()
                        .out())
                .isEqualTo(x509("web/m1", "-pubkey"));
        assertThat(Files.getPosixFilePermissions(lab.path("web/m1/key.pem")))
                .isEqualTo(PosixFilePermissions.fromString("rw-------"));
        assertThat(lab.bytesUnder("state-m1"))
                .doesNotContain(lab.read("web/m1/key.pem").lines().toList().get(1));

        // Muster's own certificate is nothing to them, nor theirs to an agent.
        lab.write(
                "own/cert.pem",
                CertificateFiles.of(List.of(), lab.credentialOf("m1").chain(), List.of(), "")
                        .chain());
        verify("web/m1", "own").exits(2);
        lab.exec(
                        "",
                        "openssl",
                        "s_client",
                        "-quiet",
                        "-connect",
                        lab.address("m1") + ":7423",
                        "-cert",
                        "admin/cert.pem",
                        "-key",
                        "admin/key.pem",
                        "-cert_chain",
                        "admin/ca.pem")
                .awaitOutput("wrong_key");

        List<String> ran = lab.ran();
        String before = lab.read("web/m1/cert.pem");
        lab.delete(".muster");
        lab.up().ok();
        assertThat(lab.ran()).isEqualTo(ran);
        assertThat(lab.read("web/m1/cert.pem")).isEqualTo(before);
        assertThat(lab.muster("certificate", "wbe", "--name", "admin", "--to", "admin")
                        .ok()
                        .err())
                .contains("Did you mean 'web'?");
    }

    @Test
    void upAndServeRenewAndRunTheStepsThatFollow() {
        lab.cluster(PLAN.replace("30d", "9s"), "m1");
        lab.up().ok();
        String first = lab.read("web/m1/cert.pem");
        String other = lab.read("db/m1/cert.pem");
        Wait.value(
                "a warning",
                () -> lab.status().warningLines(),
                lines -> lines.toString().contains("m1: a certificate of 'web'"));

        lab.delete("ran");
        lab.up().ok();
        assertThat(lab.read("web/m1/cert.pem")).isNotEqualTo(first);
        assertThat(lab.ran()).startsWith("reload m1", "db m1").doesNotContain("setup m1");

        lab.delete("ran");
        lab.serve("server", "--metrics", lab.address("server") + ":9424").awaitOutput("active");
        Wait.until("a renewal", () -> lab.ran().contains("db m1"));
        assertThat(lab.fetch("http://" + lab.address("server") + ":9424/metrics"))
                .contains(
                        "muster_certificate_expiry_seconds{authority=\"web\"} ",
                        "muster_certificates_overdue{authority=\"db\"} ");
        assertThat(lab.read("db/m1/cert.pem")).isEqualTo(other);
    }

    private Run verify(String trusted, String presented, String... options) {
        return lab.exec(
                "",
                Stream.of(
                                Stream.of("openssl", "verify", "-CAfile", trusted + "/ca.pem"),
                                Stream.of(options),
                                Stream.of(presented + "/cert.pem"))
                        .flatMap(Function.identity())
                        .toArray(String[]::new));
    }

    private String x509(String folder, String... options) {
        return lab.exec(
                        "",
                        Stream.concat(
                                        Stream.of("openssl", "x509", "-noout", "-in", folder + "/cert.pem"),
                                        Stream.of(options))
                                .toArray(String[]::new))
                .ok()
                .out();
    }
}
