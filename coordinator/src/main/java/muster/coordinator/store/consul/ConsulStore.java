package muster.coordinator.store.consul;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import muster.coordinator.store.Store;
import muster.coordinator.store.StoreException;
import muster.coordinator.store.consul.ConsulApi.Pair;
import muster.protocol.util.Json;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/**
 * Under one prefix: {@code lock}, {@code head/revision}, and {@code data/KEY} with {@code data/KEY/_N} for the rest of
 * a large value.
 *
 * <p>A batch too large for one transaction is first written whole under {@code head/staged/}. Moving the revision
 * commits it, and it is then copied into place. Until that is done, readers lay it over what they find.
 */
public final class ConsulStore implements Store {
    /** Consul allows 64 operations and 512 KiB of JSON; two operations are the fence and the revision. */
    private static final int MAX_OPERATIONS = 62;

    private static final int MAX_BODY_CHARACTERS = 480_000;
    private static final int PART_BYTES = 300_000;

    /** @param keys how many there are, which shows a list that an ACL has silently cut short */
    private record Head(String revision, int keys, int stagedParts) {}

    private record Staged(List<Pair> operations) {}

    /** The store as of one moment, with any staged batch laid over it. */
    private record View(Head head, long index, Map<String, byte[]> values, List<Pair> staged) {}

    private final ConsulAddress address;
    private final ConsulApi api;
    private final ConsulLock lock;
    private final String headKey;
    private final String stagedPrefix;
    private final String dataPrefix;

    /** What the writer knows. It is dropped whenever a write's fate is unclear. */
    private @Nullable Head head;

    private long headIndex;
    private final Map<String, Integer> partCounts = new HashMap<>();

    public ConsulStore(String location, Map<String, String> environment) {
        address = ConsulAddress.parse(location, environment);
        api = new ConsulApi(address);
        lock = new ConsulLock(api, address.prefix() + "/lock");
        headKey = address.prefix() + "/head/revision";
        stagedPrefix = address.prefix() + "/head/staged/";
        dataPrefix = address.prefix() + "/data/";
    }

    @Override
    public Optional<byte[]> get(String key) {
        return Optional.ofNullable(view(Store.checkKey(key)).values().get(key));
    }

    @Override
    public List<Entry> list(String prefix) {
        return view(prefix).values().entrySet().stream()
                .map(entry -> new Entry(entry.getKey(), entry.getValue()))
                .toList();
    }

    @Override
    public String revision() {
        return api.get(headKey)
                .map(pair -> decode(pair.content(), Head.class).revision())
                .orElse("");
    }

    @Override
    public synchronized boolean commit(Batch batch) {
        batch.writes().forEach(write -> Store.checkKey(write.key()));
        lock.fence();
        Head before = head == null ? catchUp() : head;
        if (!before.revision().equals(batch.expected())) {
            return false;
        }
        head = null;
        List<Pair> operations = new ArrayList<>();
        batch.writes().forEach(write -> spell(write, operations));
        Head after = new Head(batch.next(), partCounts.size(), 0);
        if (pack(operations).size() <= 1) {
            moveHead(after, operations);
        } else {
            List<byte[]> parts = split(Json.bytes(new Staged(operations)));
            write(IntStream.range(0, parts.size())
                    .mapToObj(part -> Pair.of("set", stagedPrefix + part).holding(parts.get(part)))
                    .toList());
            moveHead(new Head(after.revision(), after.keys(), parts.size()), List.of());
            unstage(after, operations);
        }
        head = after;
        return true;
    }

    @Override
    public boolean tryLock(String holder, Runnable onLost) {
        return lock.tryLock(holder, onLost);
    }

    @Override
    public boolean isLockInDoubt() {
        return lock.isInDoubt();
    }

    @Override
    public Optional<String> holder() {
        return lock.holder();
    }

    @Override
    public String location() {
        return address.toString();
    }

    @Override
    public void close() {
        lock.close();
        api.close();
    }

    /** Also finishes a batch that was committed and not yet copied into place. */
    private Head catchUp() {
        View view = view("");
        headIndex = view.index();
        partCounts.clear();
        view.values().forEach((key, value) -> partCounts.put(key, partsOf(value)));
        Head current = new Head(view.head().revision(), view.head().keys(), 0);
        if (view.head().stagedParts() > 0) {
            unstage(current, view.staged());
        }
        return current;
    }

    private void spell(Write write, List<Pair> operations) {
        byte[] value = write.value();
        List<byte[]> parts = value == null ? List.of() : split(value);
        Integer earlier = value == null ? partCounts.remove(write.key()) : partCounts.put(write.key(), parts.size());
        for (int part = 0; part < Math.max(parts.size(), requireNonNullElse(earlier, 0)); part++) {
            String key = dataPrefix + write.key() + (part == 0 ? "" : "/_" + part);
            operations.add(part < parts.size() ? Pair.of("set", key).holding(parts.get(part)) : Pair.of("delete", key));
        }
    }

