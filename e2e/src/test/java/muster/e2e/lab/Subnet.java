package muster.e2e.lab;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;

/** A private network: one namespace with a bridge, where the lab's commands run, and one more for each node. */
public final class Subnet implements AutoCloseable {
    public static final String HUB_ADDRESS = "10.77.0.254";

    private static final int FIRST_MOVED = 100;
    private static final AtomicInteger SUBNETS = new AtomicInteger();

    private final String prefix = "muster" + ProcessHandle.current().pid() + "-" + SUBNETS.incrementAndGet() + "-";
    private final List<String> nodes = new ArrayList<>();
    private final Map<String, String> spaces = new ConcurrentHashMap<>();
    private final Lab lab;
    private int moves;

    public Subnet(Lab lab) {
        Needs.root();
        Needs.programs("ip", "nft");
        this.lab = lab;
        lab.own(this);
        shell(
                "ip netns add $1; ip -n $1 link add br0 type bridge; ip -n $1 addr add $2/24 dev br0; ip -n $1 link set br0 up; ip -n $1 link set lo up",
                namespace("hub"),
                HUB_ADDRESS);
        enter("hub");
    }

    public String namespace(String node) {
        return prefix + spaces.getOrDefault(node, node);
    }

    /** Its namespace and address go to the new name, and the old name is free for another. */
    public void rename(String node, String name) {
        spaces.put(name, spaces.getOrDefault(node, node));
        spaces.put(node, node + "." + nodes.size());
        nodes.set(nodes.indexOf(node), name);
        lab.address(name, lab.address(node));
    }

    /** How many more nodes it has addresses for. */
    public int room() {
        return FIRST_MOVED - 1 - nodes.size();
    }

    /** The lab's next processes start on this node. */
    public void enter(String node) {
        lab.wrap("ip", "netns", "exec", namespace(node));
    }

    public void add(String node) {
        if (!nodes.contains(node)) {
            nodes.add(node);
            lab.address(node, "10.77.0." + nodes.size());
            shell("""
                ip netns add $2
                ip -n $1 link add v$4 type veth peer name eth0 address 02:00:00:00:00:$(printf %02x $4) netns $2
                ip -n $1 link set v$4 master br0 up
                ip -n $2 addr add $3/24 dev eth0
                ip -n $2 link set eth0 up
                ip -n $2 link set lo up
                """, namespace("hub"), namespace(node), lab.address(node), String.valueOf(nodes.size()));
        }
    }

    /** Gives the node an address that no other has had lately, in the place of its own. */
    public void move(String node) {
        move(node, "10.77.0." + (FIRST_MOVED + moves++ % 150));
    }

    public void move(String node, String address) {
        lab.address(node, address);
        shell(
                "ip -n $1 addr flush dev eth0 scope global; ip -n $1 addr add $2/24 dev eth0",
                namespace(node),
                lab.address(node));
    }

    /** Its listed address becomes its second, and so not the one that it calls from. */
    public void addFirstAddress(String node) {
        shell(
                "ip -n $1 addr flush dev eth0 scope global; ip -n $1 addr add $2/24 dev eth0; ip -n $1 addr add $3/24 dev eth0",
                namespace(node),
                "10.77.0." + (FIRST_MOVED + moves++ % 150),
                lab.address(node));
    }

    /** Drops this share of the packets that reach the node. */
    public void lose(String node, int percent) {
        String rule = percent == 0
                ? ""
                : percent == 100 ? "iifname eth0 drop;" : "iifname eth0 numgen random mod 100 < " + percent + " drop;";
        filter(node, rule);
    }

    /** Drops what other nodes answer from this port, until {@link #lose} is next called. */
    public void block(String node, int port) {
        filter(node, "iifname eth0 tcp sport " + port + " drop;");
    }

    private void filter(String node, String rule) {
        Run.of(
                        "ip",
                        "netns",
                        "exec",
                        namespace(node),
                        "nft",
                        "flush ruleset; table inet faults { chain in { type filter hook input priority 0; " + rule
                                + " }; }")
                .ok();
    }

    @Override
    public void close() {
        Stream.concat(nodes.stream(), Stream.of("hub"))
                .forEach(node -> Run.of("ip", "netns", "delete", namespace(node)));
    }

    private static void shell(String script, String... arguments) {
        Run.of(Stream.concat(Stream.of("sh", "-ec", script, "sh"), Stream.of(arguments))
                        .toArray(String[]::new))
                .ok();
    }
}
