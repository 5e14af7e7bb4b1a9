package muster.e2e.soak;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Optional;
import java.util.stream.Stream;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Wait;
import muster.protocol.util.Text;

/** The formed system under TLS: whom it serves, and whom it refuses. Its clients here run on a host, with its own tools. */
record Doors(Lab lab, Fleet fleet, Formed formed) {
    private static final String FOLDER = "/root/clients";

    /** What a script on a host needs, to be a client with these files. */
    static String asClient(Formed formed, String certificates, String secret) {
        return switch (formed) {
            case ETCD ->
                "export ETCDCTL_CACERT=%1$s/ca.pem ETCDCTL_CERT=%1$s/cert.pem ETCDCTL_KEY=%1$s/key.pem\n"
                        .formatted(certificates);
            case CONSUL ->
                ("export CONSUL_HTTP_ADDR=https://$ADDRESS:8501 CONSUL_HTTP_TOKEN='%2$s'"
                                + " CONSUL_CACERT=%1$s/ca.pem CONSUL_CLIENT_CERT=%1$s/cert.pem CONSUL_CLIENT_KEY=%1$s/key.pem\n")
                        .formatted(certificates, secret);
            case RABBITMQ ->
                ("export AMQP_URL=\"amqps://admin:%2$s@$ADDRESS?ssl_options={'ca_certs':'%1$s/ca.pem',"
                                + "'certfile':'%1$s/cert.pem','keyfile':'%1$s/key.pem'}\"\n")
                        .formatted(certificates, secret);
            case SWARM -> "";
        };
    }

    /** Where the recipe keeps the host's own files. */
    static String certificatesOnHost(Formed formed) {
        return formed == Formed.RABBITMQ
                ? "/var/lib/muster-rabbitmq/tls"
                : "$(echo /var/lib/muster-" + Text.lower(formed) + "/*/tls)";
    }

    /** The management token or the password, if the system has one. */
    String secret() {
        return switch (formed) {
            case CONSUL ->
                lab.muster("output", "init.management_token", "--show-secrets")
                        .ok()
                        .out()
                        .strip();
            case RABBITMQ ->
                lab.muster("output", "init.admin_password", "--show-secrets")
                        .ok()
                        .out()
                        .strip();
            default -> "";
        };
    }

    /** From {@code muster certificate}, into a folder of this name. */
    void issue(String name, String authority) {
        lab.muster("certificate", authority, "--name", "admin", "--to", "clients/" + name)
                .ok();
    }

    /** @param retired the folders of certificates that were good under an earlier key */
    void requireShut(String... retired) {
        if (formed == Formed.SWARM) {
            return;
        }
        issue("good", Text.lower(formed));
        issue("other", "other");
        // Each trusts the servers, so that it is they who refuse.
        Stream.concat(Stream.of("other"), Stream.of(retired))
                .forEach(name -> lab.write("clients/" + name + "/ca.pem", lab.read("clients/good/ca.pem")));
        String secret = secret();
        for (String node : fleet.voters()) {
            fleet.hosts.copy(lab.path("clients"), node, "/root");
            Wait.value(
                    "a client of `muster certificate` to be served by " + node,
                    () -> write(node, client("good", secret)),
                    Optional::isPresent);
            Stream.concat(
                            Stream.concat(Stream.of("other"), Stream.of(retired))
                                    .map(name -> client(name, secret)),
                            strangers(secret))
                    .forEach(stranger -> assertThat(write(node, stranger))
                            .as("a write to %s after: %s", node, stranger)
                            .isEmpty());
        }
    }

    private Stream<String> strangers(String secret) {
        String good = client("good", secret);
        return switch (formed) {
            case ETCD -> Stream.of("", good + "unset ETCDCTL_CERT ETCDCTL_KEY\n");
            case CONSUL -> Stream.of("", good + "unset CONSUL_CLIENT_CERT CONSUL_CLIENT_KEY\n", client("good", ""));
            default ->
                Stream.of(
                        "",
                        good.replaceFirst(",'certfile'.*}", "}"),
                        client("good", "guest").replace("admin:", "guest:").replace("$ADDRESS", "localhost"));
        };
    }

    private String client(String name, String secret) {
        return asClient(formed, FOLDER + "/" + name, secret);
    }

    private Optional<String> write(String node, String client) {
        return fleet.hosts.attempt(
                node, "ADDRESS=" + lab.address(node) + " KEY=door" + System.nanoTime() + "\n" + client + formed.write);
    }
}
