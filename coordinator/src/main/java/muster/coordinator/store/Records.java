package muster.coordinator.store;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.UUID;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.MusterException;
import muster.coordinator.migrate.Format1;
import muster.coordinator.model.AuditEvent;
import muster.coordinator.model.ClusterRecord;
import muster.coordinator.model.Decision;
import muster.coordinator.model.EventPage;
import muster.coordinator.model.Goal;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.Snapshot;
import muster.coordinator.model.Viewer;
import muster.coordinator.pki.ClusterKeys;
import muster.coordinator.plan.PlanSource;
import muster.protocol.util.Json;
import muster.protocol.util.Text;

/** A cluster's records in a store: each sealed under its own key, beside one plain record of whose store it is. */
public final class Records {
    public static final int FORMAT = 2;

    /** What a coordinator that takes over carries on with. */
    public record Intent(Goal.Mode mode, boolean prune, String run, String by) {}

    /**
     * Digests of servers' own plan and node files.
     *
     * @param digests what each server had when it was last active
     * @param adopted those that have been the cluster's plan, the latest last
     */
    public record ServerFiles(Map<String, String> digests, List<String> adopted) {
        public static final ServerFiles NONE = new ServerFiles(Map.of(), List.of());
        private static final int KEPT = 100;

        /** Files that no server has used, or that this one has gone back to. A standby's old copy is neither. */
        public boolean isEdit(String server, String digest) {
            boolean latest =
                    !adopted.isEmpty() && adopted.get(adopted.size() - 1).equals(digest);
            return !adopted.contains(digest) || (!latest && !digest.equals(digests.getOrDefault(server, digest)));
        }

        /** This server's own files were edited back to some that have been the cluster's before. */
        public boolean isReturnTo(String server, String digest) {
            return adopted.contains(digest) && isEdit(server, digest);
        }

        public ServerFiles after(String server, String digest) {
            Map<String, String> seen = new TreeMap<>(digests.size() < KEPT ? digests : Map.of());
            seen.put(server, digest);
            return new ServerFiles(
                    seen,
                    isEdit(server, digest)
                            ? Stream.concat(adopted.stream().skip(adopted.size() < KEPT ? 0 : 1), Stream.of(digest))
                                    .toList()
                            : adopted);
        }
    }

    private record Label(int version, String cluster, String caPin) {}

    private record Version(int version) {}

    /** The latest events of one kind, in pages that are written over in turn. */
    private final class Ring {
        private final String prefix;
        private final int pages;
        private EventPage page = new EventPage(0, List.of());

        Ring(String prefix, int pages) {
            this.prefix = prefix;
            this.pages = pages;
        }

        void load(Store.Entry entry) {
            EventPage read = open(entry, EventPage.class);
            page = read.number() >= page.number() ? read : page;
        }

        void add(AuditEvent event) {
            page = page.events().size() < PAGE_EVENTS
                    ? new EventPage(
                            page.number(),
                            Stream.concat(page.events().stream(), Stream.of(event))
                                    .toList())
                    : new EventPage(page.number() + 1, List.of(event));
            put(prefix + page.number() % pages, page);
        }

        Stream<AuditEvent> read() {
            return store.list(prefix).stream()
                    .map(entry -> open(entry, EventPage.class))
                    .sorted(Comparator.comparingLong(EventPage::number))
                    .flatMap(read -> read.events().stream());
        }
    }

    static final String LABEL = "muster";
    private static final String VIEWERS = "viewer/";
    private static final int PAGE_EVENTS = 20;

    private final Store store;
    private final ClusterKeys keys;
    private final Map<String, Optional<Object>> pending = new LinkedHashMap<>();
    private final Ring trail = new Ring("events/", 250);
    /** Apart, since anyone who can reach the port can cause them, and must not push the rest out. */
    private final Ring refusals = new Ring("refusals/", 100);

    private String revision = "";
    private int format = FORMAT;
    private boolean labelled;
    private List<Store.Entry> toReseal = List.of();

    public Records(Store store, ClusterKeys keys) {
        this.store = store;
        this.keys = keys;
    }

    /** Whose store it says that it is. */
    public static Optional<String> clusterIn(Store store) {
        return store.get(LABEL)
                .flatMap(label -> Json.fields(new String(label, UTF_8)))
                .map(fields -> fields.get("cluster"));
    }

    /** Fails, touching nothing, on a store of another key or cluster or of a newer format. */
    public Snapshot load() {
        revision = store.revision();
        List<Store.Entry> entries = store.list("");
        checkLabel(
                entries.stream()
                        .filter(entry -> entry.key().equals(LABEL))
                        .findFirst()
                        .map(Store.Entry::value),
                entries.isEmpty());
        toReseal = labelled ? List.of() : entries;
        ClusterRecord cluster = ClusterRecord.blank(UUID.randomUUID().toString());
        List<NodeRecord> nodes = new ArrayList<>();
        TreeMap<String, String> revoked = new TreeMap<>();
        for (Store.Entry entry : entries) {
            switch (entry.key().split("/", 2)[0]) {
                case "cluster" -> cluster = open(entry, ClusterRecord.class);
                case "node", "former" -> nodes.add(open(entry, NodeRecord.class));
                case "revoked" -> {
                    String key = entry.key().substring("revoked/".length());
                    revoked.put(String.format("%020d", open(entry, Long.class)) + key, key);
                }
                case StoreMove.NOTE ->
                    throw MusterException.refused("the store at " + store.location() + " was moved. Use --store "
                            + Text.printable(new String(entry.value(), UTF_8)));
                case "events" -> trail.load(entry);
                case "refusals" -> refusals.load(entry);
                default -> {}
            }
        }
        Snapshot stored = new Snapshot(cluster, nodes, List.copyOf(revoked.values()));
        try {
            return format < FORMAT ? Format1.withGoal(stored, get("plan", PlanSource.class)) : stored;
        } catch (IOException e) {
            throw unreadable("cluster", e);
        }
    }

