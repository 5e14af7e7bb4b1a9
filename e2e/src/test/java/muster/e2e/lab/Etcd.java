package muster.e2e.lab;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.stream.Stream;

/** The etcd recipe on a lab's loopback addresses, and the real {@code etcdctl}. */
public record Etcd(Lab lab) {
    public Etcd {
        Needs.programs("etcd", "etcdctl");
    }

    public String plan() {
        return "cluster: lab\nrecipe: etcd\nvars: {start: process, data_dir: \"" + lab.path("etcd") + "\"}\n";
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

    /** The machine dies, etcd and all. */
    public void crash(String node) {
        lab.agent(node).kill();
        ProcessHandle.of(Long.parseLong(lab.read("etcd/" + node + "/pid").strip()))
                .ifPresent(ProcessHandle::destroyForcibly);
    }
}
