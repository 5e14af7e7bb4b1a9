package muster.coordinator.store;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.UUID;
import muster.coordinator.MusterException;
import muster.coordinator.pki.ClusterKeys;
import muster.protocol.util.Digests;

/** Copies a cluster's records to another store, and leaves a forwarding note that keeps the old one from being used. */
public final class StoreMove {
    static final String NOTE = "moved";

    private StoreMove() {}

    /** The caller holds both locks. Safe to repeat after a crash. Returns how many records there are. */
    public static int move(Store from, Store to, ClusterKeys keys) {
        new Records(from, keys).load();
        List<Store.Entry> entries = from.list("");
        if (entries.isEmpty()) {
            throw MusterException.usage(
                    "the store at " + from.location() + " is empty. Name the one to move with --store");
        }
        List<Store.Entry> present = to.list("");
        boolean vacated = to.get(NOTE).isPresent()
                && Arrays.equals(
                        to.get(Records.LABEL).orElse(null),
                        from.get(Records.LABEL).orElse(null));
        if (!present.isEmpty() && !vacated && !Digests.of(present).equals(Digests.of(entries))) {
            throw MusterException.refused(
                    "the store at " + to.location() + " is not empty. Choose another place; nothing was changed");
        }
        Map<String, Store.Write> writes = new TreeMap<>();
        present.forEach(entry -> writes.put(entry.key(), new Store.Write(entry.key(), null)));
        entries.forEach(entry -> writes.put(entry.key(), new Store.Write(entry.key(), entry.value())));
        commit(to, List.copyOf(writes.values()));
        commit(from, List.of(new Store.Write(NOTE, to.location().getBytes(UTF_8))));
        return entries.size();
    }

    private static void commit(Store store, List<Store.Write> writes) {
        if (!store.commit(new Store.Batch(store.revision(), UUID.randomUUID().toString(), writes))) {
            throw new StoreException(StoreException.Kind.LOCK_LOST, "someone else has written to it", null);
        }
    }
}
