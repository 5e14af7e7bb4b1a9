package muster.coordinator.report;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import java.time.Instant;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Stream;
import muster.coordinator.api.StatusReport;
import muster.coordinator.model.Cause;
import muster.coordinator.model.ClusterRecord;
import muster.coordinator.model.Formation;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Removal;
import muster.coordinator.model.Snapshot;
import muster.coordinator.model.Stage;
import muster.coordinator.model.Status;
import muster.coordinator.model.StepLogRecord;
import muster.coordinator.plan.Listing;
import muster.coordinator.store.Stores;
import muster.protocol.Endpoint;
import muster.protocol.Version;
import muster.protocol.util.Durations;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/** Turns records into what operators read. Reasons that depend on other nodes or on the time are put together here. */
public final class Reports {
    private static final int NAMES_SHOWN = 5;
    private static final Set<Cause> QUEUED = Set.of(Cause.OUTPUTS, Cause.AFTER, Cause.SLOT, Cause.ROLL_STOPPED);

    private final Snapshot snapshot;
    private final long now;
    private final String time;
    private final boolean brief;
    private final Map<String, List<String>> slotHolders = new HashMap<>();
    private final Map<String, List<String>> departing = new HashMap<>();
    private final List<String> unheardLeaders = new ArrayList<>();
    private final List<String> unansweredLeaders = new ArrayList<>();
    private final List<String> underway = new ArrayList<>();
    private final Map<String, NodeRecord> byName = new HashMap<>();
    private final Fixes fixes;

    // Thousands of nodes share a few of each.
    private final Map<Long, String> times = new HashMap<>();
    private final Map<String, Boolean> outdated = new HashMap<>();

    private final Map<String, Integer> expected = new HashMap<>();
    private String firstLeader = "";

    private Reports(Snapshot stored, long now, boolean brief) {
        Snapshot snapshot = Expiries.applied(stored, now);
        this.brief = brief;
        this.time = time(now);
        this.snapshot = snapshot;
        this.now = now;
        fixes = new Fixes(snapshot);
        for (NodeRecord node : snapshot.nodes()) {
            boolean leads = node.role().equals(snapshot.cluster().leader());
            if (!node.former()) {
                byName.put(node.name(), node);
            }

            if (node.expected()
                    && node.status().state() != NodeState.READY
                    && !QUEUED.contains(node.status().cause())) {
                underway.add(node.name());
            }
            if (node.holdsSlot()) {
                slotHolders
                        .computeIfAbsent(node.role(), role -> new ArrayList<>())
                        .add(node.name());
            }
            if (node.removal() != null) {
                departing
                        .computeIfAbsent(node.role(), role -> new ArrayList<>())
                        .add(node.name());
            }
            if (node.expected()) {
                expected.merge(node.role(), 1, Integer::sum);
                firstLeader = leads && (firstLeader.isEmpty() || node.name().compareTo(firstLeader) < 0)
                        ? node.name()
                        : firstLeader;
            }
            if (leads
                    && node.expected()
                    && Set.of(NodeState.SETUP, NodeState.FAILED)
                            .contains(node.status().state())) {
                unansweredLeaders.add(node.name());
            }
            if (leads && node.expected() && !node.connected()) {
                unheardLeaders.add(node.name());
            }
        }
    }

    public static StatusReport status(
            String cluster,
            Snapshot snapshot,
            long now,
            @Nullable String coordinator,
            List<String> otherProblems,
            boolean brief) {
        return new Reports(snapshot, now, brief).build(cluster, coordinator, otherProblems);
    }

    private StatusReport build(String name, @Nullable String coordinator, List<String> otherProblems) {
        ClusterRecord cluster = snapshot.cluster();
        Formation formation = cluster.formation();
        List<StatusReport.NodeView> nodes = snapshot.nodes().stream()
                .sorted(Comparator.comparing(NodeRecord::role).thenComparing(NodeRecord::name))
                .map(this::view)
                .toList();
        List<String> problems = new ArrayList<>(otherProblems);
        problems.addAll(problemsOfGoal(cluster));
        long waiting = snapshot.nodes().stream()
                .filter(node -> node.connected()
                        && node.removal() != null
                        && node.removal().isPlanned()
                        && node.status().cause() == Cause.REMOVAL)
                .count();
        if (waiting > 0) {
            problems.add(Text.count(waiting, "machine") + " that the list no longer has "
                    + (waiting == 1 ? "stays a member" : "stay members") + " until successors are ready");
        }
        Expiries expiries = Expiries.of(snapshot, now);
        QuorumAdvice.of(snapshot)
                .map(advice -> expiries.isAnyPast()
                        ? "certificates have expired, which alone can cost the quorum. `muster up` renews them, and nothing is lost"
                        : advice)
                .ifPresent(problems::add);
        QuorumAdvice.onUnlisted(snapshot).ifPresent(problems::add);
        Status finish = cluster.finishStatus();
        if (finish.cause() != Cause.NONE) {
            NodeRecord runner = snapshot.nodes().stream()
                    .filter(node -> node.key().equals(cluster.finish().helper()))
                    .findFirst()
                    .orElse(null);
            problems.add(finish.reason()
                    + (finish.cause() == Cause.OUTCOME_UNKNOWN && runner != null
                            ? ". " + finish.cause().fixFor(runner.name(), runner.role())
                            : ""));
            finish.tail().forEach(line -> problems.add("  | " + line));
        }
        return new StatusReport(
                name,
                stateOf(problems.size() - otherProblems.size()),
                formation != null && formation.initialized() ? formation.founder() : null,
                time,
                coordinator,
                problems,
                nodes,
                Stream.concat(
                                expiries.warnings(coordinator != null && Stores.isServer(coordinator)),
                                warnings().stream())
                        .toList(),
                snapshot.nodes().stream()
                        .filter(node -> node.expected()
                                && !cluster.down()
                                && outdated.computeIfAbsent(node.release(), Version::supersedes))
                        .map(NodeRecord::name)
                        .toList(),
                expiries.byAuthority(),
                Unfinished.in(snapshot));
    }

