package muster.e2e.lab;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.protocol.util.Json;

/** The etcd recipe on a lab's loopback addresses, and the real {@code etcdctl}. */
public record Etcd(Lab lab, String folder) {
    public Etcd {
        Needs.programs("etcd", "etcdctl");
    }

    public Etcd(Lab lab) {
        this(lab, "etcd");
    }

    public String plan() {
        return "cluster: lab\nrecipe: etcd\nvars: {tls: false, start: process, data_dir: "
                + Json.text(lab.path(folder).toString()) + "}\n";
    }

    public String ctl(String node, String... arguments) {
        return lab.exec(
                        "",
                        Stream.concat(
                                        Stream.of("etcdctl", "--endpoints", "http://" + lab.address(node) + ":2379"),
                                        Stream.of(arguments))
                                .toArray(String[]::new))
                .ok()
                .out();
    }

    /** Fails if there is a learner, or a member that never started. */
    public List<String> voters(String asSeenBy) {
        List<String> members = ctl(asSeenBy, "member", "list").lines().toList();
        assertThat(members).allMatch(line -> line.contains(", started, ") && line.endsWith(", false"));
        return members.stream().map(line -> line.split(", ")[2]).sorted().toList();
    }

    /** Starts an etcd as a person would, under another name than its node's. */
    public Run byHand(String node, String... members) {
        return lab.exec(
                "",
                "etcd",
                "--name",
                "hand-" + node,
                "--data-dir",
                "hand/" + node,
                "--listen-client-urls",
                url(node, 2379),
                "--advertise-client-urls",
                url(node, 2379),
                "--listen-peer-urls",
                url(node, 2380),
                "--initial-advertise-peer-urls",
                url(node, 2380),
                "--initial-cluster",
                Stream.of(members)
                        .map(member -> "hand-" + member + "=" + url(member, 2380))
                        .collect(Collectors.joining(",")));
    }

    public void awaitQuorum(String node) {
        Wait.value(
                "a quorum",
                () -> lab.exec("", "etcdctl", "--endpoints", url(node, 2379), "endpoint", "health"),
                health -> health.code() == 0);
    }

    public void awaitNoLeader(String node) {
        Wait.value("no leader", () -> status(node, "Leader"), "0"::equals);
    }

    public void moveLead(String to, String from) {
        String endpoints = url(to, 2379) + "," + url(from, 2379);
        String id = Long.toHexString(Long.parseUnsignedLong(status(to, "MemberID")));
        Wait.value(
                to + " to lead",
                () -> lab.exec("", "etcdctl", "--endpoints", endpoints, "move-leader", id),
                move -> move.code() == 0);
    }

    /** The machine dies, etcd and all. */
    public void crash(String node) {
        lab.agent(node).kill();
        killDaemon(node);
    }

    public void killDaemon(String node) {
        Daemons.kill(pid(node));
    }

    public void signalDaemon(String node, String signal) {
        Daemons.signal(pid(node), signal);
    }

    private long pid(String node) {
        return Long.parseLong(lab.read(folder + "/" + node + "/pid").strip());
    }

    public String status(String node, String field) {
        return ctl(node, "endpoint", "status", "-w", "fields")
                .replaceFirst("(?s).*?\"" + field + "\" : (\\d+).*", "$1");
    }

    private String url(String node, int port) {
        return "http://" + lab.address(node) + ":" + port;
    }
}
