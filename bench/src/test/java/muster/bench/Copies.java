package muster.bench;

import java.io.IOException;
import java.util.List;
import java.util.Random;
import muster.e2e.lab.Lab;

/** Files to a node and from it, by {@code scp} and by a whole {@code muster up} with a new agent. */
final class Copies {
    private static final int SMALL_BYTES = 2_000;

    private record Kind(String title, String step, String source, boolean toNode) {}

    private Copies() {}

    static void measure(Bench.Sizes sizes, Table table) throws IOException {
        try (Lab lab = Bench.openLab()) {
            Nodes nodes = new Nodes(lab, 0, 0);
            nodes.shell("head -c " + sizes.fileMegabytes() + "M /dev/urandom >large");
            Random random = new Random(1);
            for (int number = 0; number < sizes.smallFiles(); number++) {
                StringBuilder text = new StringBuilder();
                random.ints(SMALL_BYTES, 'a', 'z').forEach(text::appendCodePoint);
                lab.write("small/" + number / 100 + "/" + number, text.toString());
            }
            String large = "a file of " + sizes.fileMegabytes() + " MiB";
            for (Kind kind : List.of(
                    new Kind(large + ", to a node", "file: copy, source: large", "large", true),
                    new Kind(large + ", from a node", "fetch: large, to: copy", "large", false),
                    new Kind(
                            sizes.smallFiles() + " small files, to a node",
                            "file: copy, source: small",
                            "small",
                            true))) {
                measure(nodes, kind, sizes.runs(), table);
            }
        }
    }

    private static void measure(Nodes nodes, Kind kind, int runs, Table table) {
        nodes.lab.plan("cluster: lab\nroles: {manager: {}}\nsetup: [{" + kind.step() + "}]\n");
        String there = "\"" + nodes.address("m1") + ":$PWD/";
        String scp = "scp -qr -F ssh_config "
                + (kind.toNode() ? kind.source() + " " + there + "copy\"" : there + kind.source() + "\" copy");
        Contest contest = new Contest(
                kind.title(),
                () -> nodes.shell("rm -rf copy; sync -f ."),
                () -> nodes.shell("diff -rq " + kind.source() + " copy"));
        for (int run = 0; run < runs; run++) {
            contest.time("`scp`", () -> nodes.shell(scp));
            nodes.withAgents(() -> contest.timeUp(nodes));
        }
        contest.report(table, 1);
    }
}
