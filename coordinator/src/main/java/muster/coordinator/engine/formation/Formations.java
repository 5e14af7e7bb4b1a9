package muster.coordinator.engine.formation;

import static java.util.Objects.requireNonNull;

import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Stream;
import muster.coordinator.engine.member.Agenda;
import muster.coordinator.engine.member.ClusterAuthorities;
import muster.coordinator.engine.member.FixedVars;
import muster.coordinator.engine.member.Group;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.run.FinishProgress;
import muster.coordinator.engine.run.KnownGoal;
import muster.coordinator.engine.run.Outbox;
import muster.coordinator.engine.run.Revoked;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.run.Scouts;
import muster.coordinator.engine.run.Secrets;
import muster.coordinator.model.ClusterRecord;
import muster.coordinator.model.Formation;
import muster.coordinator.model.GoalRecord;
import muster.coordinator.model.Value;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Reference;
import muster.protocol.util.Digests;
import org.jspecify.annotations.Nullable;

/** Promise 1, that init runs once: the only writer of which cluster exists, and of which one a node is given. */
public final class Formations {
    private final Run run;
    private final Nodes nodes;
    private final Agenda agenda;
    private final Outbox outbox;
    private final Revoked revoked;
    private final Secrets secrets;
    private final Scouts scouts;
    private final KnownGoal knownGoal;
    private final FinishProgress finishProgress;
    private final Adoption adoption;
    private final ClusterAuthorities authorities;
    private final Set<String> retired = new LinkedHashSet<>();
    private @Nullable Formation current;
    private @Nullable String systemId;
    private boolean down;
    private boolean brandNew;
    private String refusal = "";
    private @Nullable String endedInRun;
    private @Nullable String retiredInRun;
    private @Nullable String leaderOfAnother;

    public Formations(
            Run run,
            Nodes nodes,
            Agenda agenda,
            Outbox outbox,
            Revoked revoked,
            Secrets secrets,
            Scouts scouts,
            KnownGoal knownGoal,
            FinishProgress finishProgress,
            Adoption adoption,
            ClusterAuthorities authorities,
            ClusterRecord record) {
        this.run = run;
        this.nodes = nodes;
        this.agenda = agenda;
        this.outbox = outbox;
        this.revoked = revoked;
        this.secrets = secrets;
        this.scouts = scouts;
        this.knownGoal = knownGoal;
        this.finishProgress = finishProgress;
        this.adoption = adoption;
        this.authorities = authorities;
        current = record.formation();
        retired.addAll(record.retired());
        down = record.down();
        systemId = record.systemId();
        if (current != null) {
            secrets.hide(current.outputs().values());
        }
    }

    /** Present from the choice of a founder until {@code down}. */
    public @Nullable Formation current() {
        return current;
    }

    /** Present once init has ended. */
    public Optional<Formation> formed() {
        return Optional.ofNullable(current).filter(Formation::initialized);
    }

    /** What {@code detect} prints on a member. */
    public Optional<String> systemId() {
        return Optional.ofNullable(systemId);
    }

    public boolean isCurrent(@Nullable Formation other) {
        return current != null && other != null && current.id().equals(other.id());
    }

    public boolean isRetired(@Nullable Formation other) {
        return other != null && retired.contains(other.id());
    }

    public List<String> retired() {
        return List.copyOf(retired);
    }

    public boolean isDown() {
        return down;
    }

    /** This process ran {@code init}, and the cluster has not been ready since. */
    public boolean isBrandNew() {
        return brandNew;
    }

    public void noteReady() {
        brandNew = false;
    }

    /** Why no progress is allowed, or empty. */
    public String refusal() {
        return refusal;
    }

    /** The node that should run init now, or whose cluster should be adopted, if any. */
    public Optional<Node> founder() {
        return isInDoubt()
                ? Optional.empty()
                : firstLeader()
                        .filter(unused -> nodes.leaders().expected().stream().noneMatch(this::isBarredByDataOn));
    }

    /** Promise 9: its disk has an earlier cluster's data, no leader has that cluster running, and nobody has given it up. */
    public boolean isBarredByDataOn(Node node) {
        return current == null
                && node.isLeader()
                && node.findings().dataFound().isPresent()
                && !run.goal().reinit()
                && !wasGivenUpOn(node)
                && adoption.haveAllLeadersAnswered()
                && adoption.candidates().isEmpty();
    }

