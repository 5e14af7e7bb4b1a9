package muster.coordinator.pki;

import java.util.List;
import muster.coordinator.model.Keying;

/** All that one key gives for one cluster. */
public record ClusterKeys(
        String cluster, Authority authority, Tokens tokens, Sealer sealer, SigningKey deliveries, Issuers issuers) {
    public static ClusterKeys derive(MasterKey master, String cluster) {
        return new ClusterKeys(
                cluster,
                new Authority(master, cluster),
                new Tokens(master, cluster),
                new Sealer(master, cluster),
                new SigningKey(master, cluster, "delivery"),
                new Issuers(cluster, List.of(master), master));
    }

    public Keying keying() {
        return new Keying(List.of(), issuers.digest());
    }
}
