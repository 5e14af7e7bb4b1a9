package muster.bench;

import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import muster.e2e.lab.Hosts;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Packages;
import muster.protocol.util.Text;

/** A first {@code up} of booted hosts that have no agent, from the packaged coordinator. */
final class Delivery {
    private static final String PLAN =
            "cluster: lab\nuser_data: 2\nleader: manager\nroles: {manager: {}, worker: {}}\n";

    private Delivery() {}

    static void measure(int count, int runs, Table table) {
        List<Double> seconds = new ArrayList<>();
        for (int run = 0; run < runs; run++) {
            try (Lab lab = Lab.open()) {
                lab.exec(
                                "",
                                "tar",
                                "-xzf",
                                Packages.file("muster-[0-9].*-linux-.*").toString())
                        .ok();
                lab.useMusterOf(lab.path("muster"));
                lab.plan(PLAN);
                Hosts hosts = Hosts.withNoWebServer(lab);
                hosts.keepFirstStartWhole();
                List<String> nodes = IntStream.range(0, count)
                        .mapToObj(index -> (index == 0 ? "m" : "w") + index)
                        .toList();
                for (String node : nodes) {
                    hosts.build(
                            node,
                            lab.muster("user-data", "--role", lab.roleOf(node), "--node", node)
                                    .ok()
                                    .out());
                    hosts.omitDocker(node);
                    hosts.start(node);
                }
                nodes.forEach(node -> hosts.awaitSuccess(
                        node,
                        "grep -q waiting /var/lib/muster-bootstrap/state && test -e /run/cloud-init/result.json"));
                lab.list(nodes.toArray(String[]::new));
                seconds.add(Table.time(() -> lab.up().ok()));
                nodes.forEach(node -> hosts.run(node, "systemctl is-active muster-agent"));
            }
        }
        table.row("`muster up`, delivering to " + Text.count(count, "host"), "%s", Table.spread(seconds));
    }
}
