package muster.agent;

import java.io.IOException;
import java.nio.file.Path;
import muster.protocol.util.SafeFiles;

/** The agent as {@code muster demo} starts it: it prints where it listens, and ends when its standard input does. */
public final class DemoMain {
    private DemoMain() {}

    /** Takes the config file and the state folder. */
    public static void main(String[] args) {
        try {
            Agent agent = new Agent(ConfigFile.read(Path.of(args[0])), Path.of(args[1]), line -> {});
            System.out.println(agent.connect().orElseThrow());
            System.in.readAllBytes();
        } catch (IOException e) {
            System.err.println(SafeFiles.describe(e));
        }
        Runtime.getRuntime().halt(0);
    }
}
