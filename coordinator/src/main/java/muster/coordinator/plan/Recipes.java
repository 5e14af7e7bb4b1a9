package muster.coordinator.plan;

import java.util.List;
import java.util.Optional;
import muster.coordinator.Resources;

/** The built-in plans. */
public final class Recipes {
    public static final List<String> NAMES = List.of("consul", "etcd", "swarm");

    private Recipes() {}

    public static Optional<String> text(String name) {
        return NAMES.contains(name) ? Optional.of(Resources.text("recipes/" + name + ".yaml")) : Optional.empty();
    }
}
