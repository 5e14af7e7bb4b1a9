package muster.coordinator.sim;

import java.util.Collection;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import muster.coordinator.model.Authorities;
import muster.coordinator.model.CertificateOrder;
import muster.coordinator.model.Decision;
import muster.coordinator.pki.ClusterKeys;
import muster.protocol.Task;
import muster.protocol.tls.CertificateFiles;

/** A formed system whose members must take each other's certificates at every moment, and in which nothing finished runs again. */
final class Handshakes implements FormedSystem {
    /**
     * One machine's three files, by the pins of the keys behind them.
     *
     * @param chain the signer, and whoever vouches for it
     */
    record Files(List<String> trusted, List<String> chain) {}

    private final World world;
    private final Collection<Machine> machines;
    private final Map<String, Files> byIssuers = new HashMap<>();
    private final Map<Machine, Files> onDisk = new HashMap<>();
    private final Map<Machine, Files> loaded = new HashMap<>();
    private final Set<Machine> settled = new HashSet<>();
    private int keys;
    private int serials;

    Handshakes(World world, Collection<Machine> machines) {
        this.world = world;
        this.machines = machines;
    }

    void learn(ClusterKeys of) {
        List<String> trusted = of.trustedPins();
        byIssuers.put(
                Authorities.of(Authorities.DEFAULT_WORKSPACE).digestWith(of.keying()),
                new Files(
                        trusted,
                        trusted.subList(0, trusted.indexOf(of.authority().pin()) + 1)));
    }

    /** From now on these run only what follows a certificate. */
    void settle() {
        settled.addAll(machines);
    }

    Files loadedBy(Machine machine) {
        return loaded.get(machine);
    }

    @Override
    public int nextKey() {
        return ++keys;
    }

    @Override
    public Bans bans() {
        return new Bans();
    }

    @Override
    public Map<String, String> takeEffect(Machine machine, Task task) {
        if (task.action().kind() == Task.Kind.CERTIFICATE) {
            CertificateOrder order = CertificateOrder.in(task);
            onDisk.put(machine, byIssuers.get(order.issuers()));
            return Map.of(
                    CertificateFiles.STAMP,
                    order.stampAt(world.now, "s" + ++serials).text());
        }
        boolean loads = List.of("init/start", "join/start", "configure/load").contains(task.label());
        World.require(
                !settled.contains(machine) || task.label().matches("configure/load|ready/.*|evict/.*"),
                () -> "promise 3: " + task.label() + " ran again on " + machine.name());
        if (loads) {
            loaded.put(machine, onDisk.get(machine));
            machines.stream()
                    .filter(other -> loaded.containsKey(other) && !other.destroyed)
                    .forEach(other -> {
                        requireTaken(machine, other);
                        requireTaken(other, machine);
                    });
        }
        return Map.of();
    }

    @Override
    public int runHook(Machine machine, Task task, World unused) {
        return 0;
    }

    @Override
    public boolean hasTakenEffect(Machine machine, Task task) {
        return false;
    }

    @Override
    public void decided(Decision decision) {
        // It goes by the machines alone.
    }

    private void requireTaken(Machine caller, Machine called) {
        World.require(
                !Collections.disjoint(
                        loaded.get(caller).chain(), loaded.get(called).trusted()),
                () -> "the system is split: " + called.name() + " refuses the certificate of " + caller.name());
    }
}
