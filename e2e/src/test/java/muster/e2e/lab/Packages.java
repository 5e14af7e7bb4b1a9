package muster.e2e.lab;

import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/** What {@code scripts/package} makes, once for all tests. Its main method is the web server that hosts fetch from. */
public final class Packages {
    private static final Path FOLDER =
            Path.of(System.getProperty("muster.dist", "target/dist")).toAbsolutePath();
    private static List<String> sums;

    private Packages() {}

    public static void main(String[] args) throws IOException {
        HttpServer server = HttpServer.create(new InetSocketAddress(args[0], 80), 0);
        Set<InetAddress> turnedAway = ConcurrentHashMap.newKeySet();
        server.createContext("/", exchange -> {
            try (exchange) {
                // Each host's first request fails, so that only one that retries gets its agent.
                if (turnedAway.add(exchange.getRemoteAddress().getAddress())) {
                    exchange.sendResponseHeaders(503, -1);
                } else {
                    exchange.sendResponseHeaders(200, 0);
                    Files.copy(
                            Path.of(args[1])
                                    .resolve(Path.of(exchange.getRequestURI().getPath())
                                            .getFileName()),
                            exchange.getResponseBody());
                }
            }
        });
        server.start();
        System.out.println("serving");
    }

    static void serve(Lab lab) {
        lab.exec(
                        "",
                        Lab.JAVA,
                        "-Xmx32m",
                        "-cp",
                        Lab.ROOT.resolve("e2e/target/test-classes").toString(),
                        Packages.class.getName(),
                        Subnet.HUB_ADDRESS,
                        FOLDER.toString())
                .awaitOutput("serving");
    }

    public static Path file(String pattern) {
        return FOLDER.resolve(line(pattern).substring(66));
    }

    /** The agent's tarball, without the minute that the other packages take. */
    static String agentAlone() {
        Needs.programs("dpkg");
        return Run.of(
                        "sh",
                        "-ec",
                        "cd \"$0\"; scripts/agent-archive linux-$(dpkg --print-architecture) $(bin/muster --version | cut -d ' ' -f 2)",
                        Lab.ROOT.toString())
                .ok()
                .out()
                .strip();
    }

    public static String sha256(String pattern) {
        return line(pattern).substring(0, 64);
    }

    private static synchronized String line(String pattern) {
        Needs.programs("dpkg-deb");
        if (sums == null) {
            sums = Run.of(Lab.PROGRAMS.resolve("scripts/package").toString(), FOLDER.toString())
                    .ok()
                    .out()
                    .lines()
                    .toList();
        }
        return sums.stream()
                .filter(line -> line.substring(66).matches(pattern))
                .findFirst()
                .orElseThrow();
    }
}
