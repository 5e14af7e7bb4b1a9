package muster.coordinator.engine.member;

import static java.util.Objects.requireNonNullElse;

import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import muster.coordinator.engine.run.Ownership;
import muster.coordinator.engine.run.Run;
import muster.coordinator.model.Authorities;
import muster.coordinator.model.CertificateStamp;
import muster.coordinator.model.Keying;
import muster.coordinator.model.Owner;
import muster.coordinator.model.Value;
import muster.protocol.util.Json;

/** Which {@link Authorities} the cluster has. Each member keeps that, so it outlives the store. */
public record ClusterAuthorities(Run run, Nodes nodes, Keying keying, Ownership ownership) {
    // Kept among the outputs. No reference can name it.
    static final String KEY = "authorities.scope";

    public Authorities current() {
        return nodes.witnesses()
                .flatMap(node -> Stream.ofNullable(node.log().values().get(KEY)))
                .findFirst()
                .map(value -> parse(value.text()))
                .or(() -> nodes.witnesses().findFirst().map(this::unrecordedOn))
                .orElseGet(() -> Authorities.of(workspace()));
    }

    /** Empty while no member is known. */
    public Optional<Authorities> ofMembers() {
        return nodes.witnesses().findAny().map(unused -> current());
    }

    /** As {@link Authorities#digestWith}. */
    public String digest() {
        return current().digestWith(keying);
    }

    /** For a member that has none on record. */
    public void record(Node node) {
        if (!node.log().values().containsKey(KEY)) {
            node.log().putValues(Map.of(KEY, Value.open(Json.text(current()))));
        }
    }

    /** Before the node is enlisted, or it would count as a member that has none on record. */
    public void recordAnew(Node node) {
        node.log().dropValue(KEY);
        record(node);
    }

    /** A key that no certificate of this member has to do with yet is free to have the workspace's own. */
    private Authorities unrecordedOn(Node member) {
        List<String> trusted = keying.trusted();
        boolean usesAll = CertificateStamp.allIn(member.log().values())
                .anyMatch(stamp -> stamp.issuers().equals(keying.issuers()));
        return new Authorities(
                workspace(), usesAll ? trusted : trusted.stream().limit(1).toList());
    }

    private String workspace() {
        Owner owner = ownership.owner();
        return owner != null
                ? owner.workspace()
                : requireNonNullElse(run.goal().lineage().selected(), Authorities.DEFAULT_WORKSPACE);
    }

    private static Authorities parse(String json) {
        try {
            return Json.read(json, Authorities.class);
        } catch (IOException e) {
            throw new IllegalStateException("a sealed record is malformed", e);
        }
    }
}
