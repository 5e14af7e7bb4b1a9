package muster.coordinator.engine.state;

import java.util.Map;
import java.util.Optional;
import muster.coordinator.model.Formation;
import muster.coordinator.model.Progress;
import muster.coordinator.model.Stage;
import muster.coordinator.model.Value;
import muster.coordinator.plan.Phase;
import org.jspecify.annotations.Nullable;

/** A node's place in the cluster: its stage, its copy of the formation, and its steps. */
public final class NodeProgress {
    // Kept among the outputs, so that the node's own copy has them. No reference can name them.
    private static final String JOINED_AT = "joined.address";
    private static final String ADOPTED = "joined.adopted";

    private static final String ON_PROBATION = "joined.probation";
    private static final String OVERTAKEN = "joined.overtaken";

    /** The writer of a record known only from a roster. */
    public static final String HEARSAY = "roster";

    private final Node node;
    private final Cluster cluster;
    private final StepLog log;
    private long serial;
    private String writer = "";
    private @Nullable String recoveredIn;
    private boolean askedToRecover;
    private Stage stage = Stage.SETUP;
    private @Nullable Formation formation;
    private long admittedAt;

    NodeProgress(Node node, Cluster cluster) {
        this.node = node;
        this.cluster = cluster;
        log = new StepLog(cluster.secrets(), cluster.outbox(), new StepLog.Owner() {
            @Override
            public void stepsChanged() {
                node.store();
            }

            @Override
            public void helperChanged() {
                node.store();
            }

            @Override
            public void prospectsChanged() {
                if (node.isHeld()) {
                    cluster.nodes().index(node, true);
                }
            }
        });
    }

    public long serial() {
        return serial;
    }

    /** The store whose coordinator last sealed it. */
    public String writer() {
        return writer;
    }

    public boolean isHearsay() {
        return writer.equals(HEARSAY);
    }

    public @Nullable Formation formation() {
        return formation;
    }

    public long admittedAt() {
        return admittedAt;
    }

    /** It was in the cluster before Muster came, so it has run neither {@code init} nor {@code join}. */
    public boolean isAdopted() {
        return log.values().containsKey(ADOPTED);
    }

    /** The address that the formed system knows it by, once it has been told one. */
    public Optional<String> joinedAt() {
        return Optional.ofNullable(log.values().get(JOINED_AT))
                .map(Value::text)
                .or(() -> Optional.of(node.address()))
                .filter(address -> isKnownByAddress() && !address.isEmpty());
    }

    /** It had left, and this run has made it a cluster of one, so this run also sees it through to a member. */
    public void noteRecovered() {
        recoveredIn = cluster.goal().run();
    }

    /** By an operator, of this very process. */
    public boolean isAskedToRecover() {
        return askedToRecover;
    }

    public void beginRecovery() {
        askedToRecover = true;
        beginPassAt(Stage.RECOVERING);
    }

    public boolean isRecovering() {
        return stage == Stage.RECOVERING
                || (stage.compareTo(Stage.MEMBER) < 0 && cluster.goal().run().equals(recoveredIn));
    }

    /** It is to take another's place, and has yet to pass its first {@code configure} and {@code check}. */
    public boolean isOnProbation() {
        return log.values().containsKey(ON_PROBATION);
    }

    public void beginProbation() {
        log.putValues(Map.of(ON_PROBATION, Value.open("true")));
    }

    public void endProbation() {
        log.dropValue(ON_PROBATION);
    }

    /** Another node was evicted since its admission began, which may have changed the token that it was given. */
    public boolean isOvertaken() {
        return log.values().containsKey(OVERTAKEN);
    }

    public void noteOvertaken() {
        log.putValues(Map.of(OVERTAKEN, Value.open("true")));
    }

    public void noteAdopted() {
        log.putValues(Map.of(ADOPTED, Value.open("true")));
    }

    /** The formed system knows it by this address from now on. */
    public void rejoinAt(String address) {
        log.putValues(Map.of(JOINED_AT, Value.open(address)));
        node.moveTo(address);
    }

    public void enter(Stage next) {
        if (next.enlisted() && !stage.enlisted()) {
            log.dropValue(ClusterAuthorities.KEY);
            new ClusterAuthorities(cluster).record(node);
            FixedVars.record(cluster, node);
        }
        if (next.enlisted() != stage.enlisted()) {
            node.findings().of(Phase.DETECT).forget();
            cluster.outbox().outdateRoster();
        }
        if (stage == Stage.CHECKING && !isAdopted()) {
            node.findings().noteJoined();
        }
        if (next != Stage.JOINING) {
            log.dropValue(OVERTAKEN);
        }
        stage = next;
        if (stage == Stage.ADMITTING) {
            log.dropValue(JOINED_AT);
        } else if (isKnownByAddress() && !log.values().containsKey(JOINED_AT) && next.compareTo(Stage.MEMBER) < 0) {
            log.putValues(Map.of(JOINED_AT, Value.open(node.address())));
        }
        if (node.isLeader() && stage == Stage.MEMBER) {
            cluster.checkups().hope();
        }
        if (node.isLeader() && stage.joined()) {
            cluster.agenda().wake(Agenda.Topic.HELPER);
        }
        node.store();
    }

    /** Goes back to an earlier stage, or comes to one again, where steps that run in each pass run afresh. */
    public void beginPassAt(Stage next) {
        log.beginPass();
        enter(next);
    }

    public void belongTo(Formation given) {
        formation = given;
        node.store();
    }

    public void abandonFormation() {
        formation = null;
        stage = Stage.WAITING;
        log.dropValue(ADOPTED);
        log.dropValue(JOINED_AT);
        node.store();
    }

    public void noteAdmitted() {
        admittedAt = cluster.now();
        node.store();
    }

    /** Takes the node's own copy in the place of the store's. */
    public void adopt(Progress theirs) {
        restore(theirs);
        node.outdateRosterIfEnlisted();
        node.store();
    }

    /** What the node's own copy would hold now, with no serial or writer. */
    public Progress draftCopy() {
        return new Progress(0, "", stage, formation, admittedAt, log.toRecordFor(node.key()), cluster.owner(), null);
    }

    /** Makes the draft newer than any copy that the node has. */
    public Progress stamp(Progress draft) {
        serial++;
        writer = cluster.term().store();
        node.store();
        return new Progress(
                serial,
                writer,
                draft.stage(),
                draft.formation(),
                draft.admittedAt(),
                draft.ledger(),
                draft.owner(),
                cluster.standing().markFor(formation));
    }

    Stage stage() {
        return stage;
    }

    StepLog log() {
        return log;
    }

    Progress toRecord() {
        return new Progress(serial, writer, stage, formation, admittedAt, log.toRecord());
    }

    void restore(Progress record) {
        serial = record.serial();
        writer = record.writer();
        stage = record.stage();
        formation = record.formation();
        admittedAt = record.admittedAt();
        log.restore(record.ledger());
    }

    private boolean isKnownByAddress() {
        return stage.joined() || (stage == Stage.JOINING && !node.isFounder());
    }
}