    /** By this very run, or by a {@code down} that this machine has proved to have been part of. */
    private boolean wasGivenUpOn(Node node) {
        return run.id().equals(retiredInRun)
                || (!retired.isEmpty() && node.predecessor().isPresent());
    }

    /** All is ready for init, but this run means a cluster that exists: on machines that it has not reached, or one that it was to keep. */
    public boolean isInDoubt() {
        return (scouts.areInDoubt() || run.goal().consent().cancelDown())
                && !run.goal().reinit()
                && firstLeader()
                        .filter(node -> node.findings().detectedId().orElse("").isEmpty())
                        .isPresent();
    }

    /** The store's records were of another cluster, which may live on. */
    public void forget() {
        retired.clear();
        scouts.end();
        current = null;
        refusal = "";
        systemId = null;
        down = false;
        knownGoal.replace(GoalRecord.NONE, null);
        knownGoal.endFormation();
        finishProgress.reset();
        outbox.storeCluster();
    }

    private Optional<Node> firstLeader() {
        Group leaders = nodes.leaders();
        // Any leader not heard from might hold the cluster already. And by always choosing the first name, two
        // coordinators that do not know of each other choose the same node, whose journal lets init run once.
        boolean allHeard = leaders.expectedAway().isEmpty()
                && leaders.departing().isEmpty()
                && leaders.expected().size()
                        >= Math.max(1, run.plan().leaderRole().count());
        if (current != null
                || !allHeard
                || !nodes.wereAllTried()
                || !revoked.areAllKnown()
                || !adoption.haveAllLeadersAnswered()) {
            return Optional.empty();
        }
        List<Node> members = run.plan().leaderRole().has(Phase.DETECT) ? adoption.candidates() : List.of();
        return members.size() > 1
                ? Optional.empty()
                : Stream.concat(members.stream(), leaders.expected().stream()).findFirst();
    }

    /** No member of the leader role is left, and none that is expected remains to be heard from. */
    public boolean isHeadless() {
        Group leaders = nodes.leaders();
        return current != null
                && nodes.wereAllTried()
                && leaders.expectedAway().isEmpty()
                && leaders.all().stream()
                        .noneMatch(node -> (node.isConnected() || node.contact().isUnwilling())
                                && !node.isGone()
                                && (node.stage().joined()
                                        || node.isFounder()
                                        || node.progress().isRecovering()))
                && leaders.expected().size() + leaders.departing().size()
                        >= run.plan().leaderRole().count()
                && !adoption.mayAnyLeaderBeAMember();
    }

    /** Begins a formation if this node is the one to, and returns whether it is. */
    public boolean found(Node node) {
        if (founder().filter(node::equals).isEmpty()) {
            return false;
        }
        String id = Digests.of(List.of(node.key(), retired)).substring(0, 16);
        Formation begun = new Formation(id, node.name(), node.key(), false, Map.of());
        change(begun);
        node.findings().detectedId().filter(found -> !found.isEmpty()).ifPresent(found -> {
            identify(found);
            node.progress().noteAdopted();
            run.audit(
                    "adopted",
                    node.name(),
                    "it is in the cluster " + run.mask(found) + " already, so init does not run");
        });
        give(node, begun);
        return true;
    }

    public void noteInitialized(Node founder) {
        Map<String, Value> outputs = new TreeMap<>();
        Reference.Scope.INIT.among(founder.log().values()).forEach((name, value) -> outputs.put("init." + name, value));
        String id = requireNonNull(founder.progress().formation()).id();
        Formation initialized = new Formation(id, founder.name(), founder.key(), true, outputs);
        founder.progress().belongTo(initialized);
        if (!founder.progress().isAdopted()) {
            run.audit("initialized", founder.name(), "");
            brandNew = true;
        }
        change(initialized);
    }

    /** With no id, it is to be asked again. */
    public void identify(@Nullable String id) {
        systemId = id;
        outbox.storeCluster();
        agenda.wake(Agenda.Topic.FORMATION);
    }

