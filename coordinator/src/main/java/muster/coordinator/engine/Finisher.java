package muster.coordinator.engine;

import java.util.List;
import java.util.Optional;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Effect;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Status;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Step;

/** Runs {@code finish} once all expected nodes are ready, and again when its inputs change. */
final class Finisher {
    private final Cluster cluster;
    private final Jobs jobs;

    Finisher(Cluster cluster, Jobs jobs) {
        this.cluster = cluster;
        this.jobs = jobs;
    }

    void advance() {
        if (cluster.converging()) {
            Status status = next();
            if (!status.equals(cluster.finishStatus)) {
                cluster.emit(new Effect.Changed("", "", cluster.finishStatus, status));
                cluster.finishStatus = status;
                cluster.saveRecord();
            }
        }
    }

    private Status next() {
        List<Step> steps = cluster.plan().leaderRole().steps(Phase.FINISH);
        StepLog book = cluster.finish;
        if (steps.isEmpty()) {
            return Status.READY;
        }
        Optional<Node> helper = cluster.allReady() && cluster.allProbed() ? jobs.helperFor(book) : Optional.empty();
        if (helper.isEmpty()) {
            return Status.waiting(Cause.NONE, "waiting for every node to be ready");
        }
        if (!book.helper.equals(helper.get().key)) {
            book.helper = helper.get().key;
            cluster.saveRecord();
        }
        Job job = new Job(Phase.FINISH, steps, null, book, helper.get(), NodeState.CONFIGURING);
        try {
            if (book.steps.isEmpty() && !jobs.isDue(job)) {
                return Status.READY;
            }
        } catch (Resolver.Blocked blocked) {
            return blocked.status(job.state());
        }
        Optional<Status> status = jobs.advance(job);
        if (status.isEmpty()) {
            book.steps.clear();
            book.pass++;
            cluster.finishSerial++;
            cluster.rosterStale = true;
            cluster.saveRecord();
        }
        return status.orElse(Status.READY);
    }
}
