package muster.coordinator.engine;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Stream;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Formation;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Stage;
import muster.coordinator.model.Status;
import muster.coordinator.model.StepLogRecord;
import muster.coordinator.model.Value;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.Step;
import muster.protocol.RepeatPolicy;
import muster.protocol.StepResult;
import muster.protocol.util.Digests;
import muster.protocol.util.Text;

/** Moves one node from setup to membership, and keeps it configured. */
final class Lifecycle {
    /** Join tokens expire, so a join that starts later than this is admitted again. */
    private static final long ADMISSION_MILLIS = 15 * 60_000;

    private final Cluster cluster;
    private final Jobs jobs;
    private final MembershipCopies standings;

    Lifecycle(Cluster cluster, Jobs jobs, MembershipCopies standings) {
        this.cluster = cluster;
        this.jobs = jobs;
        this.standings = standings;
    }

    Status advance(Node node) {
        Status status = next(node);
        if (cluster.converging()) {
            node.heldBack = null;
        } else if (status.cause() == Cause.PREPARING) {
            return requireNonNullElse(
                    node.heldBack, Status.waiting(Cause.IDLE, "it has more to run, and no coordinator is at work"));
        } else if (status.equals(Status.READY)) {
            return requireNonNullElse(node.heldBack, status);
        }
        return status;
    }

    private Status next(Node node) {
        if (!node.isConnected()) {
            return offline(node);
        }
        if (node.listed
                && node.listing != null
                && node.listing.id() != null
                && !node.listing.id().equals(node.machineId)) {
            return Status.of(
                    NodeState.ABSENT,
                    Cause.NOT_DIALLED_IN,
                    "waiting for the machine " + Text.printable(node.listing.id())
                            + " to replace the one that is connected");
        }
        if (!node.addressProblem.isEmpty() && !node.stage.enlisted()) {
            return Status.of(NodeState.FAILED, Cause.BAD_INPUT, node.addressProblem);
        }
        try {
            Optional<Status> status = Optional.empty();
            while (status.isEmpty()) {
                status = step(node);
            }
            if (drives(node)) {
                standings.sync(node);
            }
            return node.isExpected()
                    ? status.get()
                    : status.get().with(status.get().state(), Cause.UNLISTED, "it is not in the node list");
        } catch (Resolver.Blocked blocked) {
            return blocked.status(node.stage == Stage.MEMBER ? NodeState.CONFIGURING : NodeState.WAITING);
        }
    }

    /** The node that should run init now, if any. */
    Optional<Node> founder() {
        Group leaders = cluster.leaders();
        // Any leader not heard from might hold the cluster already. And by always choosing the first name, two
        // coordinators that do not know of each other choose the same node, whose journal lets init run once.
        boolean allHeard = leaders.expectedAway.isEmpty()
                && leaders.departing.isEmpty()
                && leaders.expected.size()
                        >= Math.max(1, cluster.plan().leaderRole().count());
        return cluster.formation == null && allHeard && cluster.allProbed()
                ? Optional.of(leaders.expected.first())
                : Optional.empty();
    }

    /** Empty if the node moved on to another stage. */
    private Optional<Status> step(Node node) {
        return switch (node.stage) {
            case SETUP -> run(node, Phase.SETUP, NodeState.SETUP, Stage.WAITING);
            case WAITING -> enlist(node);
            case ADMITTING -> admit(node);
            case JOINING -> node.isFounder() ? initialize(node) : join(node);
            case CHECKING ->
                run(node, Phase.READY, node.isFounder() ? NodeState.INITIALIZING : NodeState.JOINING, Stage.MEMBER);
            case MEMBER -> maintain(node);
            case CONFIGURING -> run(node, Phase.CONFIGURE, NodeState.CONFIGURING, Stage.RECHECKING);
            case RECHECKING -> recheck(node);
        };
    }