    private List<String> problemsOfGoal(ClusterRecord cluster) {
        List<String> problems = new ArrayList<>();
        cluster.counts().forEach((role, count) -> {
            int missing = count - expected.getOrDefault(role, 0);
            if (missing > 0 && !cluster.down()) {
                problems.add("waiting for " + missing + " more of " + Text.count(count, role + " node")
                        + " to be listed or to dial in");
            }
        });
        if (!cluster.refusal().isEmpty()) {
            problems.add(cluster.refusal());
        } else if (cluster.goal().ending()) {
            problems.add(cluster.goal().describeEnding());
        } else if (cluster.formation() == null
                && !cluster.down()
                && snapshot.nodes().stream()
                        .anyMatch(node -> node.role().equals(cluster.leader())
                                && node.progress().stage().joined()
                                && node.removal() != null
                                && node.removal().why() == Removal.Why.LEFT)) {
            problems.add(
                    "a `muster down` has had every " + cluster.leader()
                            + " in reach leave, so `muster up` would form a new, empty cluster. If that `down` was cut off and the data is wanted, run `muster up --cancel-down` with the store that began it");
        }
        return problems;
    }

    private List<StatusReport.Warning> warnings() {
        Map<String, List<String>> nodesByText = new TreeMap<>();
        for (NodeRecord node : snapshot.nodes()) {
            warningsIn(node.progress().ledger())
                    .forEach(text -> nodesByText
                            .computeIfAbsent(text, unused -> new ArrayList<>())
                            .add(node.name()));
        }
        warningsIn(snapshot.cluster().finish()).forEach(text -> nodesByText.put(text, List.of()));
        snapshot.cluster().memberWarnings().forEach(text -> nodesByText.put(text, List.of()));
        return nodesByText.entrySet().stream()
                .map(warning -> new StatusReport.Warning(
                        warning.getValue().stream().sorted().toList(), warning.getKey()))
                .toList();
    }

    private static Collection<String> warningsIn(StepLogRecord log) {
        return requireNonNullElse(log.warnings(), Map.<String, String>of()).values();
    }

