package muster.coordinator.runtime.request;

import static java.util.Objects.requireNonNull;

import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import muster.coordinator.Exit;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.model.Delivery;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Outcome;
import muster.coordinator.runtime.Coordinator;
import muster.coordinator.runtime.Futures;

/** Refuses a token or a viewer from now on, and says whether that would outlive the store. */
record RevokeHandler(Coordinator coordinator) implements Handler<Request.Revoke> {
    private static final long DELIVERY_MILLIS = 60_000;

    @Override
    public Outcome handle(Request.Revoke revoke, Consumer<Reply> out) {
        Delivery delivery = deliver(revoke);
        String missed = "could not reach " + String.join(", ", delivery.missed());
        String later = coordinator.published().goal().mode() == Goal.Mode.CONVERGE
                ? "This server passes it on as they come back"
                : "The next `muster up` with this store passes it on";
        if (delivery.safe()) {
            out.accept(new Reply.Note(
                    "It is kept on " + String.join(", ", delivery.reached()) + ", so it outlives the store."
                            + (delivery.missed().isEmpty() ? "" : " Muster " + missed + ". " + later + ".")));
        } else if (delivery.missed().isEmpty()) {
            out.accept(
                    new Reply.Note("warning: it could not reach a leader, as there is none, so only this store has it. "
                            + later + "."));
        } else {
            return new Outcome(
                    Exit.TIMED_OUT,
                    "the revocation is stored, but " + missed + ", so it may not outlive the store. " + later);
        }
        return Outcome.DONE;
    }

    /** How far it has come when the leaders have answered, or the time is up. */
    private Delivery deliver(Request.Revoke revoke) {
        AtomicReference<Delivery> latest = new AtomicReference<>(Futures.join(coordinator.change(engine -> {
            engine.revoke(revoke.name(), revoke.by());
            return engine.delivery();
        })));
        coordinator.await(
                engine -> {
                    latest.set(engine.delivery());
                    return engine.hasDelivered();
                },
                DELIVERY_MILLIS);
        return requireNonNull(latest.get());
    }
}
