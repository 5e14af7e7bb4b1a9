package muster.coordinator.cli.start;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import muster.coordinator.Exit;

/** The real agent, as a child process that ends when the demo does, however the demo ends. */
final class DemoAgent {
    private static final String MAIN_CLASS = "muster.agent.DemoMain";

    private DemoAgent() {}

    static Process start(Path folder, String node) throws IOException {
        List<String> command = new ArrayList<>(
                List.of(Path.of(System.getProperty("java.home"), "bin", "java").toString()));
        command.addAll(List.of(
                "-XX:+UseSerialGC",
                "-XX:TieredStopAtLevel=1",
                "-Xmx64m",
                "-Xshare:auto",
                "-Xlog:disable",
                "-Dio.netty.allocator.type=unpooled",
                "-Dio.netty.jfr.enabled=false",
                "-Dsun.reflect.inflationThreshold=1000000"));
        // The launcher names the class-data archive here, or the list from which it makes one.
        Optional.ofNullable(System.getProperty("muster.classData")).ifPresent(command::add);
        command.addAll(List.of("-cp", System.getProperty("java.class.path"), MAIN_CLASS, node + ".json", node));
        return new ProcessBuilder(command).directory(folder.toFile()).start();
    }

    /** In this process, until that is stopped. The jar carries the agent, which this module is compiled without. */
    static Exit runHere(Path folder) throws IOException {
        String[] arguments = {
            "run",
            "--config",
            folder.resolve("agent.json").toString(),
            "--state",
            folder.resolve("state").toString()
        };
        try {
            Class.forName("muster.agent.AgentMain")
                    .getMethod("main", String[].class)
                    .invoke(null, (Object) arguments);
            return Exit.DONE;
        } catch (ReflectiveOperationException e) {
            throw new IOException("the agent did not start: " + e, e);
        }
    }

    /** It prints its address and nothing else, or says why it cannot start. */
    static String addressOf(Process agent) throws IOException {
        String address = agent.inputReader(UTF_8).readLine();
        if (address == null) {
            throw new IOException("a demo agent did not start: "
                    + new String(agent.getErrorStream().readAllBytes(), UTF_8).strip());
        }
        return address;
    }
}
