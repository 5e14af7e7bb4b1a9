package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Base64;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Needs;
import muster.e2e.lab.Run;
import org.bouncycastle.crypto.params.X25519PrivateKeyParameters;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The examples that need no cloud, as they are written. */
class ExamplesTest {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void eachNodeOfAMeshNamesEveryOtherAsTheyComeAndGo() {
        Needs.programs("openssl", "python3");
        copy("mesh", "muster.yaml", "interface.conf", "key-pair.sh", "peers.py");
        lab.boot("a", "b", "c");
        for (List<String> nodes : List.of(List.of("a", "b"), List.of("a", "b", "c"), List.of("b", "c"))) {
            lab.write(
                    "nodes.yaml",
                    nodes.stream()
                            .map(node -> "%s: {role: peer, address: %s, vars: {tunnel_ip: %s, folder: on-%1$s}}\n"
                                    .formatted(node, lab.address(node), tunnelOf(node)))
                            .collect(Collectors.joining()));
            Run up = lab.up("--prune", "--var", "start=no").ok();
            for (String node : nodes) {
                String peers = nodes.stream()
                        .filter(other -> !other.equals(node))
                        .map(other -> "\n# %s\n[Peer]\nPublicKey = %s\nEndpoint = %s:51820\nAllowedIPs = %s/32\n"
                                .formatted(other, publicKeyOf(other), lab.address(other), tunnelOf(other)))
                        .collect(Collectors.joining());
                assertThat(lab.read("on-" + node + "/wg0.conf"))
                        .startsWith("[Interface]\nAddress = " + tunnelOf(node))
                        .endsWith("private.key\"\n" + peers);
                assertThat(up.all())
                        .doesNotContain(lab.read("on-" + node + "/private.key").strip());
            }
        }
        assertThat(lab.up("--dry-run", "--var", "start=no").ok().out()).contains("Nothing");
    }

    /** The stand-ins show the order alone, and nothing of k3s itself. */
    @Test
    void aNewVersionOfK3sDrainsEachNodeAndReachesTheServersFirst() {
        copy("k3s", "muster.yaml");
        lab.plan(lab.read("muster.yaml")
                .replace("/var/lib/rancher", "var")
                .replace("/etc/rancher/k3s/k3s.yaml", "var/k3s/server/token"));
        lab.write("var/k3s/server/token", "server-token");
        lab.write("install.sh", "echo $1 >version-$MUSTER_NODE; echo install $MUSTER_NODE >>ran\n");
        Stream.of("k3s-install.sh", "systemctl").forEach(program -> lab.write("bin/" + program, "#!/bin/sh\n"));
        lab.write("bin/k3s", """
                #!/bin/sh
                case $2 in
                  create) echo agent-token ;;
                  get) [ -z "$MUSTER_PEER_NODE" ] || cat "version-$MUSTER_PEER_NODE" ;;
                  drain | uncordon) echo "$2 $3" >>ran ;;
                  label | taint) echo "$*" >>ran ;;
                esac
                """);
        lab.exec("", "chmod", "-R", "+x", "bin").ok();
        lab.env("PATH", lab.path("bin") + ":" + System.getenv("PATH"));
        lab.write(
                "nodes.yaml",
                "s1: {role: server, address: %s}\na1: {role: agent, address: %s, vars: {labels: zone=a disk=ssd, taints: 'gpu=true:NoSchedule'}}\n"
                        .formatted(lab.address("s1"), lab.address("a1")));
        lab.configure("a1", "agent", "a1");
        lab.boot("s1", "a1");
        lab.up().ok();
        assertThat(lab.ran())
                .contains(
                        "kubectl label --overwrite node a1 -- zone=a disk=ssd",
                        "kubectl taint --overwrite node a1 -- gpu=true:NoSchedule")
                .noneMatch(line -> line.startsWith("drain"));
        lab.delete("ran");
        lab.up("--var", "version=v1.32.0+k3s1").ok();
        assertThat(lab.ran())
                .containsExactly("drain s1", "install s1", "uncordon s1", "drain a1", "install a1", "uncordon a1");
    }

    private void copy(String example, String... files) {
        Stream.of(files).forEach(file -> lab.write(file, Lab.source("examples/" + example + "/" + file)));
    }

    private static String tunnelOf(String node) {
        return "10.99.0." + (int) node.charAt(0);
    }

    /** Worked out from the private key that WireGuard would load. */
    private String publicKeyOf(String node) {
        X25519PrivateKeyParameters key = new X25519PrivateKeyParameters(Base64.getDecoder()
                .decode(lab.read("on-" + node + "/private.key").strip()));
        return Base64.getEncoder().encodeToString(key.generatePublicKey().getEncoded());
    }
}
