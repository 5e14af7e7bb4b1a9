package muster.coordinator.engine.run;

import muster.coordinator.model.ClusterRecord;
import muster.coordinator.model.Effect;
import muster.coordinator.model.StepLogRecord;

/** The cluster's own steps, and how they stand. */
public final class FinishProgress {
    private final Outbox outbox;

    private final StepLog log;
    private long serial;
    private PhaseResult result;

    public FinishProgress(ClusterRecord record, Outbox outbox, Secrets secrets) {
        this.outbox = outbox;

        serial = record.finishSerial();
        result = Statuses.resultOf(record.finishStatus());
        log = new StepLog(secrets, outbox, new StepLog.Owner() {
            @Override
            public void stepsChanged() {
                serial++;
                outbox.outdateRoster();
                outbox.storeCluster();
            }

            @Override
            public void helperChanged() {
                outbox.storeCluster();
            }
        });
        log.restore(record.finish());
    }

    public StepLog log() {
        return log;
    }

    public long serial() {
        return serial;
    }

    public PhaseResult result() {
        return result;
    }

    public void report(PhaseResult next) {
        if (!next.equals(result)) {
            outbox.emit(new Effect.Changed("", "", Statuses.statusOf(result), Statuses.statusOf(next)));
            result = next;
            outbox.storeCluster();
        }
    }

    public void adoptIfNewer(StepLogRecord theirs, long theirSerial) {
        if (theirSerial > serial) {
            log.restore(theirs);
            serial = theirSerial;
            outbox.storeCluster();
        }
    }

    public void reset() {
        log.restore(StepLogRecord.EMPTY);
        result = PhaseResult.done();
        outbox.storeCluster();
    }
}
