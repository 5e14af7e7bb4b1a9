package muster.coordinator.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import muster.agent.AgentMain;
import muster.protocol.util.Threads;

/** The real agent, as a child process that ends when the demo does, however the demo ends. */
public final class DemoAgent {
    private DemoAgent() {}

    public static void main(String[] args) throws InterruptedException {
        Threads.start("parent", () -> {
            try {
                System.in.readAllBytes();
            } catch (IOException ignored) {
                // The demo is gone either way.
            }
            Runtime.getRuntime().halt(0);
        });
        AgentMain.main(args);
    }

    static Process start(Path folder, String node) throws IOException {
        List<String> command = new ArrayList<>(
                List.of(Path.of(System.getProperty("java.home"), "bin", "java").toString()));
        command.addAll(List.of(
                "-XX:+UseSerialGC",
                "-XX:TieredStopAtLevel=1",
                "-Xmx64m",
                "-Xshare:auto",
                "-Xlog:disable",
                "-Dmuster.tls=java",
                "-Dio.netty.allocator.type=unpooled",
                "-Dsun.reflect.inflationThreshold=1000000",
                "-Dio.netty.noUnsafe=true"));
        // The launcher names the class-data archive here, or the list from which it makes one.
        Optional.ofNullable(System.getProperty("muster.classData")).ifPresent(command::add);
        command.addAll(List.of(
                "-cp",
                System.getProperty("java.class.path"),
                DemoAgent.class.getName(),
                "run",
                "--config",
                node + ".json",
                "--state",
                node));
        return new ProcessBuilder(command)
                .directory(folder.toFile())
                .redirectErrorStream(true)
                .start();
    }

    static String addressOf(Process agent) throws IOException {
        BufferedReader log = agent.inputReader(UTF_8);
        List<String> said = new ArrayList<>();
        for (String line = log.readLine(); line != null; line = log.readLine()) {
            if (line.contains(" listening on ")) {
                return line.substring(line.lastIndexOf(' ') + 1);
            }
            said.add(line);
        }
        throw new IOException("a demo agent did not start: " + String.join(" ", said));
    }
}
