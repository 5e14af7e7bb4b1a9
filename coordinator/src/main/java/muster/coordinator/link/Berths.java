package muster.coordinator.link;

import java.util.ArrayList;
import java.util.List;
import muster.coordinator.boot.Greeting;

/** Bounds the deliveries that run at once, in all and to one machine. */
final class Berths {
    private static final int AT_ONCE = 32;
    /** Several machines may share an address. */
    private static final int FOR_ONE_ADDRESS = 8;

    private static final int FOR_ONE_NAME = 2;

    /** @param name {@link Greeting#NO_NAME} for a machine of a group */
    record Taker(String address, String name) {}

    private final List<Taker> taken = new ArrayList<>();

    synchronized boolean take(Taker taker) {
        return taken.size() < AT_ONCE
                && taken.stream()
                                .filter(other -> other.address().equals(taker.address()))
                                .count()
                        < FOR_ONE_ADDRESS
                && (taker.name().equals(Greeting.NO_NAME)
                        || taken.stream()
                                        .filter(other -> other.name().equals(taker.name()))
                                        .count()
                                < FOR_ONE_NAME)
                && taken.add(taker);
    }

    synchronized void free(Taker taker) {
        taken.remove(taker);
    }
}
