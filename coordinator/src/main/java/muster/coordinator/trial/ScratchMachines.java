package muster.coordinator.trial;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.time.Duration;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.stream.Stream;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.boot.SshOptions;
import muster.coordinator.plan.Listing;

/** Real machines that may be ruined, reached by the system's {@code ssh}. Nothing could switch one on again, so a power-off stops its agent and the units in {@code leave_needs}. */
public final class ScratchMachines implements Machines {
    private static final Duration LIMIT = Duration.ofMinutes(35);
    private static final String AGENT = "muster-agent.service";

    private final Setting setting;
    private final Driver driver;
    private final SshOptions ssh;
    private final List<Listing> all;
    private final Deque<Listing> free;
    private final Set<String> installed = ConcurrentHashMap.newKeySet();
    private final Set<String> visited = ConcurrentHashMap.newKeySet();

    public ScratchMachines(Setting setting, Driver driver, SshOptions ssh, List<Listing> all) {
        this.setting = setting;
        this.driver = driver;
        this.ssh = ssh;
        this.all = all;
        this.free = new ConcurrentLinkedDeque<>(all);
    }

    /** Only reads. A machine that has an agent is some cluster's, whatever runs on it. */
    public void requireNoAgents() {
        for (Listing machine : all) {
            Ran ran = run(
                    machine.name(),
                    "ls -d /etc/muster/agent.json /var/lib/muster/journal 2>/dev/null; test -d /run/systemd/system || { echo it does not run systemd >&2; exit 1; }",
                    Duration.ofMinutes(1));
            if (!ran.succeeded()) {
                throw MusterException.refused("cannot look at " + machine.name() + ": " + ran.lastWords()
                        + ". The test needs root there, or sudo with no password, by an `ssh` that asks no question");
            }
            if (ran.out().contains("/muster/")) {
                throw MusterException.refused(
                        machine.name()
                                + " has a Muster agent, and so may hold a cluster. Nothing was changed. Give the test blank machines");
            }
        }
        all.forEach(machine -> visited.add(machine.name()));
    }

    @Override
    public Optional<Listing> take(String role) {
        return free.stream()
                .filter(machine -> machine.role().equals(role))
                .findFirst()
                .filter(free::remove);
    }

    @Override
    public void giveBack(Listing machine) {
        free.add(machine);
    }

    @Override
    public void install(Listing machine) {
        if (installed.add(machine.name())) {
            Ran ran = driver.runInWorkingFolder(
                    Stream.concat(Stream.of("install", machine.name()), ssh.asArguments().stream())
                            .toList());
            if (!ran.succeeded()) {
                throw new MusterException(
                        Exit.FAILED,
                        "cannot install the agent on " + machine.name() + ":\n"
                                + ran.err().strip());
            }
        }
    }

    @Override
    public Ran run(String node, String script, Duration limit) {
        return Ran.of(asRoot(node), "cd\n{\n" + script + "\n} </dev/null\n", limit);
    }

    @Override
    public Process followAgent(String node) throws IOException {
        Process shell = asRoot(node).start();
        shell.getOutputStream()
                .write(("{ journalctl -f -n 0 -o cat -u " + AGENT + " & cat; kill $!; }\n").getBytes(UTF_8));
        shell.getOutputStream().flush();
        return shell;
    }

    @Override
    public void killAgent(String node) {
        require(node, "systemctl kill --kill-who main --signal KILL " + AGENT + " || :; systemctl stop " + AGENT);
    }

    @Override
    public void startAgent(String node) {
        require(node, "systemctl start " + AGENT);
    }

    @Override
    public void powerOff(String node) {
        require(node, "systemctl stop " + AGENT + "\n" + withUnits(node, "systemctl stop $units || :"));
    }

    @Override
    public void cutPower(String node) {
        require(
                node,
                withUnits(
                        node,
                        "systemctl kill --signal KILL " + AGENT + " $units || :; systemctl stop " + AGENT
                                + " $units || :"));
    }

    @Override
    public void powerOn(String node) {
        require(
                node,
                withUnits(
                        node,
                        "for unit in $units; do ! systemctl is-enabled --quiet $unit || systemctl start --no-block $unit; done"));
        startAgent(node);
    }

    /** The system's data stays, since only the recipe knows where that is. */
    @Override
    public synchronized void close() {
        for (String node : List.copyOf(visited)) {
            visited.remove(node);
            String removal = !installed.contains(node)
                    ? ""
                    : withUnits(
                                    node,
                                    "systemctl kill --signal KILL " + AGENT + "; systemctl disable --now " + AGENT
                                            + " $units")
                            + "\nrm -rf /etc/muster/agent.json /var/lib/muster\n";
            run(node, removal + "rm -rf " + copyOn(node), Duration.ofMinutes(3));
        }
    }

    /** A socket would start its service again. */
    private String withUnits(String node, String script) {
        String needs = String.join(
                " ",
                requireNonNull(setting.plan().roles().get(machine(node).role())).leaveNeeds());
        return "units=$(for unit in " + needs
                + "; do systemctl show --value --property TriggeredBy $unit; echo $unit; done)\n" + script;
    }

    private void require(String node, String script) {
        Ran ran = run(node, script, LIMIT);
        if (!ran.succeeded()) {
            throw new MusterException(Exit.FAILED, "cannot do as the test needs on " + node + ": " + ran.lastWords());
        }
    }

    private Listing machine(String node) {
        return all.stream()
                .filter(machine -> machine.name().equals(node))
                .findFirst()
                .orElseThrow();
    }

    private ProcessBuilder asRoot(String node) {
        return new ProcessBuilder(ssh.command(machine(node), ssh.user().equals("root") ? "sh -s" : "sudo -n sh -s"));
    }
}
