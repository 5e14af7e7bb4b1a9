package muster.e2e.lab;

import java.util.Base64;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import muster.protocol.util.Json;
import muster.protocol.util.Text;

/** A real Consul server with ACLs and mutual TLS, whose data outlives a restart. The lab gets the documented policy. */
public final class Consul {
    private static final String ROOT_TOKEN = UUID.randomUUID().toString();

    private final Lab lab;
    private final String program = program();
    private final String host;
    private final Map<String, String> environment = new HashMap<>();
    private Run server;

    public Consul(Lab lab) {
        this.lab = lab;
        this.host = lab.address("consul");
        lab.exec(
                        "",
                        "sh",
                        "-ec",
                        "\"$0\" tls ca create; \"$0\" tls cert create -server; \"$0\" tls cert create -cli",
                        program)
                .ok();
        lab.write("consul.hcl", """
            server = true
            bootstrap = true
            node_name = "store"
            data_dir = "consul-data"
            bind_addr = "%1$s"
            client_addr = "%1$s"
            disable_update_check = true
            log_level = "warn"
            performance { raft_multiplier = 1 }
            ports { https = 8501, dns = -1, serf_wan = -1 }
            acl { enabled = true, default_policy = "deny", tokens { master = "%2$s", agent = "%2$s" } }
            ca_file = "consul-agent-ca.pem"
            cert_file = "dc1-server-consul-0.pem"
            key_file = "dc1-server-consul-0-key.pem"
            verify_incoming_https = true
            """.formatted(host, ROOT_TOKEN));
        start();
        environment.putAll(Map.of(
                "CONSUL_HTTP_SSL",
                "true",
                "CONSUL_TLS_SERVER_NAME",
                "server.dc1.consul",
                "CONSUL_CACERT",
                lab.path("consul-agent-ca.pem").toString(),
                "CONSUL_CLIENT_CERT",
                lab.path("dc1-cli-consul-0.pem").toString(),
                "CONSUL_CLIENT_KEY",
                lab.path("dc1-cli-consul-0-key.pem").toString(),
                "CONSUL_HTTP_TOKEN",
                token(documentedPolicy())));
        environment.forEach(lab::env);
    }

    public static String program() {
        return Needs.cached("consul/usr/bin/consul").toString();
    }

    /** The Consul recipe, on a lab's loopback addresses. */
    public static String recipe(Lab lab) {
        return "cluster: lab\nrecipe: consul\nvars: {tls: false, start: process, client_addr: node, raft_multiplier: 2, consul: \""
                + program() + "\", data_dir: \"" + lab.path("consul") + "\"}\n";
    }

    public static String documentedPolicy() {
        return Pattern.compile("(?s)```hcl\n(.*?)```")
                .matcher(Lab.source("docs/stores.md"))
                .results()
                .findFirst()
                .orElseThrow()
                .group(1);
    }

    public String store() {
        return "consul://" + host + ":8501/muster/demo";
    }

    public Map<String, String> environment() {
        return new HashMap<>(environment);
    }

    public void start() {
        server = lab.exec("", program, "agent", "-config-file", "consul.hcl");
        Wait.value(
                "Consul to have a leader",
                () -> call("GET", "/v1/catalog/nodes?consistent", ""),
                run -> run.code() == 0 && run.out().contains("store"));
    }

    public void kill() {
        server.kill();
    }

    public String token(String rules) {
        String name = UUID.randomUUID().toString();
        call("PUT", "/v1/acl/policy", Json.text(Map.of("Name", name, "Rules", rules)))
                .ok();
        return Json.fields(call("PUT", "/v1/acl/token", Json.text(Map.of("Policies", List.of(Map.of("Name", name)))))
                        .ok()
                        .out())
                .orElseThrow()
                .get("SecretID");
    }

    /** Every key and decoded value. */
    public String dump() {
        return Pattern.compile("\"Value\":\"([^\"]*)\"")
                .matcher(call("GET", "/v1/kv/?recurse", "").ok().out())
                .replaceAll(found -> Matcher.quoteReplacement(
                        Text.fromBytes(Base64.getDecoder().decode(found.group(1)))));
    }

    public Run call(String method, String path, String body) {
        return Run.of(
                "curl",
                "-sSf",
                "--noproxy",
                "*",
                "-X",
                method,
                "-H",
                "X-Consul-Token: " + ROOT_TOKEN,
                "--data-binary",
                body,
                "http://" + host + ":8500" + path);
    }
}
