package muster.e2e;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.DataInputStream;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Relay;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ReachTest {
    @RegisterExtension
    final Lab lab = new Lab();

    /** The node's name resolves at the proxy alone, as behind a bastion. */
    @ParameterizedTest
    @ValueSource(strings = {"socks5", "http"})
    void nodesAreDialledThroughAProxy(String scheme) throws IOException {
        lab.cluster(Lab.PLAN, "m1");
        lab.write("nodes.yaml", "m1: {role: manager, address: m1.invalid}");
        Set<String> asked = ConcurrentHashMap.newKeySet();
        Relay proxy = lab.own(new Relay(client -> {
            asked.add(scheme.equals("http") ? connect(client) : socks(client));
            return new InetSocketAddress(lab.address("m1"), 7423);
        }));
        lab.up("--proxy", scheme + "://" + proxy.address()).ok();
        assertThat(asked).containsExactly("m1.invalid:7423");
        proxy.close();
        assertThat(lab.node("m1", "--proxy", scheme + "://" + proxy.address()).reason())
                .contains("through the proxy");
    }

    @Test
    void ipv6AndHostNamesWork() {
        lab.plan("cluster: lab\nroles: {manager: {}}\nsetup: [{run: echo $MUSTER_ADDRESS >>ran}]\n");
        lab.address("six", "[::1]:0");
        lab.address("named", "localhost:0");
        lab.boot("six", "named");
        lab.write(
                "nodes.yaml",
                "six: {address: '" + lab.agent("six").awaitAfter("listening on ") + "'}\nnamed: {address: '"
                        + lab.agent("named").awaitAfter("listening on ") + "'}");
        lab.up().ok();
        assertThat(lab.ran()).containsExactlyInAnyOrder("::1", "localhost");
    }

    private static String socks(Socket client) throws IOException {
        DataInputStream in = new DataInputStream(client.getInputStream());
        in.readNBytes(in.readNBytes(2)[1]);
        client.getOutputStream().write(new byte[] {5, 0});
        String target = new String(in.readNBytes(in.readNBytes(5)[4]), UTF_8) + ":" + in.readUnsignedShort();
        client.getOutputStream().write(new byte[] {5, 0, 0, 1, 0, 0, 0, 0, 0, 0});
        return target;
    }

    private static String connect(Socket client) throws IOException {
        StringBuilder head = new StringBuilder();
        while (!head.toString().endsWith("\r\n\r\n") && head.length() < 4_096) {
            head.append((char) client.getInputStream().read());
        }
        client.getOutputStream().write("HTTP/1.1 200 OK\r\n\r\n".getBytes(UTF_8));
        return head.toString().split(" ")[1];
    }
}