    private void unstage(Head settled, List<Pair> operations) {
        write(operations);
        moveHead(settled, List.of(Pair.of("delete-tree", stagedPrefix)));
    }

    /** Tied to the head as well as the lock, so that an attempt which was given up cannot land later. */
    private void write(List<Pair> operations) {
        for (List<Pair> some : pack(operations)) {
            fenced(
                    headIndex == 0
                            ? Pair.of("check-not-exists", headKey)
                            : Pair.of("check-index", headKey).at(headIndex),
                    some);
        }
    }

    private void moveHead(Head next, List<Pair> operations) {
        headIndex = fenced(Pair.of("cas", headKey).holding(Json.bytes(next)).at(headIndex), operations).stream()
                .filter(pair -> pair.key().equals(headKey))
                .findFirst()
                .orElseThrow()
                .version();
    }

    private List<Pair> fenced(Pair condition, List<Pair> operations) {
        ConsulApi.Transaction result =
                api.transact(Stream.concat(Stream.of(lock.fence(), condition), operations.stream())
                        .toList());
        if (result.failed().contains(0)) {
            throw new StoreException(StoreException.Kind.LOCK_LOST, "its Consul session ended", null);
        }
        if (!result.failed().isEmpty()) {
            throw new StoreException(StoreException.Kind.TRANSIENT, "a transaction was rolled back", null);
        }
        return result.pairs();
    }

    private View view(String prefix) {
        NavigableMap<String, Pair> found = new TreeMap<>();
        api.transact(List.of(
                        Pair.of("get-tree", address.prefix() + "/head/"), Pair.of("get-tree", dataPrefix + prefix)))
                .pairs()
                .forEach(pair -> found.put(pair.key(), pair));
        Pair stored = found.get(headKey);
        // A denied list comes back empty, where a denied get fails.
        if (stored == null && api.get(headKey).isPresent()) {
            throw new StoreException(StoreException.Kind.TRANSIENT, "it changed while it was being read", null);
        }
        Head current = stored == null ? new Head("", 0, 0) : decode(stored.content(), Head.class);
        List<Pair> staged = current.stagedParts() == 0
                ? List.of()
                : decode(
                                join(IntStream.range(0, current.stagedParts())
                                        .mapToObj(part -> found.get(stagedPrefix + part))),
                                Staged.class)
                        .operations();
        staged.forEach(operation ->
                found.compute(operation.key(), (key, old) -> "set".equals(operation.verb()) ? operation : null));
        Map<String, byte[]> values = new TreeMap<>();
        for (String key : found.keySet()) {
            if (key.startsWith(dataPrefix + prefix) && !key.contains("/_")) {
                values.put(
                        key.substring(dataPrefix.length()),
                        join(Stream.iterate(0, part -> part + 1)
                                .map(part -> found.get(part == 0 ? key : key + "/_" + part))));
            }
        }
        if (values.isEmpty()) {
            api.get(dataPrefix + (prefix.isEmpty() || prefix.endsWith("/") ? prefix + "0" : prefix));
        }
        if (prefix.isEmpty() && values.size() != current.keys()) {
            throw damaged("it should hold " + Text.count(current.keys(), "record") + ", and " + values.size()
                    + " can be read");
        }
        return new View(current, stored == null ? 0 : stored.version(), values, staged);
    }

    private static List<List<Pair>> pack(List<Pair> operations) {
        List<List<Pair>> transactions = new ArrayList<>();
        int room = 0;
        for (Pair operation : operations) {
            int size = 120
                    + operation.key().length()
                    + requireNonNullElse(operation.value(), "").length();
            if (size > room || transactions.get(transactions.size() - 1).size() == MAX_OPERATIONS) {
                transactions.add(new ArrayList<>());
                room = MAX_BODY_CHARACTERS;
            }
            transactions.get(transactions.size() - 1).add(operation);
            room -= size;
        }
        return transactions;
    }

    private static int partsOf(byte[] value) {
        return Math.max(1, (value.length + PART_BYTES - 1) / PART_BYTES);
    }

    private static List<byte[]> split(byte[] value) {
        return IntStream.range(0, partsOf(value))
                .mapToObj(part ->
                        Arrays.copyOfRange(value, part * PART_BYTES, Math.min(value.length, (part + 1) * PART_BYTES)))
                .toList();
    }

    /** Up to the first that is missing. */
    private static byte[] join(Stream<@Nullable Pair> parts) {
        ByteArrayOutputStream whole = new ByteArrayOutputStream();
        parts.takeWhile(Objects::nonNull)
                .forEach(part -> whole.writeBytes(requireNonNull(part).content()));
        return whole.toByteArray();
    }

    private static <T> T decode(byte[] json, Class<T> type) {
        try {
            return Json.read(json, type);
        } catch (IOException e) {
            throw damaged("its head cannot be read");
        }
    }

    private static StoreException damaged(String how) {
        return new StoreException(
                StoreException.Kind.PERMANENT,
                how
                        + ". Let the token read the whole prefix; if keys were deleted, delete the rest and run `muster up`, which rebuilds them from the nodes",
                null);
    }
}
