package muster.coordinator.runtime.request;

import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.function.Supplier;
import muster.coordinator.Exit;
import muster.coordinator.api.Reply;
import muster.coordinator.model.Outcome;
import muster.coordinator.runtime.Coordinator;
import muster.coordinator.runtime.Futures;
import muster.coordinator.runtime.Mailbox;
import muster.protocol.util.Durations;

/** Gives the cluster's status, then every change until the work ends, then the status again. */
record ProgressStream(Coordinator coordinator, StatusHandler status, Supplier<List<String>> problems) {
    Outcome follow(long timeoutMillis, Consumer<Reply> out, Supplier<CompletableFuture<Outcome>> work) {
        Mailbox mailbox = new Mailbox();
        out.accept(new Reply.Report(status.report(false)));
        coordinator.watch(mailbox);
        try {
            CompletableFuture<Outcome> outcome = work.get();
            Outcome result =
                    mailbox.drainUntil(outcome, timeoutMillis, out) ? Futures.join(outcome) : late(timeoutMillis);
            String refusal = coordinator.published().refusal();
            out.accept(new Reply.Report(
                    status.report(false),
                    refusal.isEmpty() ? null : refusal,
                    coordinator.published().goal().plan().vars()));
            return result;
        } finally {
            coordinator.unwatch(mailbox);
        }
    }

    private Outcome late(long timeoutMillis) {
        List<String> trouble = problems.get();
        return trouble.isEmpty()
                ? new Outcome(Exit.TIMED_OUT, "timed out after " + Durations.format(timeoutMillis))
                : new Outcome(Exit.STORE_UNAVAILABLE, trouble.get(0));
    }
}
