package muster.e2e.lab;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;

/** Machines with real systemd, cloud-init and Docker, and no Java, each a container in a namespace of its own. */
public final class Hosts {
    public static final String TARBALL = "muster-agent-.*-linux-.*";
    public static final String DEB = "muster-agent_.*";

    private final Lab lab;
    private final String image;
    private final Map<String, Path> images = new HashMap<>();
    private final Subnet subnet;
    private final Map<String, Run> running = new ConcurrentHashMap<>();
    private final Map<String, String> folders = new HashMap<>();
    private int machines;
    private boolean hurried = true;

    /** What a host boots. */
    public enum Image {
        DEBIAN_11("image-11"),
        DEBIAN_12("image"),
        DEBIAN_13("image-13"),
        RABBITMQ_12("packages-rabbitmq"),
        RABBITMQ_13("packages-rabbitmq-13");

        private final String cached;

        Image(String cached) {
            this.cached = cached;
        }
    }

    public Hosts(Lab lab) {
        this(lab, Image.DEBIAN_12);
    }

    public Hosts(Lab lab, Image booted) {
        this(lab, booted.cached, true);
    }

    /** @param cached the name of an image that {@code scripts/test-tools} has made */
    public static Hosts booting(Lab lab, String cached) {
        return new Hosts(lab, cached, true);
    }

    private Hosts(Lab lab, String booted, boolean webServer) {
        Needs.programs("systemd-nspawn");
        this.lab = lab;
        this.subnet = new Subnet(lab);
        this.image = booted;
        Needs.cached(booted);
        if (webServer) {
            Packages.serve(lab);
        }
    }

    public static Hosts withNoWebServer(Lab lab) {
        return new Hosts(lab, Image.DEBIAN_12.cached, false);
    }

    /** Agents on later machines make their class-data archive and warm up, which otherwise they are spared: it takes each 6 s of a core. */
    public void keepFirstStartWhole() {
        hurried = false;
    }

    public Subnet subnet() {
        return subnet;
    }

    public void connect(String... nodes) {
        Stream.of(nodes).forEach(subnet::add);
    }

    public String userData(String node, String agent, String... options) {
        return userDataAs(lab.roleOf(node), node, agent, options);
    }

    public String userDataAs(String role, String node, String agent, String... options) {
        return lab.muster(Stream.concat(
                                Stream.of(
                                        "user-data",
                                        "--role",
                                        role,
                                        "--node",
                                        node,
                                        "--agent-url",
                                        "http://" + Subnet.HUB_ADDRESS + "/"
                                                + Packages.file(agent).getFileName(),
                                        "--agent-sha256",
                                        Packages.sha256(agent)),
                                Stream.of(options))
                        .toArray(String[]::new))
                .ok()
                .out();
    }

    /** A blank machine, at the address of any earlier one of its name. */
    public void create(String node, String userData) {
        build(node, userData);
        start(node);
    }

    /** As {@link #create}, but left off, so that its disk can be filled. */
    public void build(String node, String userData) {
        build(node, userData, image);
    }

    public void build(String node, String userData, Image booted) {
        build(node, userData, booted.cached);
    }

    private void build(String node, String userData, String booted) {
        connect(node);
        String folder = "machine" + ++machines;
        folders.put(node, folder);
        images.put(folder, Needs.cached(booted));
        lab.own(() -> removeControlGroups(folder));
        Map.of(
                        "var/lib/cloud/seed/nocloud/user-data",
                        userData,
                        "var/lib/cloud/seed/nocloud/meta-data",
                        "instance-id: i-" + machines + "\nlocal-hostname: " + node + "\n",
                        "etc/machine-id",
                        "",
                        "etc/resolv.conf",
                        "",
                        "etc/cloud/cloud.cfg.d/99-test.cfg",
                        "datasource_list: [NoCloud]\nnetwork: {config: disabled}\nlocale: false\nssh_genkeytypes: []\nmanage_etc_hosts: true\n",
                        "etc/docker/daemon.json",
                        "{\"iptables\":false,\"ip-forward\":false,\"bridge\":\"none\",\"storage-driver\":\"vfs\"}",
                        // An empty unit is a masked one.
                        "etc/systemd/system/etcd.service",
                        "",
                        "etc/systemd/system/networking.service",
                        "")
                .forEach((name, text) -> lab.write(folder + "/upper/" + name, text));
        if (hurried) {
            lab.write(
                    folder + "/upper/etc/systemd/system.conf.d/test.conf",
                    "[Manager]\nDefaultEnvironment=MUSTER_NO_ARCHIVE=1 MUSTER_JAVA_OPTS=-Dmuster.warmUpRounds=0\n");
        }
    }

    /** For one that is built and off. It then boots in half the time. */
    public void omitDocker(String node) {
        Stream.of("docker.service", "docker.socket", "containerd.service")
                .forEach(unit -> lab.write(disk(node) + "/etc/systemd/system/" + unit, ""));
    }