    private Optional<Status> run(Node node, Phase phase, NodeState state, Stage next) {
        Optional<Status> status = jobs.advance(job(node, phase, node, state));
        if (status.isEmpty()) {
            enter(node, next);
        }
        return status;
    }

    private Optional<Status> enlist(Node node) {
        Formation formation = cluster.formation;
        Optional<Status> idle = Optional.of(Status.waiting(
                Cause.IDLE,
                cluster.down ? "the cluster is down" : "it has yet to join, and no coordinator is at work"));
        // With no coordinator at work, what would hold it up is still the better reason.
        if (!drives(node)
                && (cluster.down
                        || !node.isExpected()
                        || (formation == null && cluster.leaders().expectedAway.isEmpty()))) {
            return idle;
        }
        if (formation == null
                && cluster.knowsRevocations()
                && founder().filter(node::equals).isPresent()) {
            cluster.formation = new Formation(
                    Digests.of(List.of(node.key, cluster.retired)).substring(0, 16),
                    node.name,
                    node.key,
                    false,
                    Map.of());
            cluster.saveRecord();
            cluster.wake(Cluster.Topic.FORMATION);
            node.formation = cluster.formation;
            noteVia(node, node);
            enter(node, Stage.JOINING);
            return Optional.empty();
        }
        if (formation == null || !formation.initialized()) {
            cluster.await(Cluster.Topic.FORMATION, node);
            return Optional.of(Status.waiting(
                    Cause.INIT, formation == null ? "waiting for init" : "waiting for init on " + formation.founder()));
        }
        Optional<Node> predecessor = blockingRemoval(node);
        if (predecessor.isPresent()) {
            cluster.await(Cluster.Topic.REMOVAL, node);
            String who = (predecessor.get().name.equals(node.name) ? "the earlier " : "") + predecessor.get().name;
            return Optional.of(Status.waiting(Cause.REMOVAL, "waiting for " + who + " to be evicted"));
        }
        if (jobs.helperFor(node.book).isEmpty()) {
            return Optional.of(awaitHelper(node));
        }
        // Once enlisted it would be a member, whom no revoked token keeps out.
        if (!cluster.knowsRevocations()) {
            return drives(node) || cluster.leadersTried
                    ? Optional.of(Revocations.unknown(cluster).status(NodeState.WAITING))
                    : idle;
        }
        Optional<Status> queued = takeSlot(node);
        if (queued.isEmpty() && !drives(node)) {
            return idle;
        }
        if (queued.isEmpty()) {
            node.formation = cluster.leads(node)
                    ? formation
                    : new Formation(formation.id(), formation.founder(), formation.founderKey(), true, Map.of());
            enter(node, Stage.ADMITTING);
        }
        return queued;
    }

    /** A dead voter must go before another is added, and no node may join under a name or address still on the books. */
    private Optional<Node> blockingRemoval(Node node) {
        boolean oneByOne = cluster.leads(node) || cluster.roleOf(node.role).parallel() != Plan.Role.UNLIMITED;
        Stream<Node> sameRole = oneByOne
                ? cluster.group(node.role).departing.stream().filter(other -> other.isGoing() || !other.isConnected())
                : Stream.empty();
        return Stream.concat(
                        sameRole,
                        cluster.going.stream()
                                .filter(other -> other.name.equals(node.name) || other.address.equals(node.address)))
                .findFirst();
    }

    private Optional<Status> admit(Node node) {
        Optional<Node> helper = jobs.helperFor(node.book);
        if (helper.isEmpty()) {
            return Optional.of(awaitHelper(node));
        }
        if (!helper.get().key.equals(node.book.helper)) {
            node.book.helper = helper.get().key;
            noteVia(node, helper.get());
        }
        Optional<Status> status = jobs.advance(job(node, Phase.ADMIT, helper.get(), NodeState.JOINING));
        if (status.isEmpty()) {
            node.admittedAt = cluster.now;
            enter(node, Stage.JOINING);
        }
        return status;
    }

