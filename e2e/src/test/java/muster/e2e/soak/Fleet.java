package muster.e2e.soak;

import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.SortedSet;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentSkipListSet;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Plan;
import muster.coordinator.trial.Facts;
import muster.coordinator.trial.Ran;
import muster.coordinator.trial.Shells;
import muster.e2e.lab.Consul;
import muster.e2e.lab.Hosts;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Run;
import muster.protocol.Endpoint;
import muster.protocol.util.Json;
import muster.protocol.util.Text;

/** The machines of a soak, and its node list. Names that start with w are followers, and the rest voters. */
final class Fleet implements Shells {
    static final int MOST_VOTERS = 5;
    private static final String FOLLOWER = "w1";

    final Hosts hosts;
    private final Lab lab;
    private final String recipe;
    private final SortedSet<String> listed = new ConcurrentSkipListSet<>();
    private final List<String> deposed = new CopyOnWriteArrayList<>();
    private final Set<String> neverReady = ConcurrentHashMap.newKeySet();
    private final Map<String, Integer> ids = new ConcurrentHashMap<>();
    private final Map<String, String> movedFrom = new HashMap<>();
    private int machines;
    private volatile String asClient = "";
    private volatile Plan plan;
    private volatile Map<String, String> outputs = Map.of();
    private boolean secure;

    Fleet(Lab lab, Formed formed, Hosts hosts) {
        this(lab, Text.lower(formed), hosts);
    }

    /** @param recipe as a plan names it */
    Fleet(Lab lab, String recipe, Hosts hosts) {
        this.lab = lab;
        this.recipe = recipe;
        this.hosts = hosts;
        use(Map.of());
        use(Map.of("tls", "false"));
    }

    /** Before the first machine joins; after that, only to change the lifetime. */
    void useTls(String lifetime) {
        secure = true;
        use(Map.of("tls", "true", "tls_lifetime", lifetime));
    }

    void useDefaults() {
        secure = true;
        use(Map.of());
    }

    /** Those of the vars that the recipe has. */
    private void use(Map<String, String> vars) {
        Map<String, String> known = new TreeMap<>(vars);
        known.keySet().removeIf(name -> !plan.vars().containsKey(name));
        lab.plan("cluster: soak\nrecipe: " + Json.text(recipe) + "\nvars: " + Json.text(known) + "\n");
        plan = lab.plan();
    }

    Plan plan() {
        return plan;
    }

    /** Present for a built-in recipe, whose doors the soak knows how to try. */
    Optional<Formed> formed() {
        return Stream.of(Formed.values())
                .filter(formed -> Text.lower(formed).equals(recipe))
                .findFirst();
    }

    /** The first that must outlast its leave hooks is the system's own. */
    String unit() {
        return plan.leaderRole().leaveNeeds().get(0);
    }

    void readOutputs() {
        outputs = Json.fields(lab.muster("output", "--json", "--show-secrets").out())
                .orElse(Map.of());
    }

    Facts facts() {
        return new Facts(
                plan,
                Stream.concat(listed.stream(), deposed.stream())
                        .map(this::listingOf)
                        .toList(),
                outputs);
    }

    /** Its id is what the hosts call it. */
    Listing listingOf(String node) {
        return new Listing(
                node.replaceFirst("-old\\d+$", ""),
                roleOf(node),
                new Endpoint(lab.address(node), Endpoint.AGENT_PORT),
                null,
                node);
    }

    @Override
    public Ran run(String node, String script, Duration limit) {
        return hosts.feed(node, script)
                .map(run -> new Ran(run.code(), run.out(), run.err()))
                .orElse(new Ran(-1, "", "it is off"));
    }

    boolean isSecure() {
        return secure;
    }

    /** From now on scripts are clients with their host's own certificate. */
    void logIn(String secret) {
        Formed formed = formed().orElseThrow();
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

    /** Those that a client would know of. A package may start a lone daemon on a new machine, which would take writes. */
    List<String> votersInService() {
        return votersOldAndNew().stream()
                .filter(node -> !neverReady.contains(node))
                .toList();
    }

    void noteReady(String node) {
        neverReady.remove(node);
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
        return isVoter(node) ? plan.leader() : followerRole().orElseThrow();
    }

    private Optional<String> followerRole() {
        return plan.roles().keySet().stream()
                .filter(role -> !role.equals(plan.leader()))
                .findFirst();
    }

    void createFirst() {
        create(List.of("m1", "m2", "m3"));
        if (followerRole().isPresent()) {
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
            neverReady.add(node);
            hosts.build(node, hosts.userDataAs(roleOf(node), node, Hosts.TARBALL));
            // Only the first boot needs cloud-init, and only Swarm needs Docker.
            lab.write(
                    hosts.disk(node) + "/etc/cloud/cloud.cfg.d/99-once.cfg",
                    "runcmd: [touch /etc/cloud/cloud-init.disabled]\n");
            if (!plan.leaderRole().leaveNeeds().contains("docker.service")) {
                hosts.omitDocker(node);
            }
            // Today's Debian has no package of it.
            if (plan.vars().containsKey("consul")) {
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
                                        "journalctl -q -n 45 -u muster-agent; journalctl -q -n 15 -u " + unit()
                                                + " | cut -c 1-300"
                                                + "; tail -qn 40 /var/log/rabbitmq/rabbit@*.*.*.log 2>/dev/null | cut -c 1-300")
                                .orElse("(off)\n"))
                .collect(Collectors.joining());
    }

    /** The lab deletes its disks, and a failure may take an hour to come again. */
    Path keepJournals() {
        Path kept = Lab.ROOT.resolve("target/soak-" + Path.of(recipe).getFileName() + "-" + System.currentTimeMillis());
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
