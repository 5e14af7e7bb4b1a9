package muster.coordinator.pki;

import static java.util.Objects.requireNonNull;

import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import muster.coordinator.model.Keying;
import muster.coordinator.model.Origin;
import muster.coordinator.model.RotationStage;
import muster.protocol.Grant;
import muster.protocol.tls.Credential;
import muster.protocol.tls.Identity;
import muster.protocol.tls.Tls;

/** All that a key file gives for one cluster. During a rotation, what signs and seals depends on the stage. */
public final class ClusterKeys {
    private record Earlier(ClusterKeys keys, Set<String> kept) {
        Origin.Standing standingOf(Grant grant) {
            return kept.contains(Keyring.markOf(grant, true))
                    ? Origin.Standing.KEPT
                    : kept.contains(Keyring.markOf(grant, false))
                            ? Origin.Standing.KEPT_UNLISTED
                            : Origin.Standing.RETIRED;
        }
    }

    private final String cluster;
    private final Keyring ring;
    private final Authority authority;
    private final List<Authority> trusted;
    private final Tokens tokens;
    private final Sealer sealer;
    private final SigningKey deliveries;
    private final Issuers issuers;
    private final List<Earlier> retired;

    private ClusterKeys(Keyring ring, String cluster) {
        this.cluster = cluster;
        this.ring = ring;
        MasterKey next = ring.stageOf(cluster)
                .map(stage -> requireNonNull(ring.rotation()).next())
                .orElse(null);
        List<MasterKey> both = next == null ? List.of(ring.key()) : List.of(ring.key(), next);
        int signing = isResealing() ? 1 : 0;
        trusted = both.stream().map(key -> new Authority(key, cluster)).toList();
        authority = trusted.get(signing);
        sealer = new Sealer(signing == 0 ? List.of(ring.key()) : List.of(both.get(1), ring.key()), cluster);
        issuers = new Issuers(cluster, both, both.get(signing));
        tokens = new Tokens(ring.key(), cluster);
        deliveries = new SigningKey(ring.key(), cluster, "delivery");
        retired = ring.retired().stream()
                .map(earlier -> new Earlier(derive(earlier.key(), cluster), Set.copyOf(earlier.kept())))
                .toList();
    }

    public static ClusterKeys derive(MasterKey master, String cluster) {
        return derive(Keyring.of(master), cluster);
    }

    public static ClusterKeys derive(Keyring ring, String cluster) {
        return new ClusterKeys(ring, cluster);
    }

    public String cluster() {
        return cluster;
    }

    /** The one that signs. */
    public Authority authority() {
        return authority;
    }

    public Tokens tokens() {
        return tokens;
    }

    public Sealer sealer() {
        return sealer;
    }

    public SigningKey deliveries() {
        return deliveries;
    }

    public Issuers issuers() {
        return issuers;
    }

    public Optional<RotationStage> stage() {
        return ring.stageOf(cluster);
    }

    public Keying keying() {
        return new Keying(trustedPins(), issuers.digest(), isResealing());
    }

    public List<String> trustedPins() {
        return trusted.stream().map(Authority::pin).toList();
    }

    /** Those of the retired keys too. */
    public List<String> everyPin() {
        return Stream.concat(
                        retired.stream().map(earlier -> earlier.keys().authority.pin()), trustedPins().stream())
                .toList();
    }

    /** Whether this is the pin of a key that came before the one that signs. */
    public boolean hasSucceeded(String pin) {
        return predecessors().stream().anyMatch(earlier -> earlier.pin().equals(pin));
    }

    public Tls tls(Identity.Kind kind) {
        return authority.tls(kind, kind == Identity.Kind.COORDINATOR ? predecessors() : List.of(), trustedPins());
    }

    /** What a coordinator shows, for a time of one's own. */
    public Credential coordinator(Instant from, Instant until) {
        return authority.credential(
                Identity.Kind.COORDINATOR, "coordinator", from, until, authority.successionFrom(predecessors()));
    }

    /**
     * The keys that make this grant's user data.
     *
     * @param dialsOut its machine is told of a coordinator
     */
    public ClusterKeys forUserData(Grant grant, boolean dialsOut) {
        return retired.stream()
                .filter(earlier ->
                        earlier.standingOf(grant) != Origin.Standing.RETIRED && (grant.node() != null || !dialsOut))
                .map(Earlier::keys)
                .findFirst()
                .orElseGet(this::ofKeyAlone);
    }

    /** All that {@link #forUserData} can give. */
    public Stream<ClusterKeys> userDataMakers() {
        return Stream.concat(
                Stream.of(ofKeyAlone()),
                retired.stream().filter(earlier -> !earlier.kept().isEmpty()).map(Earlier::keys));
    }

    /** Empty unless the proof is of a token that one of the keys made for this grant. */
    public Optional<Origin> originOf(Grant grant, String proof, String agentKey, String coordinatorKey) {
        if (tokens.verify(grant, proof, agentKey, coordinatorKey)) {
            return Optional.of(new Origin(trusted.get(0).pin(), grant, Origin.Standing.CURRENT));
        }
        return retired.stream()
                .filter(earlier -> earlier.keys().tokens.verify(grant, proof, agentKey, coordinatorKey))
                .findFirst()
                .map(earlier -> new Origin(earlier.keys().authority.pin(), grant, earlier.standingOf(grant)));
    }

    private ClusterKeys ofKeyAlone() {
        return isResealing() ? derive(ring.key(), cluster) : this;
    }

    private boolean isResealing() {
        return stage().equals(Optional.of(RotationStage.REISSUE));
    }

    private List<Authority> predecessors() {
        return Stream.concat(
                        retired.stream().map(earlier -> earlier.keys().authority),
                        trusted.stream().limit(isResealing() ? 1 : 0))
                .toList();
    }
}