    private Optional<Status> initialize(Node node) {
        Optional<Status> status = jobs.advance(job(node, Phase.INIT, node, NodeState.INITIALIZING));
        if (status.isEmpty()) {
            Map<String, Value> outputs = new TreeMap<>(node.book.values);
            outputs.keySet().removeIf(key -> !key.startsWith("init."));
            node.formation = new Formation(requireNonNull(node.formation).id(), node.name, node.key, true, outputs);
            cluster.formation = node.formation;
            cluster.saveRecord();
            cluster.audit("initialized", node.name, "");
            cluster.wake(Cluster.Topic.FORMATION);
            noteVia(node, node);
            enter(node, Stage.CHECKING);
        }
        return status;
    }

    private Optional<Status> join(Node node) {
        Node helper = cluster.byKey.get(node.book.helper);
        Job job = job(node, Phase.JOIN, node, NodeState.JOINING);
        List<Step> tried = job.steps().stream()
                .filter(step -> node.book.steps.containsKey(job.taskId(step, cluster)))
                .toList();
        boolean again = !tried.isEmpty() && willRetry(job, tried.get(tried.size() - 1));
        if (drives(node) && again && helper != null && !helper.probed) {
            return Optional.of(awaitHelper(node));
        }
        boolean stale = cluster.now - node.admittedAt > ADMISSION_MILLIS;
        if (drives(node)
                && ((stale && (again || tried.isEmpty())) || (again && (helper == null || !jobs.canHelp(helper))))) {
            node.book.pass++;
            enter(node, Stage.ADMITTING);
            return Optional.empty();
        }
        return run(node, Phase.JOIN, NodeState.JOINING, Stage.CHECKING);
    }

    private Optional<Status> maintain(Node node) {
        if (!drives(node) || !jobs.isDue(job(node, Phase.CONFIGURE, node, NodeState.CONFIGURING))) {
            return Optional.of(Status.READY);
        }
        Group group = cluster.group(node.role);
        if (!group.stalledRolls.isEmpty()) {
            group.slotQueue.add(node);
            group.behindRoll.add(node);
            return Optional.of(Status.waiting(
                    Cause.ROLL_STOPPED,
                    "the change stopped at " + group.stalledRolls.iterator().next().name + ", where it failed"));
        }
        Optional<Status> queued = takeSlot(node);
        if (queued.isEmpty()) {
            node.book.pass++;
            enter(node, Stage.CONFIGURING);
        }
        return queued;
    }

    /** A change that broke {@code ready} is mended by another change, which must not wait behind the failed check. */
    private Optional<Status> recheck(Node node) {
        Job ready = job(node, Phase.READY, node, NodeState.CONFIGURING);
        if (drives(node)
                && node.book.withStatus(StepResult.Status.RUNNING).findAny().isEmpty()
                && jobs.isDue(job(node, Phase.CONFIGURE, node, NodeState.CONFIGURING))
                && ready.steps().stream().anyMatch(step -> willRetry(ready, step))) {
            node.book.pass++;
            enter(node, Stage.CONFIGURING);
            return Optional.empty();
        }
        return run(node, Phase.READY, NodeState.CONFIGURING, Stage.MEMBER);
    }

    private boolean willRetry(Job job, Step step) {
        StepLogRecord.Entry entry = job.book().steps.get(job.taskId(step, cluster));
        return entry != null && jobs.willRetry(entry, step);
    }

    private Optional<Status> takeSlot(Node node) {
        Group group = cluster.group(node.role);
        group.behindRoll.remove(node);
        if (group.hasFreeSlot(cluster.roleOf(node.role).parallel())) {
            group.slotQueue.remove(node);
            return Optional.empty();
        }
        group.slotQueue.add(node);
        return Optional.of(Status.waiting(Cause.SLOT, "waiting for a " + node.role + " slot"));
    }

