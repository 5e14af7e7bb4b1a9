package muster.coordinator.api;

import static java.util.Objects.requireNonNull;

import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Stream;
import muster.coordinator.model.Cause;
import muster.coordinator.model.ClusterRecord;
import muster.coordinator.model.Formation;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Removal;
import muster.coordinator.model.Snapshot;
import muster.coordinator.model.Stage;
import muster.coordinator.model.Status;
import muster.coordinator.model.Value;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.Reference;
import muster.coordinator.secrets.Secrecy;
import muster.protocol.Endpoint;
import muster.protocol.util.Durations;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/** Turns records into what operators read. Reasons that depend on other nodes or on the time are put together here. */
public final class Reports {
    private static final int NAMES_SHOWN = 5;

    private final Snapshot snapshot;
    private final long now;
    private final String time;
    private final boolean brief;
    private final Map<String, List<String>> slotHolders = new HashMap<>();
    private final Map<String, List<String>> departing = new HashMap<>();
    private final List<String> unheardLeaders = new ArrayList<>();
    private final List<String> unansweredLeaders = new ArrayList<>();
    private final Map<String, NodeRecord> byName = new HashMap<>();
    private final Map<String, String> leadersByKey = new HashMap<>();
    private final Map<Endpoint, String> unlistedByTarget = new HashMap<>();
    private final Map<String, Integer> expected = new HashMap<>();
    private String firstLeader = "";

