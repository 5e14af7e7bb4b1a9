package muster.coordinator.runtime;

import static java.util.Objects.requireNonNullElse;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.function.BiConsumer;
import java.util.stream.Stream;
import muster.coordinator.model.Event;
import muster.coordinator.plan.Plan;
import muster.protocol.Bundle;
import muster.protocol.Membership;
import muster.protocol.Message;
import muster.protocol.Task;
import muster.protocol.Version;
import muster.protocol.util.Text;

/** Sends an agent a recipe's folder just before the first step or hook that needs it. A link keeps order, so nothing waits for an answer. */
final class RecipeCarrier {
    /** A step may have been filled in just before the plan changed. */
    private static final int VERSIONS_KEPT = 4;

    private final BiConsumer<Long, Message> sender;
    private final Deque<Bundle> versions = new ArrayDeque<>();
    /** By session. An agent of an earlier release has no entry, since it would not know the message. */
    private final Map<Long, String> held = new HashMap<>();

    RecipeCarrier(BiConsumer<Long, Message> sender) {
        this.sender = sender;
    }

    synchronized void follow(Plan plan) {
        Bundle bundle = plan.bundle();
        if (bundle != null && (versions.isEmpty() || !versions.getFirst().sum().equals(bundle.sum()))) {
            versions.addFirst(bundle);
            if (versions.size() > VERSIONS_KEPT) {
                versions.removeLast();
            }
        }
    }

    synchronized void hear(Event event) {
        if (event instanceof Event.Greeted greeted && greeted.hello().protocol() >= Version.PROTOCOL) {
            held.put(
                    greeted.session(),
                    Text.shorten(requireNonNullElse(greeted.hello().report().recipe(), ""), 64));
        } else if (event instanceof Event.Closed closed) {
            held.remove(closed.session());
        }
    }

    synchronized void precede(long session, Message message) {
        Stream<Task> tasks = message instanceof Message.Run run
                ? Stream.of(run.task())
                : message instanceof Message.Remember remember
                        ? remember.standing().hooks().steps().stream().map(Membership.Hook::task)
                        : Stream.empty();
        tasks.flatMap(task -> bundleFor(task).stream())
                .findFirst()
                .filter(bundle -> held.containsKey(session) && !bundle.sum().equals(held.put(session, bundle.sum())))
                .ifPresent(bundle -> sender.accept(session, new Message.Shelve(bundle)));
    }

    synchronized Optional<Bundle> bundleFor(Task task) {
        return Bundle.neededBy(task)
                .flatMap(sum -> versions.stream()
                        .filter(bundle -> bundle.sum().equals(sum))
                        .findFirst());
    }
}
