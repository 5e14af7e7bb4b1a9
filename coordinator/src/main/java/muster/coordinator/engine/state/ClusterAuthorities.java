package muster.coordinator.engine.state;

import static java.util.Objects.requireNonNullElse;

import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import muster.coordinator.model.Authorities;
import muster.coordinator.model.CertificateStamp;
import muster.coordinator.model.Owner;
import muster.coordinator.model.Value;
import muster.protocol.util.Json;

/** Which {@link Authorities} the cluster has. Each member keeps that, so it outlives the store. */
public record ClusterAuthorities(Cluster cluster) {
    // Kept among the outputs. No reference can name it.
    static final String KEY = "authorities.scope";

    public Authorities current() {
        return among(cluster.nodes().witnesses().toList());
    }

    private Authorities among(List<Node> witnesses) {
        return witnesses.stream()
                .flatMap(node -> Stream.ofNullable(node.log().values().get(KEY)))
                .findFirst()
                .map(value -> parse(value.text()))
                .or(() -> witnesses.stream().findFirst().map(this::unrecordedOn))
                .orElseGet(() -> Authorities.of(workspace()));
    }

    /** Empty while no member is known. */
    public Optional<Authorities> ofMembers() {
        return cluster.nodes().witnesses().findAny().map(unused -> current());
    }

    /** As {@link Authorities#digestWith}. */
    public String digest() {
        return current().digestWith(cluster.keying());
    }

    /** @param joining it has just been enlisted, and so is no witness yet */
    public void record(Node node, boolean joining) {
        if (!node.log().values().containsKey(KEY)) {
            Authorities known = among(cluster.nodes()
                    .witnesses()
                    .filter(witness -> !(joining && witness.equals(node)))
                    .toList());
            node.log().putValues(Map.of(KEY, Value.open(Json.text(known))));
        }
    }

    /** A key that no certificate of this member has to do with yet is free to have the workspace's own. */
    private Authorities unrecordedOn(Node member) {
        List<String> trusted = cluster.keying().trusted();
        boolean usesAll = CertificateStamp.allIn(member.log().values())
                .anyMatch(stamp -> stamp.issuers().equals(cluster.keying().issuers()));
        return new Authorities(
                workspace(), usesAll ? trusted : trusted.stream().limit(1).toList());
    }

    private String workspace() {
        Owner owner = cluster.owner();
        return owner != null
                ? owner.workspace()
                : requireNonNullElse(cluster.goal().lineage().selected(), Authorities.DEFAULT_WORKSPACE);
    }

    private static Authorities parse(String json) {
        try {
            return Json.read(json, Authorities.class);
        } catch (IOException e) {
            throw new IllegalStateException("a sealed record is malformed", e);
        }
    }
}