    private Status awaitHelper(Node node) {
        cluster.await(Cluster.Topic.HELPER, node);
        Node current = cluster.byKey.get(node.book.helper);
        String who = current != null && !current.isGone()
                ? current.name + ", which began to admit it,"
                : "a live " + cluster.plan().leader();
        return Status.waiting(Cause.NO_HELPER, "waiting for " + who + " to be in reach");
    }

    private void enter(Node node, Stage stage) {
        Stage before = node.stage;
        node.stage = stage;
        if (stage.enlisted() != before.enlisted()) {
            cluster.rosterStale = true;
        }
        if (stage == Stage.CHECKING) {
            cluster.audit(
                    "joined",
                    node.name,
                    node.isFounder()
                            ? "as the first member"
                            : "through "
                                    + requireNonNull(node.book.values.get("via.name"))
                                            .text());
        }
        if (stage == Stage.MEMBER) {
            node.book.steps.clear();
            node.admitter =
                    cluster.roleOf(node.role).steps(Phase.ADMIT).isEmpty() ? null : cluster.byKey.get(node.book.helper);
            node.book.helper = "";
        }
        if (cluster.leads(node) && stage.joined()) {
            cluster.wake(Cluster.Topic.HELPER);
        }
        cluster.save(node);
    }

    /** A copy, since the member that admitted it may be long gone when its leave hooks are next refreshed. */
    private void noteVia(Node node, Node via) {
        Map<String, Value> facts = new TreeMap<>();
        for (String fact : List.of("name", "role", "address")) {
            facts.put("via." + fact, requireNonNullElse(via.fact(fact), Value.open("")));
        }
        via.book.values.forEach((key, value) -> {
            if (key.startsWith("node.")) {
                facts.put("via." + key.substring("node.".length()), value);
            }
        });
        node.book.values.putAll(facts);
        cluster.save(node);
    }

    private Status offline(Node node) {
        Status trouble = node.trouble != null
                ? node.trouble
                : Status.of(
                        NodeState.ABSENT,
                        node.dialling == null ? Cause.NOT_DIALLED_IN : Cause.CONNECTING,
                        node.dialling == null ? "it has not dialled in" : "connecting to " + node.dialling);
        if (node.key.isEmpty() && (!node.listed || (cluster.down && node.status.state() == NodeState.LEFT))) {
            return node.status;
        }
        for (StepLogRecord.Entry entry : node.book.steps.values()) {
            StepResult result = entry.result();
            if (trouble.cause().sort() == Cause.Sort.REFUSED
                    || trouble.cause() == Cause.CONNECTING
                    || !node.isExpected()) {
                break;
            } else if (result.status() == StepResult.Status.RUNNING
                    && entry.executor().equals(node.key)) {
                NodeState state = node.stage == Stage.SETUP
                        ? NodeState.SETUP
                        : node.stage.compareTo(Stage.MEMBER) > 0
                                ? NodeState.CONFIGURING
                                : node.isFounder() ? NodeState.INITIALIZING : NodeState.JOINING;
                return new Status(
                        state,
                        Cause.LOST,
                        "contact was lost during " + result.label() + ": " + trouble.reason(),
                        result.label(),
                        node.status.position(),
                        result.attempt(),
                        result.tail());
            } else if (node.status.state() == NodeState.FAILED
                    && result.label().equals(node.status.step())
                    && !jobs.mayRepeat(entry, RepeatPolicy.needsOperator(result, entry.repeatable(), false))) {
                return node.status;
            }
        }
        return node.isExpected()
                ? trouble
                : trouble.with(NodeState.ABSENT, Cause.UNLISTED, "it is not in the node list; " + trouble.reason());
    }

    private boolean drives(Node node) {
        return cluster.converging()
                && node.isExpected()
                && cluster.plan().roles().containsKey(node.role);
    }

    private Job job(Node node, Phase phase, Node executor, NodeState state) {
        return new Job(phase, cluster.roleOf(node.role).steps(phase), node, node.book, executor, state);
    }
}
