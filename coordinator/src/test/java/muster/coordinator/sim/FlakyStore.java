package muster.coordinator.sim;

import java.util.List;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.TreeMap;
import muster.coordinator.store.Store;
import muster.coordinator.store.StoreException;

/** One process's handle on a store in memory, whose calls fail before or after they take effect. */
final class FlakyStore implements Store {
    /** What outlives the processes. */
    static final class Shelf {
        final NavigableMap<String, byte[]> values = new TreeMap<>();
        String revision = "";
        FlakyStore holder;
    }

    /** The process dies at the commit after this many more. */
    int commitsUntilCrash = -1;

    int commits;

    private final World world;
    private final Shelf shelf;

    FlakyStore(World world, Shelf shelf) {
        this.world = world;
        this.shelf = shelf;
    }

    @Override
    public Optional<byte[]> get(String key) {
        falter(false);
        return Optional.ofNullable(shelf.values.get(key));
    }

    @Override
    public List<Entry> list(String prefix) {
        falter(false);
        return shelf.values.subMap(prefix, prefix + Character.MAX_VALUE).entrySet().stream()
                .map(entry -> new Entry(entry.getKey(), entry.getValue()))
                .toList();
    }

    @Override
    public String revision() {
        falter(false);
        return shelf.revision;
    }

    @Override
    public boolean commit(Batch batch) {
        boolean crashes = commitsUntilCrash-- == 0;
        falter(crashes && world.oneIn(2));
        if (shelf.holder != this) {
            throw new StoreException(StoreException.Kind.LOCK_LOST, "deposed", null);
        }
        if (!shelf.revision.equals(batch.expected())) {
            return false;
        }
        batch.writes().forEach(write -> shelf.values.compute(write.key(), (key, old) -> write.value()));
        shelf.revision = batch.next();
        commits++;
        falter(crashes);
        return true;
    }

    /** As if the holder's session had lapsed while it was paused. */
    @Override
    public boolean tryLock(String holder, Runnable onLost) {
        shelf.holder = this;
        return true;
    }

    @Override
    public Optional<String> holder() {
        return Optional.empty();
    }

    @Override
    public String location() {
        return "memory";
    }

    @Override
    public void close() {}

    private void falter(boolean fatally) {
        if (fatally) {
            throw new World.Crash();
        }
        if (world.unlucky(60)) {
            throw new StoreException(StoreException.Kind.TRANSIENT, "no answer", null);
        }
    }
}