    /** The last 5,000 or so, and the last 2,000 refusals. */
    public List<AuditEvent> events() {
        checkLabel(store.get(LABEL), true);
        Deque<AuditEvent> refused = refusals.read().collect(Collectors.toCollection(ArrayDeque::new));
        List<AuditEvent> all = new ArrayList<>();
        trail.read().forEach(event -> {
            while (!refused.isEmpty() && refused.getFirst().at() < event.at()) {
                all.add(refused.removeFirst());
            }
            all.add(event);
        });
        all.addAll(refused);
        return all;
    }

    public <T> Optional<T> get(String key, Class<T> type) {
        return store.get(key).map(bytes -> open(new Store.Entry(key, bytes), type));
    }

    /** By name. */
    public List<Viewer> viewers() {
        return store.list(VIEWERS).stream()
                .map(entry -> open(entry, Viewer.class))
                .toList();
    }

    /** As {@link #put}, unless a credential of that name and authority is known to last longer. */
    public void note(Viewer viewer) {
        String key = Store.checkKey(VIEWERS + viewer.name());
        if (get(key, Viewer.class)
                .filter(known -> known.issuer().equals(viewer.issuer()) && known.expires() >= viewer.expires())
                .isEmpty()) {
            put(key, viewer);
        }
    }

    /** Is written with the next decision. */
    public void put(String key, Object value) {
        pending.put(key, Optional.of(value));
    }

    public void commit(Decision decision, long now) {
        decision.deleted().forEach(id -> pending.put(id, Optional.empty()));
        decision.nodes().forEach(node -> put(node.id(), node));
        decision.revokedKeys().forEach(key -> put("revoked/" + key, now));
        Optional.ofNullable(decision.cluster()).ifPresent(cluster -> put("cluster", cluster));
        decision.events().forEach(event -> (event.kind().equals("refused") ? refusals : trail).add(event));
        if (pending.isEmpty()) {
            return;
        }
        List<Store.Write> writes = new ArrayList<>();
        if (!labelled || format < FORMAT) {
            writes.add(new Store.Write(
                    LABEL,
                    Json.bytes(
                            new Label(FORMAT, keys.cluster(), keys.authority().pin()))));
        }
        // In the same batch as the label, so that a store is never half of each key.
        toReseal.stream()
                .filter(entry -> !entry.key().equals(LABEL) && !pending.containsKey(entry.key()))
                .map(this::resealed)
                .forEach(writes::add);
        pending.forEach((key, value) -> writes.add(new Store.Write(
                key, value.map(record -> keys.sealer().seal(key, record)).orElse(null))));
        String next = UUID.randomUUID().toString();
        if (!store.commit(new Store.Batch(revision, next, writes))) {
            throw new StoreException(StoreException.Kind.LOCK_LOST, "someone else has written to it", null);
        }
        revision = next;
        format = FORMAT;
        labelled = true;
        toReseal = List.of();
        pending.clear();
    }

    private void checkLabel(Optional<byte[]> stored, boolean mayBeEmpty) {
        String where = "the store at " + store.location();
        if (stored.isEmpty()) {
            if (!mayBeEmpty) {
                throw MusterException.refused(
                        where + " holds data that is not Muster's. Choose an empty place with --store");
            }
            return;
        }
        try {
            format = Json.read(stored.get(), Version.class).version();
            if (format > FORMAT) {
                throw MusterException.refused(where + " is in format " + format
                        + ", from a newer muster. Upgrade this one; nothing was changed");
            }
            Label label = Json.read(stored.get(), Label.class);
            if (!label.cluster().equals(keys.cluster())) {
                throw MusterException.refused(
                        where + " is for the cluster '" + Text.printable(label.cluster()) + "', not '" + keys.cluster()
                                + "'. Give each cluster its own --store; or, if that name was a mistake, move this store aside");
            }
            if (keys.hasSucceeded(label.caPin())) {
                if (keys.trustedPins().contains(label.caPin())) {
                    return;
                }
                throw MusterException.refused(
                        "wrong key: " + where
                                + " was written before `muster rotate-key`. Use the store that it ran with; or move this one aside, and `muster up` rebuilds it from the nodes");
            }
            if (!label.caPin().equals(keys.authority().pin())) {
                throw MusterException.refused("wrong key: " + where
                        + " was written with another. Use that key, or another --store; nothing was changed");
            }
            labelled = true;
        } catch (IOException e) {
            throw unreadable(LABEL, e);
        }
    }

    private <T> T open(Store.Entry entry, Class<T> type) {
        try {
            return keys.sealer().open(entry.key(), entry.value(), type);
        } catch (IOException e) {
            throw unreadable(entry.key(), e);
        }
    }

    private Store.Write resealed(Store.Entry entry) {
        try {
            return new Store.Write(entry.key(), keys.sealer().reseal(entry.key(), entry.value()));
        } catch (IOException e) {
            throw unreadable(entry.key(), e);
        }
    }

    private StoreException unreadable(String key, IOException e) {
        return new StoreException(
                StoreException.Kind.PERMANENT,
                "cannot read the record " + key + ": " + e.getMessage()
                        + ". Restore the store, or move it aside and run `muster up`, which rebuilds it from the nodes",
                e);
    }
}
