package muster.e2e.soak;

import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SortedSet;
import java.util.concurrent.ConcurrentSkipListSet;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import muster.e2e.lab.Consul;
import muster.e2e.lab.Hosts;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Run;
import muster.protocol.util.Text;

/** The machines of a soak, and its node list. Names that start with w are followers, and the rest voters. */
final class Fleet {
    static final int MOST_VOTERS = 5;
    private static final String FOLLOWER = "w1";

    final Hosts hosts;
    private final Lab lab;
    private final Formed formed;
    private final SortedSet<String> listed = new ConcurrentSkipListSet<>();
    private final List<String> deposed = new CopyOnWriteArrayList<>();
    private final Map<String, Integer> ids = new HashMap<>();
    private final Map<String, String> movedFrom = new HashMap<>();
    private int machines;
    private volatile String asClient = "";
    private boolean secure;

    Fleet(Lab lab, Formed formed, Hosts hosts) {
        this.lab = lab;
        this.formed = formed;
        this.hosts = hosts;
        lab.plan("cluster: soak\nrecipe: " + Text.lower(formed) + "\nvars: {tls: false}\n");
    }

    /** Before the first machine joins; after that, only to change the lifetime. */
    void useTls(String lifetime) {
        secure = true;
        lab.plan("cluster: soak\nrecipe: " + Text.lower(formed) + "\nvars: {tls: true"
                + (formed == Formed.SWARM ? "" : ", tls_lifetime: " + lifetime) + "}\n");
    }

    void useDefaults() {
        secure = true;
        lab.plan("cluster: soak\nrecipe: " + Text.lower(formed) + "\n");
    }

    boolean isSecure() {
        return secure;
    }

    /** From now on scripts are clients with their host's own certificate. */
    void logIn(String secret) {
        asClient = Doors.asClient(formed, Doors.certificatesOnHost(formed), secret);
    }

    List<String> nodes() {
        return List.copyOf(listed);
    }

    List<String> voters() {
        return listed.stream().filter(Fleet::isVoter).toList();
    }

    /** Those too that have been replaced in the list, and still run. */
    List<String> votersOldAndNew() {
        return Stream.concat(voters().stream(), deposed.stream().filter(Fleet::isVoter))
                .toList();
    }

    int idOf(String node) {
        return ids.get(node);
    }

    /** They are off the list, and run on until {@link #destroyDeposed}. */
    void depose(List<String> nodes) {
        for (String node : nodes) {
            String alias = node + "-old" + ids.get(node);
            hosts.rename(node, alias);
            deposed.add(alias);
            listed.remove(node);
        }
        writeList();
    }

    /** With no shutdown. */
    void destroyDeposed() {
        deposed.forEach(hosts::kill);
        deposed.clear();
    }

    String roleOf(String node) {
        return isVoter(node) ? formed.voter : formed.follower;
    }

    void createFirst() {
        create(List.of("m1", "m2", "m3"));
        if (formed.follower != null) {
            create(List.of(FOLLOWER));
        }
    }

    String unusedName() {
        return IntStream.rangeClosed(1, MOST_VOTERS)
                .mapToObj(number -> "m" + number)
                .filter(name -> !listed.contains(name))
                .findFirst()
                .orElseThrow();
    }

    /** Blank machines, listed with new ids. */
    void create(List<String> nodes) {
        create(nodes, node -> {});
    }

    /** @param image changes a machine's disk before it boots */
    void create(List<String> nodes, Consumer<String> image) {
        for (String node : nodes) {
            hosts.build(node, hosts.userDataAs(roleOf(node), node, Hosts.TARBALL));
            // Only the first boot needs cloud-init, and only Swarm needs Docker.
            lab.write(
                    hosts.disk(node) + "/etc/cloud/cloud.cfg.d/99-once.cfg",
                    "runcmd: [touch /etc/cloud/cloud-init.disabled]\n");
            for (String unit : formed == Formed.SWARM
                    ? List.<String>of()
                    : List.of("docker.service", "docker.socket", "containerd.service")) {
                lab.write(hosts.disk(node) + "/etc/systemd/system/" + unit, "");
            }
            if (formed == Formed.CONSUL) {
                Run.of(
                                "install",
                                "-D",
                                Consul.program(),
                                lab.path(hosts.disk(node) + "/usr/local/bin/consul")
                                        .toString())
                        .ok();
            }
            image.accept(node);
            hosts.start(node);
            listed.add(node);
            ids.put(node, ++machines);
        }
        writeList();
    }

    void unlist(List<String> nodes) {
        nodes.forEach(listed::remove);
        writeList();
    }

    void move(String node) {
        movedFrom.put(node, lab.address(node));
        hosts.subnet().move(node);
        writeList();
    }

    /** Gives it the address that it had before, at a boot. */
    void moveBack(String node) {
        hosts.kill(node);
        hosts.subnet().move(node, movedFrom.get(node));
        writeList();
        hosts.start(node);
        awaitAgents();
    }

    void start(List<String> nodes) {
        nodes.forEach(hosts::start);
    }

    void awaitAgents() {
        listed.forEach(node -> hosts.awaitSuccess(node, "ss -Hltn | grep -q :7423"));
    }

    /** Empty if it fails. */
    Optional<String> ask(String node, String script) {
        return hosts.attempt(node, "ADDRESS=" + lab.address(node) + "\n" + asClient + script);
    }

    /** By the first voter that has a quorum. */
    Optional<String> askAny(String script) {
        return voters().stream().flatMap(node -> ask(node, script).stream()).findFirst();
    }

    /** What the agents and daemons last logged, for a failure. */
    String logs() {
        return Stream.concat(listed.stream(), deposed.stream())
                .map(node -> "---- " + node + "\n"
                        + hosts.attempt(
                                        node,
                                        "journalctl -q -n 45 -u muster-agent; journalctl -q -n 15 -u muster-etcd -u muster-consul -u docker | cut -c 1-300"
                                                + "; tail -qn 40 /var/log/rabbitmq/rabbit@*.*.*.log 2>/dev/null | cut -c 1-300")
                                .orElse("(off)\n"))
                .collect(Collectors.joining());
    }

    /** The lab deletes its disks, and a failure may take an hour to come again. */
    Path keepJournals() {
        Path kept = Lab.ROOT.resolve("target/soak-" + Text.lower(formed) + "-" + System.currentTimeMillis());
        Run.of("mkdir", "-p", kept.toString()).ended();
        for (String node : listed) {
            Run.of(
                            "cp",
                            "-a",
                            lab.path(hosts.disk(node) + "/var/log/journal").toString(),
                            kept.resolve(node).toString())
                    .ended();
        }
        return kept;
    }

    private static boolean isVoter(String node) {
        return !node.startsWith("w");
    }

    private void writeList() {
        lab.write(
                "nodes.yaml",
                listed.stream()
                        .map(node -> "%s: {role: %s, address: %s, id: i-%d}\n"
                                .formatted(node, roleOf(node), lab.address(node), ids.get(node)))
                        .collect(Collectors.joining()));
    }
}
