package muster.bench;

import java.io.IOException;
import java.util.Collections;
import java.util.List;
import java.util.stream.Stream;
import muster.e2e.lab.Lab;

/** Runs the parts named, or all, and prints a row of Markdown for each figure. */
public final class Bench {
    /** How much to do. */
    record Sizes(
            List<Integer> followers,
            List<Integer> roundTrips,
            int runs,
            int idleSeconds,
            int steps,
            int fileMegabytes,
            int smallFiles,
            List<Integer> crowds) {
        static final Sizes FULL = new Sizes(
                numbers("followers", "10,50"),
                numbers("roundTrips", "0,50"),
                Integer.getInteger("runs", 5),
                Integer.getInteger("idleSeconds", 60),
                Integer.getInteger("steps", 10_000),
                Integer.getInteger("fileMegabytes", 512),
                Integer.getInteger("smallFiles", 5_000),
                numbers("crowds", "1000,10000"));

        private static List<Integer> numbers(String property, String standard) {
            return Stream.of(System.getProperty(property, standard).split(","))
                    .map(Integer::valueOf)
                    .toList();
        }
    }

    /** One leader makes a random token, and each follower writes it to a file. */
    static final String PLAN = """
        cluster: lab
        leader: manager
        roles:
          manager: {count: 1}
          worker: {}
        init:
          - run: od -An -N16 -tx1 /dev/urandom | tr -d ' ' | tee token
            output: token
        join:
          - run: echo "$TOKEN" >"out/$MUSTER_NODE"
            env: {TOKEN: "${init.token}"}
        """;

    static final List<String> PARTS = List.of("peers", "steps", "check", "agent", "file", "scale");

    /** It boots hosts, which needs root, and so runs only if it is named. */
    private static final String DELIVERY = "delivery";

    private Bench() {}

    public static void main(String[] args) throws Exception {
        if (!Stream.of(args).allMatch(part -> PARTS.contains(part) || part.equals(DELIVERY))) {
            System.err.println("The parts are: " + String.join(", ", PARTS) + ", " + DELIVERY);
            System.exit(2);
        }
        System.out.println(Runtime.getRuntime().availableProcessors() + " cores, Java " + Runtime.version()
                + "\n\n| Measure | Result |\n|---|---|");
        run(args.length == 0 ? PARTS : List.of(args), Sizes.FULL, new Table(System.out::println));
    }

    /** With the programs' own settings, where the tests' labs turn the agent's warm-up off. */
    static Lab openLab() throws IOException {
        Lab lab = Lab.open();
        lab.env("MUSTER_JAVA_OPTS", System.getProperty("javaOptions", ""));
        lab.usePackagedAgent();
        return lab;
    }

    static void run(List<String> parts, Sizes sizes, Table table) throws Exception {
        for (int followers : parts.contains("peers") ? sizes.followers() : List.<Integer>of()) {
            for (int roundTrip : sizes.roundTrips()) {
                HandOff.measure(followers, roundTrip, sizes.runs(), table);
            }
        }
        if (parts.contains("steps")) {
            Steps.measure(Collections.min(sizes.followers()), Collections.max(sizes.roundTrips()), sizes.runs(), table);
        }
        for (int hosts : parts.contains(DELIVERY) ? List.of(1, 10) : List.<Integer>of()) {
            Delivery.measure(hosts, sizes.runs(), table);
        }
        if (parts.contains("check")) {
            NothingToDo.measure(Collections.max(sizes.followers()), sizes.runs(), table);
        }
        if (parts.contains("agent")) {
            Footprint.ofAnAgent(sizes, table);
        }
        if (parts.contains("file")) {
            Copies.measure(sizes, table);
            Footprint.ofATransfer(sizes, table);
        }
        for (String store : parts.contains("scale")
                ? System.getProperty("stores", "SQLite,Consul").split(",")
                : new String[0]) {
            for (int crowd : sizes.crowds()) {
                Scale.measure(store, crowd, table);
            }
        }
    }
}
