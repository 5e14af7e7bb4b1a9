package muster.coordinator.engine.run;

import static java.util.Collections.unmodifiableSet;

import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import muster.coordinator.model.Cause;
import muster.coordinator.model.IssuedCertificate;
import muster.coordinator.model.Snapshot;

/** The keys, tokens and viewers that are refused, and whether this store can know them all yet. */
public final class Revoked {
    /** What fits in a roster. */
    private static final int CERTIFICATES_KEPT = 2_000;

    private static final String LEFT_OUT = "left-out/";

    private final Outbox outbox;
    private final Set<String> keys = new LinkedHashSet<>();
    private final Set<String> names = new TreeSet<>();
    private final Set<IssuedCertificate> certificates = new LinkedHashSet<>();
    private final Map<String, List<String>> serialsByAuthority = new HashMap<>();
    private boolean rebuilding;
    private boolean leadersTried;

    public Revoked(Snapshot snapshot, Outbox outbox) {
        this.outbox = outbox;
        keys.addAll(snapshot.revokedKeys());
        names.addAll(snapshot.cluster().revokedNames());
        rebuilding = snapshot.cluster().rebuilding();
        certificates.addAll(snapshot.cluster().revokedCertificates());
    }

    /** Oldest first. */
    public Set<String> keys() {
        return unmodifiableSet(keys);
    }

    /** As {@code token/NAME}, {@code viewer/NAME} and {@code left-out/KEY}. */
    public Set<String> names() {
        return unmodifiableSet(names);
    }

    /** A recovery has left this key's machine out while it was away, so it never ran its leave hooks. */
    public boolean isLeftOut(String key) {
        return names.contains(LEFT_OUT + key);
    }

    public void noteLeftOut(String key) {
        addNames(List.of(LEFT_OUT + key));
    }

    public boolean hasToken(String name) {
        return names.contains("token/" + name);
    }

    /** The store began empty, and too few leaders have been heard to know what was revoked. */
    public boolean isRebuilding() {
        return rebuilding;
    }

    /** This process has tried every leader once. Any of them may know more than an old store does. */
    public boolean wereLeadersTried() {
        return leadersTried;
    }

    /** Until then, nobody is given a secret or a file, and nobody joins. */
    public boolean areAllKnown() {
        return leadersTried && !rebuilding;
    }

    public void addKey(String key) {
        if (keys.add(key)) {
            outbox.storeRevoked(key);
            outbox.outdateRoster();
        }
    }

    /** Returns whether any is news. */
    public boolean addNames(Collection<String> more) {
        boolean news = names.addAll(more);
        if (news) {
            outbox.outdateRoster();
            outbox.storeCluster();
        }
        return news;
    }

    /** Those of nodes that are out, the oldest first. */
    public List<IssuedCertificate> certificates() {
        return List.copyOf(certificates);
    }

    /** In order. */
    public List<String> serialsOf(String authority) {
        return serialsByAuthority.computeIfAbsent(
                authority,
                unused -> certificates.stream()
                        .filter(certificate -> certificate.authority().equals(authority))
                        .map(IssuedCertificate::serial)
                        .sorted()
                        .toList());
    }

    /** Returns whether any is news. */
    public boolean addCertificates(List<IssuedCertificate> more, long now) {
        if (!certificates.addAll(
                more.stream().filter(certificate -> certificate.expires() > now).toList())) {
            return false;
        }
        certificates.removeIf(certificate -> certificate.expires() <= now);
        certificates().stream()
                .limit(Math.max(0, certificates.size() - CERTIFICATES_KEPT))
                .forEach(certificates::remove);
        serialsByAuthority.clear();
        outbox.outdateRoster();
        outbox.storeCluster();
        return true;
    }

    public void noteLeadersTried() {
        leadersTried = true;
        outbox.storeCluster();
    }

    /** The store's members were another cluster's. */
    public void noteEmptied() {
        rebuilding = true;
        leadersTried = false;
        outbox.storeCluster();
    }

    public void noteRebuilt() {
        rebuilding = false;
        outbox.outdateRoster();
        outbox.storeCluster();
    }

    /** For whatever may not go on until they {@link #areAllKnown}. */
    public PhaseResult awaitAll(String leader) {
        return leadersTried
                ? PhaseResult.of(
                        PhaseResult.Kind.AWAITS_LEADER,
                        Cause.LEADERS,
                        "this store is new, so it waits to learn what was revoked from each " + leader)
                : PhaseResult.preparing("trying to reach every " + leader + " first");
    }
}