    private StatusReport.NodeView view(NodeRecord node) {
        Status status = node.status();
        Cause cause = status.cause();
        String reason = status.reason();
        List<String> waitsFor = List.of();
        Formation formation = snapshot.cluster().formation();
        if (cause == Cause.INIT && formation == null && !unheardLeaders.isEmpty()) {
            cause = Cause.LEADERS;
            waitsFor = unheardLeaders;
            reason = "waiting for init, which starts once every "
                    + snapshot.cluster().leader() + " is in reach: " + Text.names(waitsFor);
        } else if (cause == Cause.INIT && formation == null && isFirstLeaderWaiting() && !unansweredLeaders.isEmpty()) {
            waitsFor = unansweredLeaders;
            reason = "waiting for init, which starts once every "
                    + snapshot.cluster().leader() + " has said whether it is in a cluster: "
                    + Text.names(waitsFor);
        } else if (cause == Cause.INIT) {
            NodeRecord founder = byName.get(formation == null ? firstLeader : formation.founder());
            if (founder != null && !founder.name().equals(node.name())) {
                waitsFor = List.of(founder.name());
                reason = "waiting for init on " + founder.name() + " (" + progressOf(founder) + ")";
            }
        } else if (cause == Cause.SLOT || cause == Cause.ROLL_STOPPED) {
            waitsFor = slotHolders.getOrDefault(node.role(), List.of());
            reason += cause == Cause.SLOT && !waitsFor.isEmpty() ? ", held by " + Text.names(waitsFor) : "";
        } else if (cause == Cause.LEADERS && !unheardLeaders.isEmpty()) {
            waitsFor = unheardLeaders;
            reason += "; out of reach: " + Text.names(waitsFor);
        } else if (cause == Cause.OUTPUTS || cause == Cause.AFTER) {
            waitsFor = underway;
            reason += waitsFor.isEmpty() ? "" : "; not ready: " + Text.names(waitsFor);
        } else if (cause == Cause.UNHEALTHY) {
            reason = "unhealthy: " + reason;
        } else if (cause == Cause.NO_HELPER) {
            waitsFor = unheardLeaders;
        } else if (cause == Cause.REMOVAL && node.removal() == null) {
            waitsFor = departing.getOrDefault(node.role(), List.of());
        } else if (cause == Cause.RUNNING || cause == Cause.RETRYING) {
            reason += " (" + (cause == Cause.RETRYING ? "attempt " + status.attempt() + ", " : "")
                    + Durations.format((now - node.since()) / 1_000 * 1_000) + ")";
        }
        if (!node.connected()
                && cause != Cause.NONE
                && node.lastSeen() > 0
                && !node.key().isEmpty()
                && node.removal() == null) {
            String known = node.progress().stage() == Stage.MEMBER ? "ready when last seen, " : "last seen ";
            reason += " (" + known + Durations.format((now - node.lastSeen()) / 1_000 * 1_000) + " ago)";
        }
        if (node.unhealthy()
                && node.connected()
                && node.removal() != null
                && node.removal().isPlanned()) {
            reason += "; its check fails";
        }
        if (node.former() && node.removal() != null && node.connected()) {
            reason = "the earlier machine, at " + node.address() + ": " + reason;
        }
        return new StatusReport.NodeView(
                node.name(),
                node.role(),
                orNull(node.address()),
                Optional.ofNullable(node.listing())
                        .map(Listing::target)
                        .map(Endpoint::host)
                        .orElse(null),
                status.state(),
                node.connected(),
                status.step(),
                status.attempt(),
                orNull(reason),
                node.connected() ? time : node.lastSeen() > 0 ? time(node.lastSeen()) : null,
                cause,
                orNull(fixes.fixFor(node, cause)),
                node.expected() && !snapshot.cluster().down(),
                List.copyOf(waitsFor.subList(0, Math.min(NAMES_SHOWN, waitsFor.size()))),
                time(node.since()),
                orNull(Version.releaseOf(node.release())),
                status.tail(),
                brief
                        ? List.of()
                        : node.history().stream()
                                .map(moment -> new StatusReport.Span(moment.state(), time(moment.at())))
                                .toList());
    }

    private boolean isFirstLeaderWaiting() {
        return byName.containsKey(firstLeader)
                && requireNonNull(byName.get(firstLeader)).status().cause() == Cause.INIT;
    }

    private String progressOf(NodeRecord founder) {
        Status status = founder.status();
        boolean initializing =
                status.state() == NodeState.INITIALIZING && !status.position().isEmpty();
        return (initializing ? status.position() : Text.lower(status.state())) + ", "
                + Durations.format((now - founder.since()) / 1_000 * 1_000);
    }

    private static @Nullable String orNull(String text) {
        return text.isEmpty() ? null : text;
    }

    private String time(long millis) {
        return times.computeIfAbsent(millis, at -> Instant.ofEpochMilli(at).toString());
    }

    /** @param problems how many the records show */
    private StatusReport.State stateOf(int problems) {
        ClusterRecord cluster = snapshot.cluster();
        Formation formation = cluster.formation();
        Status finish = cluster.finishStatus();
        boolean initialized = formation != null && formation.initialized();
        List<NodeRecord> unready = snapshot.nodes().stream()
                .filter(node -> (node.expected()
                                || node.removal() != null
                                || node.progress().recovery() != null)
                        && node.status().state() != NodeState.READY)
                .toList();
        boolean harmed = finish.state() == NodeState.FAILED
                || !cluster.refusal().isEmpty()
                || cluster.goal().ending()
                || unready.stream()
                        .anyMatch(node -> node.status().state() == NodeState.FAILED
                                || node.removal() != null
                                || node.progress().recovery() != null
                                || node.status().cause().sort() == Cause.Sort.FAILED
                                || (node.unhealthy() && node.status().cause() != Cause.CHECKING)
                                || (node.progress().stage().changing()
                                        && node.status().cause() == Cause.RETRYING)
                                || ((!node.connected() || node.status().state() == NodeState.ABSENT)
                                        && node.progress().stage().joined()));
        StatusReport.State state;
        if (cluster.down() && !cluster.goal().ending()) {
            state = StatusReport.State.DOWN;
        } else if (initialized && unready.isEmpty() && problems == 0 && finish.equals(Status.READY)) {
            state = StatusReport.State.READY;
        } else {
            boolean allMembers = problems == (finish.cause() == Cause.NONE ? 0 : 1)
                    && unready.stream().allMatch(node -> node.progress().stage().wasReady());
            state = !initialized
                    ? StatusReport.State.FORMING
                    : harmed
                            ? StatusReport.State.DEGRADED
                            : allMembers ? StatusReport.State.CHANGING : StatusReport.State.FORMING;
        }

        return state;
    }
}