    private Reports(Snapshot snapshot, long now, boolean brief) {
        this.brief = brief;
        this.time = time(now);
        this.snapshot = snapshot;
        this.now = now;
        for (NodeRecord node : snapshot.nodes()) {
            boolean leads = node.role().equals(snapshot.cluster().leader());
            if (!node.former()) {
                byName.put(node.name(), node);
            }
            if (leads && !node.key().isEmpty()) {
                leadersByKey.put(node.key(), node.handle());
            }
            if (!node.listed()
                    && node.connected()
                    && node.listing() != null
                    && node.listing().target() != null) {
                unlistedByTarget.put(node.listing().target(), node.handle());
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

    /**
     * Those of init and finish, and each node's own as {@code NODE.NAME} under {@code node}. One that was stored as
     * public counts as secret if it turns out to hold one.
     */
    public static Map<String, Value> outputs(Snapshot snapshot, Plan plan, Secrecy secrecy, boolean secrets) {
        Map<String, Value> values = new TreeMap<>(snapshot.cluster().finish().values());
        Optional.ofNullable(snapshot.cluster().formation()).ifPresent(formation -> values.putAll(formation.outputs()));
        for (NodeRecord node : snapshot.nodes()) {
            if (node.removal() == null) {
                Reference.Scope.NODE
                        .among(node.progress().ledger().values())
                        .forEach((name, value) -> values.put("node." + node.name() + "." + name, value));
            }
        }
        values.replaceAll((key, value) ->
                value.secret() || secrecy.declaredIn(value.text(), plan).isPresent()
                        ? new Value(secrets ? value.text() : "", true)
                        : value);
        return values;
    }

    private StatusReport build(String name, @Nullable String coordinator, List<String> otherProblems) {
        ClusterRecord cluster = snapshot.cluster();
        Formation formation = cluster.formation();
        List<StatusReport.NodeView> nodes = snapshot.nodes().stream()
                .sorted(Comparator.comparing(NodeRecord::role).thenComparing(NodeRecord::name))
                .map(this::view)
                .toList();
        List<String> problems = new ArrayList<>(otherProblems);
        cluster.counts().forEach((role, count) -> {
            int missing = count - expected.getOrDefault(role, 0);
            if (missing > 0 && !cluster.down()) {
                problems.add("waiting for " + missing + " more of " + Text.count(count, role + " node")
                        + " to be listed or to dial in");
            }
        });
        if (!cluster.refusal().isEmpty()) {
            problems.add(cluster.refusal());
        }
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
        QuorumAdvice.of(snapshot).ifPresent(problems::add);
        Status finish = cluster.finishStatus();
        if (finish.cause() != Cause.NONE) {
            NodeRecord runner = snapshot.nodes().stream()
                    .filter(node -> node.key().equals(cluster.finish().helper()))
                    .findFirst()
                    .orElse(null);
            problems.add(finish.reason()
                    + (finish.cause() == Cause.OUTCOME_UNKNOWN && runner != null
                            ? ". " + finish.cause().fixFor(runner.name())
                            : ""));
            finish.tail().forEach(line -> problems.add("  | " + line));
        }
        boolean initialized = formation != null && formation.initialized();
        List<NodeRecord> unready = snapshot.nodes().stream()
                .filter(node -> (node.expected() || node.removal() != null)
                        && node.status().state() != NodeState.READY)
                .toList();
        boolean harmed = finish.state() == NodeState.FAILED
                || !cluster.refusal().isEmpty()
                || unready.stream()
                        .anyMatch(node -> node.status().state() == NodeState.FAILED
                                || node.removal() != null
                                || ((!node.connected() || node.status().state() == NodeState.ABSENT)
                                        && node.progress().stage().joined()));
        StatusReport.State state;
        if (cluster.down()) {
            state = StatusReport.State.DOWN;
        } else if (initialized
                && unready.isEmpty()
                && problems.size() == otherProblems.size()
                && finish.equals(Status.READY)) {
            state = StatusReport.State.READY;
        } else {
            state = initialized && harmed ? StatusReport.State.DEGRADED : StatusReport.State.FORMING;
        }
        return new StatusReport(
                name,
                state,
                initialized && formation != null ? formation.founder() : null,
                time,
                coordinator,
                problems,
                nodes);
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
                    + snapshot.cluster().leader() + " is in reach: " + names(waitsFor);
        } else if (cause == Cause.INIT && formation == null && isFirstLeaderWaiting() && !unansweredLeaders.isEmpty()) {
            waitsFor = unansweredLeaders;
            reason = "waiting for init, which starts once every "
                    + snapshot.cluster().leader() + " has said whether it is in a cluster: " + names(waitsFor);
        } else if (cause == Cause.INIT) {
            NodeRecord founder = byName.get(formation == null ? firstLeader : formation.founder());
            if (founder != null && !founder.name().equals(node.name())) {
                waitsFor = List.of(founder.name());
                reason = "waiting for init on " + founder.name() + " (" + progressOf(founder) + ")";
            }
        } else if (cause == Cause.SLOT || cause == Cause.ROLL_STOPPED) {
            waitsFor = slotHolders.getOrDefault(node.role(), List.of());
            reason += cause == Cause.SLOT && !waitsFor.isEmpty() ? ", held by " + names(waitsFor) : "";
        } else if (cause == Cause.LEADERS && !unheardLeaders.isEmpty()) {
            waitsFor = unheardLeaders;
            reason += "; out of reach: " + names(waitsFor);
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
        if (!node.connected() && node.lastSeen() > 0 && !node.key().isEmpty() && node.removal() == null) {
            String known = node.progress().stage() == Stage.MEMBER ? "ready when last seen, " : "last seen ";
            reason += " (" + known + Durations.format((now - node.lastSeen()) / 1_000 * 1_000) + " ago)";
        }
        if (node.former() && node.removal() != null && node.connected()) {
            reason = "the earlier machine, at " + node.address() + ": " + reason;
        }
        return new StatusReport.NodeView(
                node.name(),
                node.role(),
                orNull(node.address()),
                status.state(),
                node.connected(),
                status.step(),
                status.attempt(),
                orNull(reason),
                node.connected() ? time : node.lastSeen() > 0 ? time(node.lastSeen()) : null,
                cause,
                orNull(fixFor(node, cause)),
                node.expected() && !snapshot.cluster().down(),
                waitsFor.stream().limit(NAMES_SHOWN).toList(),
                time(node.since()),
                orNull(node.release()),
                status.tail(),
                node.history().stream()
                        .limit(brief ? 0 : Long.MAX_VALUE)
                        .map(moment -> new StatusReport.Span(moment.state(), time(moment.at())))
                        .toList());
    }

    private String fixFor(NodeRecord node, Cause cause) {
        if (cause == Cause.CONFLICT && node.status().state() == NodeState.FAILED) {
            return "Nothing on it was changed. Unless the reason says how to adopt it, take it off the node list, or end by hand what runs there; then run `muster up`.";
        }
        Listing listing = node.listing();
        if (cause == Cause.CONFLICT
                && node.listed()
                && listing != null
                && (listing.target() != null || !listing.role().equals(node.role()))) {
            return fixForEntry(node, listing);
        }
        if (cause == Cause.STEP_FAILED
                && node.removal() != null
                && node.removal().step() == Removal.Step.QUEUED) {
            return "It is still a member. See `muster logs " + keeperOfLogs(node)
                    + "`, mend the cause, and run this command again; or add --skip-drain.";
        }
        if (cause == Cause.NO_HELPER && snapshot.cluster().recoverable()) {
            return "Bring back or mend a member of the leader role. If all are gone for good, `muster recover NODE --yes` goes on from a machine that still has the data.";
        }
        return cause == Cause.STEP_FAILED && node.progress().stage() == Stage.RECOVERING
                ? "See `muster logs " + node.name()
                        + "`. If the quorum really is lost, mend the cause and run `muster recover` again, on this node or another; if not, run `muster up`."
                : cause.fixFor(
                        cause == Cause.STEP_FAILED || cause == Cause.RETRYING
                                ? keeperOfLogs(node)
                                : node.former() && node.connected() ? node.handle() : node.name());
    }

    /** The machine at a listed address is not what its entry says. */
    private String fixForEntry(NodeRecord node, Listing listing) {
        if (node.foundAt() != null && node.connected()) {
            return "Correct its address in the node list: it is still at "
                    + node.foundAt().target() + ".";
        }
        String member = !node.key().isEmpty() ? node.name() : unlistedByTarget.get(listing.target());
        return "Correct the node list. Or, if the list is right: "
                + (member == null ? "" : "run `muster remove " + member + "`; ")
                + "put the output of `muster user-data --role " + listing.role() + " --node " + node.name()
                + " --format agent-config` in that machine's /etc/muster/agent.json; restart its agent; and run `muster up`.";
    }

    /** A step's log is on the node that ran it, which for admit and evict is a leader. */
    private String keeperOfLogs(NodeRecord node) {
        return node.progress().ledger().steps().values().stream()
                .filter(entry -> entry.result().label().equals(node.status().step()))
                .flatMap(entry -> Stream.ofNullable(leadersByKey.get(entry.executor())))
                .findFirst()
                .orElse(node.name());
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

    private static String names(List<String> names) {
        return String.join(", ", names.subList(0, Math.min(NAMES_SHOWN, names.size())))
                + (names.size() > NAMES_SHOWN ? " and " + (names.size() - NAMES_SHOWN) + " more" : "");
    }

    private static @Nullable String orNull(String text) {
        return text.isEmpty() ? null : text;
    }

    private static String time(long millis) {
        return Instant.ofEpochMilli(millis).toString();
    }
}
