package muster.coordinator.engine.member;

import java.util.Optional;
import muster.coordinator.engine.run.StepLog;
import muster.coordinator.model.Admission;
import muster.coordinator.model.Formation;
import muster.coordinator.model.Owner;
import muster.coordinator.model.Progress;
import muster.coordinator.model.Recovery;
import muster.coordinator.model.Stage;
import muster.coordinator.plan.Phase;
import org.jspecify.annotations.Nullable;

/** What a node keeps a sealed copy of: how it came in, its formation, and its steps. */
public final class NodeProgress {

    /** The writer of a record known only from a roster. */
    public static final String HEARSAY = "roster";

    private final Node node;
    private final Nodes nodes;
    private final StepLog log;
    private long serial;
    private String writer = "";
    private Admission admission = Admission.NONE;
    private @Nullable Recovery recovery;

    private @Nullable Formation formation;
    private long admittedAt;
    private @Nullable String justJoined;

    NodeProgress(Node node, Nodes nodes) {
        this.node = node;
        this.nodes = nodes;
        log = new StepLog(nodes.secrets, nodes.outbox, new StepLog.Owner() {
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
                    nodes.index(node, true);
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
        return admission.adopted();
    }

    /** The address that the formed system knows it by, once it has been told one. */
    public Optional<String> joinedAt() {
        return Optional.ofNullable(admission.address())
                .or(() -> Optional.of(node.address()))
                .filter(address -> isKnownByAddress() && !address.isEmpty());
    }

    public boolean isRecovering() {
        return recovery != null;
    }

    /** The plan's {@code recover} steps have yet to succeed on it, so nothing else may run there. */
    public boolean isBeingForced() {
        return recovery != null && recovery.step() == Recovery.Step.FORCE;
    }

    public Optional<Recovery> recovery() {
        return Optional.ofNullable(recovery);
    }

    /** @param next absent once the recovery has ended or was called off */
    public void noteRecovery(@Nullable Recovery next) {
        recovery = next;
        node.findings().of(Phase.CHECK).forget();
        node.changed();
    }

    /** It is to take another's place, and has yet to pass its first {@code configure} and {@code check}. */
    public boolean isOnProbation() {
        return admission.onProbation();
    }

    public void beginProbation() {
        note(admission.withProbation(true));
    }

    public void endProbation() {
        note(admission.withProbation(false));
    }

    /** Another node was evicted since its admission began, which may have changed the token that it was given. */
    public boolean isOvertaken() {
        return admission.overtaken();
    }

    public void noteOvertaken() {
        note(admission.withOvertaken(true));
    }

    public void noteAdopted() {
        note(admission.withAdopted(true));
    }

    /** The formed system knows it by this address from now on. */
    public void rejoinAt(String address) {
        note(admission.at(address));
        node.locate(Node.Whereabouts.at(address));
    }

    /** What goes with a new stage. */
    void entered(Stage before) {
        Stage stage = node.stage();

        if (stage.enlisted() != before.enlisted()) {
            node.findings().of(Phase.DETECT).forget();
            nodes.outbox.outdateRoster();
        }
        admission = admission.withOvertaken(admission.overtaken() && stage == Stage.JOINING);
        if (stage == Stage.ADMITTING) {
            admission = admission.at(null);
        } else if (isKnownByAddress() && admission.address() == null && !stage.wasReady()) {
            admission = admission.at(node.address());
        }
        justJoined = before == Stage.CHECKING && !isAdopted()
                ? nodes.run.id()
                : stage == Stage.CONFIGURING ? justJoined : null;
        if (stage == Stage.MEMBER) {
            recovery = null;
            node.findings().of(Phase.CHECK).forget();
        }
        if (node.isLeader() && stage == Stage.MEMBER) {
            nodes.checkups.noteLeaderBetter();
        }
        if (node.isLeader() && stage.joined()) {
            nodes.agenda.wake(Agenda.Topic.HELPER);
        }
    }

    /** It joined in this run, and its first {@code configure} has yet to end. */
    public boolean hasJustJoined() {
        return nodes.run.id().equals(justJoined);
    }

    /** Goes back to an earlier stage, where steps that run in each pass run afresh. */
    public void beginPass(Move move) {
        log.beginPass();
        node.move(move);
    }

    public void belongTo(Formation given) {
        formation = given;
        node.store();
    }

    public void abandonFormation() {
        formation = null;
        if (node.isGoing()) {
            node.restoreStanding(Stage.WAITING);
        } else {
            node.move(Move.WITHDRAW);
        }
        admission = admission.withAdopted(false).at(null);
        node.store();
    }

    public void noteAdmitted() {
        admittedAt = nodes.run.now();
        node.store();
    }

    /** Takes the node's own copy in the place of the store's. */
    public void adopt(Progress theirs) {
        restore(theirs);
        node.outdateRosterIfEnlisted();
        node.store();
    }

    /** What the node's own copy would hold now, with no serial or writer. */
    public Progress draftCopy(@Nullable Owner owner) {
        return new Progress(
                0,
                "",
                node.stage(),
                formation,
                admittedAt,
                // Its journal has the steps that it ran itself, but a recovery's are not read back from that.
                log.toRecordOf(entry -> !entry.executor().equals(node.key())
                        || (recovery != null && node.isInRecovery(entry.result().id()))),
                admission,
                recovery,
                owner,
                null);
    }

    /** Makes the draft newer than any copy that the node has. */
    public Progress stamp(Progress draft, String store) {
        serial++;
        writer = store;
        node.store();
        return new Progress(
                serial,
                writer,
                draft.stage(),
                draft.formation(),
                draft.admittedAt(),
                draft.ledger(),
                draft.admission(),
                draft.recovery(),
                draft.owner(),
                nodes.knownGoal.markFor(formation));
    }

    StepLog log() {
        return log;
    }

    Progress toRecord() {
        return new Progress(
                serial, writer, node.stage(), formation, admittedAt, log.toRecord(), admission, recovery, null, null);
    }

    void restore(Progress record) {
        serial = record.serial();
        writer = record.writer();
        node.restoreStanding(record.stage());
        formation = record.formation();
        admittedAt = record.admittedAt();
        admission = record.admission();
        recovery = record.recovery();
        log.restore(record.ledger());
    }

    private boolean isKnownByAddress() {
        return node.stage().joined() || (node.stage() == Stage.JOINING && !node.isFounder());
    }

    private void note(Admission next) {
        admission = next;
        node.store();
    }
}