    public void start(String node) {
        running.put(
                node,
                lab.own(new Run(
                        new ProcessBuilder(
                                "unshare",
                                "--mount",
                                Lab.ROOT.resolve("e2e/src/test/sh/boot-host").toString(),
                                images.get(folders.get(node)).toString(),
                                lab.path(folders.get(node)).toString(),
                                subnet.namespace(node)),
                        "")));
    }

    /** Returns cloud-init's verdict. */
    public String awaitCloudInit(String node) {
        String result = "/run/cloud-init/result.json";
        awaitSuccess(node, "test -e " + result);
        return run(node, "cloud-init status || :").strip();
    }

    public void awaitSuccess(String node, String script) {
        Wait.value(
                script + " on " + node,
                () -> {
                    assertThat(running.get(node).isAlive())
                            .as("%s", running.get(node))
                            .isTrue();
                    return init(node).map(init -> enter(init, script).code()).orElse(-1);
                },
                code -> code == 0);
    }

    public String run(String node, String script) {
        return enter(init(node).orElseThrow(), script).ok().out();
    }

    /** For a conversation over its standard input and output. */
    public Process converse(String node, String script) throws IOException {
        Process process = new ProcessBuilder(entering(init(node).orElseThrow(), script))
                .redirectError(ProcessBuilder.Redirect.DISCARD)
                .start();
        lab.own(process::destroyForcibly);
        return process;
    }

    /** Empty if the machine is not running, or the script fails. */
    public Optional<String> attempt(String node, String script) {
        return init(node)
                .map(init -> enter(init, script))
                .filter(run -> run.code() == 0)
                .map(Run::out);
    }

    /** For a script of any length. Empty if the machine is not running. */
    public Optional<Run> feed(String node, String script) {
        return init(node)
                .map(init ->
                        new Run(new ProcessBuilder(entering(init, "sh")), "{\n" + script + "\n} </dev/null\n").ended());
    }

    public void copy(Path file, String node, String folder) {
        Run.of(
                        "sh",
                        "-ec",
                        "tar -C \"$1\" -c \"$2\" | nsenter -t $3 -a sh -ec 'mkdir -p $0; tar -C $0 -x' $4",
                        "sh",
                        file.getParent().toString(),
                        file.getFileName().toString(),
                        String.valueOf(init(node).orElseThrow().pid()),
                        folder)
                .ok();
    }

    public void reboot(String node) {
        beginReboot(node);
        awaitCloudInit(node);
    }

    /** Returns once it has gone down. */
    public void beginReboot(String node) {
        ProcessHandle before = init(node).orElseThrow();
        enter(before, "systemctl --no-block reboot");
        Wait.until(node + " to reboot", () -> !before.isAlive());
    }

    public void powerOff(String node) {
        beginPowerOff(node);
        awaitOff(node);
    }

    public void beginPowerOff(String node) {
        enter(init(node).orElseThrow(), "systemctl --no-block poweroff");
    }

    public void awaitOff(String node) {
        running.get(node).ok();
    }

    /** As a cloud does that gives no shutdown time. */
    public void kill(String node) {
        init(node).orElseThrow().destroyForcibly();
        running.get(node).ended();
    }

    /** It runs on under another name, so that a new machine can be built under its own. */
    public void rename(String node, String name) {
        subnet.rename(node, name);
        folders.put(name, folders.remove(node));
        running.put(name, running.get(node));
        running.remove(node);
    }

    /** Its disk, as far as it differs from the image. */
    public String disk(String node) {
        return folders.get(node) + "/upper";
    }

    private Optional<ProcessHandle> init(String node) {
        return Stream.ofNullable(running.get(node))
                .flatMap(run -> run.handle().children())
                .flatMap(ProcessHandle::children)
                .filter(process -> process.info().command().orElse("").endsWith("/systemd"))
                .findFirst();
    }

    private static Run enter(ProcessHandle init, String script) {
        return Run.of(entering(init, script).toArray(String[]::new));
    }

    private static List<String> entering(ProcessHandle init, String script) {
        // A shutdown stops every process, and a forking nsenter would stop with its child, for good.
        return List.of(
                "nsenter",
                "--no-fork",
                "-t",
                String.valueOf(init.pid()),
                "-a",
                "/usr/bin/env",
                "-i",
                "PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin",
                "HOME=/root",
                "sh",
                "-c",
                "sh -ec \"$0\"; exit $?",
                script);
    }

    private void removeControlGroups(String folder) {
        for (String group : Set.copyOf(lab.read(folder + "/cgroups").lines().toList())) {
            Wait.until(
                    "the host's processes to end",
                    () -> Files.notExists(Path.of(group))
                            || Run.of("find", group, "-depth", "-type", "d", "-delete")
                                            .code()
                                    == 0);
        }
    }
}
