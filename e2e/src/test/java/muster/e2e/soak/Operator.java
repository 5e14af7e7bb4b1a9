package muster.e2e.soak;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import muster.coordinator.api.StatusReport;
import muster.coordinator.model.Cause;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.SystemMember;
import muster.coordinator.trial.Broken;
import muster.coordinator.trial.Driver;
import muster.coordinator.trial.Judge;
import muster.coordinator.trial.Witness;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Run;
import muster.protocol.util.Json;
import muster.protocol.util.Text;

/** Does only what Muster prints, and holds what Muster says against the formed system. */
final class Operator {
    private static final int MOST_TRIES = 6;

    private static final Pattern RECOVER = Pattern.compile("muster recover (m\\d) --yes");

    private final Lab lab;
    private final Fleet fleet;
    private final Witness witness;
    private final Consumer<String> log;
    private boolean listsFollowers;

    Operator(Lab lab, Fleet fleet, Witness witness, Consumer<String> log) {
        this.lab = lab;
        this.fleet = fleet;
        this.witness = witness;
        this.log = log;
    }

    /** @param quorumLost for good, which is the only time that it follows the advice to recover */
    void settle(boolean quorumLost) {
        fleet.awaitAgents();
        for (int tries = 1; ; tries++) {
            Run up = lab.up("--prune");
            fleet.readOutputs();
            // The system may still be acting on the mishap, and then Muster must say so.
            if (up.code() == 0 && Set.copyOf(requireTrue()).equals(listed())) {
                return;
            }
            assertThat(tries).as("tries of %s", up).isLessThan(MOST_TRIES);
            log.accept(up.out().stripTrailing().indent(4).stripTrailing());
            follow(up.out(), quorumLost);
        }
    }

    /** Whoever Muster calls ready is a member of a system that has a quorum; if all are, it has no others. Returns those nodes. */
    List<String> requireTrue() {
        List<String> ready = ready();
        return requireAgreement(ready, ready.isEmpty() ? List.of() : members());
    }

    /** The system takes seconds to notice a cut, and may call a node dead just after Muster has asked. Then both are asked again. */
    void requireTrueJustAfterACut() {
        List<String> ready = ready();
        List<String> members = ready.isEmpty() ? List.of() : members();
        if (ready.stream().anyMatch(node -> members.contains(node.split(" ")[0] + " dead"))) {
            log.accept("  asking again: Muster had " + ready + ", and then the system had " + members);
            requireTrue();
        } else {
            requireAgreement(ready, members);
        }
    }

    private List<String> ready() {
        // The first release has no --check.
        Run checked = lab.muster("status", "--check", "--json");
        List<StatusReport.NodeView> ready =
                read(checked.code() == 2 ? lab.muster("status", "--json") : checked).nodes().stream()
                        .filter(node -> node.state() == NodeState.READY)
                        .toList();
        ready.forEach(node -> fleet.noteReady(node.name()));
        return ready.stream().map(node -> node.name() + " " + node.role()).toList();
    }

    private List<String> requireAgreement(List<String> ready, List<String> members) {
        assertThat(members)
                .as("the system's members, where Muster calls %s ready", ready)
                .containsAll(ready);
        if (ready.containsAll(listed())) {
            assertThat(members)
                    .as("the system's members, where Muster calls all ready")
                    .containsExactlyInAnyOrderElementsOf(ready);
        }
        return ready;
    }

    Run run(String... command) {
        Run run = lab.muster(command);
        log.accept("  muster " + String.join(" ", command) + ": exit " + run.code()
                + (run.code() == 0 ? "" : "\n" + run.all().indent(4)));
        return run;
    }

    private Set<String> listed() {
        return fleet.nodes().stream()
                .map(node -> node + " " + fleet.roleOf(node))
                .collect(Collectors.toSet());
    }

    /** "NAME ROLE" for each of the system's own members. Empty if no voter can say. */
    List<String> members() {
        // A second try, since one may fall into an election.
        List<SystemMember> entries =
                listOfAny(fleet.voters()).or(() -> listOfAny(fleet.voters())).orElse(List.of());
        // The others may hear of a follower half a minute after the leader.
        List<String> leading = fleet.voters().stream()
                .filter(node -> Judge.entryOf(fleet.listingOf(node), entries)
                        .filter(SystemMember::leads)
                        .isPresent())
                .toList();
        List<SystemMember> strangers = new ArrayList<>(listOfAny(leading).orElse(entries));
        List<String> members = new ArrayList<>();
        for (String node : fleet.nodes()) {
            Optional<SystemMember> entry = Judge.entryOf(fleet.listingOf(node), strangers);
            entry.ifPresent(strangers::remove);
            boolean voter = fleet.voters().contains(node);
            listsFollowers |= !voter && entry.isPresent();
            entry.map(own -> Boolean.FALSE.equals(own.healthy())
                            ? "dead"
                            : own.isVoter() == voter ? fleet.roleOf(node) : "misplaced")
                    .or(() -> Optional.of(fleet.roleOf(node))
                            .filter(unused -> !voter && !listsFollowers && !entries.isEmpty()))
                    .ifPresent(state -> members.add(node + " " + state));
        }
        strangers.forEach(entry -> members.add(entry.describe() + " unlisted"));
        return members;
    }

    private Optional<List<SystemMember>> listOfAny(List<String> nodes) {
        for (String node : nodes) {
            try {
                return Optional.of(witness.members(node));
            } catch (Broken silent) {
                // It is off, or has no quorum.
            }
        }
        return Optional.empty();
    }

    private void follow(String printed, boolean quorumLost) {
        Matcher recover = RECOVER.matcher(printed);
        if (quorumLost && recover.find()) {
            String said = run("recover", recover.group(1), "--yes").all();
            if (said.contains("--yes --newest")) {
                run("recover", recover.group(1), "--yes", "--newest");
            } else if (said.contains("that address back")) {
                log.accept("  " + recover.group(1) + " gets its address back");
                fleet.moveBack(recover.group(1));
            }
            return;
        }
        assertThat(printed).as("advice, while the data is there").doesNotContain("--reinit", "leave --force");
        StatusReport status = lab.status();
        Driver.adviceIn(status).forEach(command -> run(command.toArray(String[]::new)));
        for (StatusReport.NodeView node : status.nodes()) {
            if (node.cause() == Cause.REVOKED) {
                log.accept("  muster-agent leave --rejoin on " + node.name());
                fleet.hosts.run(node.name(), "muster-agent leave --rejoin || :");
            } else if (node.cause() == Cause.WRONG_TOKEN && fleet.isSecure()) {
                giveFreshConfig(node.name());
            }
        }
    }

    /** A machine that is removed after a rotation has only the old key's token. */
    private void giveFreshConfig(String node) {
        log.accept("  a fresh agent.json on " + node);
        String config = lab.muster(
                        "user-data", "--role", fleet.roleOf(node), "--node", node, "--format", "agent-config")
                .ok()
                .out();
        fleet.hosts.run(
                node, "printf %s " + Text.quote(config) + " >/etc/muster/agent.json; systemctl restart muster-agent");
        fleet.awaitAgents();
    }

    private static StatusReport read(Run status) {
        try {
            return Json.read(status.out(), StatusReport.class);
        } catch (IOException e) {
            throw new AssertionError(status.toString(), e);
        }
    }
}
