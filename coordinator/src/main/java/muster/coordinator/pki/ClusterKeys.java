package muster.coordinator.pki;

/** All that one key gives for one cluster. */
public record ClusterKeys(String cluster, Authority authority, Tokens tokens, Sealer sealer, SigningKey deliveries) {
    public static ClusterKeys derive(MasterKey master, String cluster) {
        return new ClusterKeys(
                cluster,
                new Authority(master, cluster),
                new Tokens(master, cluster),
                new Sealer(master, cluster),
                new SigningKey(master, cluster, "delivery"));
    }
}