    /** Only leaders keep the outputs of init. */
    public void enlist(Node node) {
        Formation formation = formed().orElseThrow();
        node.succeed(null);
        give(node, node.isLeader() ? formation : formation.withoutOutputs());
    }

    /** The order to found the cluster never arrived, and another coordinator may have founded it elsewhere since. */
    public void withdrawFrom(Node founder) {
        if (current != null && current.founderKey().equals(founder.key()) && !current.initialized()) {
            change(null);
            systemId = null;
        }
        founder.progress().abandonFormation();
    }

    /** Takes in what a node holds, if that is more than this store knows. */
    public void adopt(Formation theirs) {
        if (isRetired(theirs)) {
            return;
        }
        if (down && run.id().equals(endedInRun)) {
            retired.add(theirs.id());
            outbox.storeCluster();
        } else if (current == null || tellsMore(theirs, current)) {
            if (current == null) {
                run.audit("adopted", "", "the nodes hold a cluster formed by " + theirs.founder());
            }
            down = false;
            secrets.hide(theirs.outputs().values());
            change(theirs);
        }
    }

    /** Ends the formation, so that no node's copy brings it back. */
    public void retire() {
        retiredInRun = run.id();
        // No member of that cluster could be asked for its id, and giving it up must outlast the trail.
        if (current == null && scouts.areAfterEarlierState()) {
            retired.add("unreached");
        }
        scouts.end();
        if (current != null) {
            retired.add(current.id());
            run.audit("down", "", "");
        }
        current = null;
        refusal = "";
        systemId = null;
        knownGoal.endFormation();
        finishProgress.reset();
        outbox.storeCluster();
        agenda.wake(Agenda.Topic.FORMATION);
    }

    /** A leader has said which cluster it is in. */
    public void noteHeardOf(Formation theirs, String leader) {
        if (current != null && !isCurrent(theirs) && !isRetired(theirs)) {
            leaderOfAnother = leader;
        }
    }

    /** Present if the leaders in reach are of another cluster than this store's, so that a teardown would be of the wrong one. */
    public Optional<String> staleness() {
        return Optional.ofNullable(leaderOfAnother)
                .filter(unused -> current != null
                        && nodes.leaders().all().stream()
                                .noneMatch(node -> node.isConnected()
                                        && !node.isGone()
                                        && isCurrent(node.progress().formation())))
                .map(
                        leader -> leader
                                + " is in another cluster than the one that this store knows, so nothing was run. Move this store aside, and look again with `muster status`.");
    }

    /** An earlier run gave it up, and no other has taken its place or is about to. */
    public boolean isLastEnded(@Nullable Formation other) {
        return other != null
                && current == null
                && !run.goal().reinit()
                && !run.id().equals(retiredInRun)
                && retired().indexOf(other.id()) == retired.size() - 1;
    }

    /** For a {@code down} that is called off after it ended the formation. Its members bring it back. */
    public void unretireLast() {
        if (current == null && !retired.isEmpty()) {
            retired.remove(retired().get(retired.size() - 1));
        }
    }

    /** Outputs that today's plan calls secret are so from now on. */
    public void conceal(Set<String> keys) {
        if (current != null && !current.concealing(keys).equals(current)) {
            current = current.concealing(keys);
            secrets.hide(current.outputs().values());
            outbox.storeCluster();
        }
    }

    public void noteDown(boolean isDown) {
        down = isDown;
        endedInRun = isDown ? run.id() : null;
        outbox.storeCluster();
    }

    public void noteRefusal(String why) {
        if (!why.equals(refusal)) {
            refusal = why;
            outbox.storeCluster();
        }
    }

    private static boolean tellsMore(Formation theirs, Formation ours) {
        return ours.id().equals(theirs.id())
                && theirs.initialized()
                && (!ours.initialized()
                        || theirs.outputs().size() > ours.outputs().size());
    }

    private void change(@Nullable Formation next) {
        current = next;
        outbox.storeCluster();
        agenda.wake(Agenda.Topic.FORMATION);
    }

    private void give(Node node, Formation formation) {
        authorities.recordAnew(node);
        FixedVars.record(nodes, node);
        node.progress().belongTo(formation);
    }
}
