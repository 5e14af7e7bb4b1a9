package muster.coordinator.report;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import muster.coordinator.model.Cause;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Removal;
import muster.coordinator.model.Snapshot;
import muster.coordinator.model.Status;
import muster.coordinator.plan.Listing;
import muster.protocol.Endpoint;

/** What to do about a node, where that takes more than its cause to say. */
final class Fixes {
    private final Snapshot snapshot;
    private final boolean quorumLost;
    private final Map<String, String> leadersByKey = new HashMap<>();
    private final List<NodeRecord> voters = new ArrayList<>();
    private final Map<Endpoint, String> unlistedByTarget = new HashMap<>();

    Fixes(Snapshot snapshot) {
        this.snapshot = snapshot;
        quorumLost = QuorumAdvice.of(snapshot).isPresent();
        for (NodeRecord node : snapshot.nodes()) {
            if (node.role().equals(snapshot.cluster().leader()) && !node.key().isEmpty()) {
                leadersByKey.put(node.key(), node.handle());
                if (node.progress().stage().joined()
                        && (node.removal() == null || node.removal().isPending())) {
                    voters.add(node);
                }
            }
            if (!node.listed()
                    && node.connected()
                    && node.listing() != null
                    && node.listing().target() != null) {
                unlistedByTarget.put(node.listing().target(), node.handle());
            }
        }
    }

    String fixFor(NodeRecord node, Cause cause) {
        if (node.status().reason().startsWith(Status.INIT_BARRED)) {
            return "Its data was not touched. Do as the reason says, and run `muster up`.";
        }
        if (cause == Cause.CONFLICT && node.status().state() == NodeState.FAILED) {
            return "Nothing on it was changed. Unless the reason says how to adopt it, take it off the node list, or end by hand what runs there; then run `muster up`.";
        }
        if (cause == Cause.VERSION && node.status().state() == NodeState.WAITING) {
            return "Run that command on the machine, where it starts no leave hook; then run `muster up`.";
        }
        if (node.status().reason().equals(Status.UNEXPECTED_BLANK)) {
            return "It was given nothing. If another store has been used since this one, move this one aside. If the machine was not rebuilt, stop whatever has its agent's port, and start its agent. If it was, "
                    + (isLastVoter(node)
                            ? "no " + snapshot.cluster().leader() + " is left. "
                                    + (snapshot.cluster().recoverable()
                                            ? "If one that left earlier still has its copy, `muster recover NODE --yes` goes on from that. "
                                            : "")
                                    + "As a last resort, `muster up --reinit` starts a new cluster with no data."
                            : "run `muster remove " + node.name() + "` and then `muster up`, or give it a new id.");
        }
        if (node.status().reason().endsWith(Status.STALE_STORE)) {
            return "If another store has been used since this one, move this one aside, and run `muster up`. If not, correct the node list.";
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
                && node.removal().isPending()) {
            return "It is still a member. See `muster logs " + keeperOfLogs(node)
                    + "`, mend the cause, and run this command again; or add --skip-drain.";
        }
        if (cause == Cause.IDLE
                && node.removal() != null
                && node.removal().isPending()
                && node.removal().why() == Removal.Why.REMOVED) {
            return "Run `muster remove " + node.handle() + "`. A `muster up` that lists it calls the removal off.";
        }
        if (cause == Cause.QUORUM && quorumLost) {
            return "No voter is healthy, so first do as the lines above the nodes say.";
        }
        if (cause == Cause.NO_HELPER && snapshot.cluster().recoverable()) {
            return "Bring back or mend a member of the leader role. If all are gone for good, `muster recover NODE --yes` goes on from a machine that still has the data.";
        }

        if (cause == Cause.STEP_FAILED && node.progress().recovery() != null) {
            return "See `muster logs " + node.name()
                    + "`. If the quorum really is lost, mend the cause and run `muster recover` again, on this node or another; if not, run `muster up`.";
        }
        if (cause == Cause.STEP_FAILED || cause == Cause.RETRYING) {
            return cause.fixFor(keeperOfLogs(node), node.role());
        }
        return cause.fixFor(node.former() && node.connected() ? node.handle() : node.name(), node.role());
    }

    /** Every other is blank too. No {@code remove} would be allowed then, and nobody could evict. */
    private boolean isLastVoter(NodeRecord node) {
        return voters.contains(node)
                && voters.stream().allMatch(voter -> voter.status().reason().equals(Status.UNEXPECTED_BLANK));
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
}
