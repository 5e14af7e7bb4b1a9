package muster.coordinator.pki;

/** All that one key gives for one cluster. */
public record ClusterKeys(String cluster, Authority authority, Tokens tokens, Sealer sealer) {
    public static ClusterKeys derive(MasterKey master, String cluster) {
        return new ClusterKeys(
                cluster, new Authority(master, cluster), new Tokens(master, cluster), new Sealer(master, cluster));
    }
}
