package muster.agent;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.file.AccessDeniedException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import muster.agent.journal.Journal;
import muster.agent.journal.JournalFile;
import muster.protocol.AgentConfig;
import muster.protocol.Version;
import muster.protocol.tls.Tls;
import muster.protocol.util.FolderLock;
import muster.protocol.util.Json;
import muster.protocol.util.SafeFiles;

/** The {@code muster-agent} command. Its few options are read by hand, which keeps a parser out of every node's memory. */
public final class AgentMain {
    private static final String USAGE = """
            Usage: muster-agent run|status|leave [OPTIONS]
            The node side of Muster.

              run        Wait for a coordinator and run its steps. Leaves at power-off.
              status     Show this node's membership, steps and leave hooks.
              leave      Run the leave hooks now. The next `muster up` evicts the node.

              --config FILE   For run: made by `muster user-data` (default /etc/muster/agent.json).
              --state DIR     The node's key and journal (default /var/lib/muster).
              --json          For status: print JSON.
              --rejoin        For leave: then ask to join again, as a new member.
              --version

            Examples:
              muster-agent run --config agent.json --state ./state
              muster-agent leave --rejoin

            Exit codes: 0 done; 1 a hook failed, or the agent could not start; 2 wrong usage or config.
            """;
    private static final PrintStream OUT = new PrintStream(new FileOutputStream(FileDescriptor.out), true, UTF_8);
    private static final PrintStream ERR = new PrintStream(new FileOutputStream(FileDescriptor.err), true, UTF_8);

    private AgentMain() {}

    public static void main(String[] args) throws InterruptedException {
        int code;
        try {
            code = execute(new ArrayDeque<>(List.of(args)));
        } catch (IllegalArgumentException e) {
            ERR.println("muster-agent: " + e.getMessage());
            code = 2;
        } catch (IOException e) {
            ERR.println("muster-agent: " + SafeFiles.describe(e)
                    + (e instanceof AccessDeniedException ? "; run it as root" : ""));
            code = 1;
        }
        System.exit(code);
    }

    private static int execute(Deque<String> words) throws IOException, InterruptedException {
        Path config = Path.of("/etc/muster/agent.json");
        Path state = Path.of("/var/lib/muster");
        Set<String> given = new LinkedHashSet<>();
        while (!words.isEmpty()) {
            String[] word = words.pop().split("=", 2);
            switch (word[0]) {
                case "--config" -> config = Path.of(valueOf(word, words));
                case "--state" -> state = Path.of(valueOf(word, words));
                default -> given.add(word[0]);
            }
        }
        if (given.contains("--help") || given.contains("-h")) {
            OUT.print(USAGE);
        } else if (given.equals(Set.of("--version"))) {
            OUT.println("muster-agent " + Version.RELEASE);
        } else if (given.equals(Set.of("run"))) {
            run(config, state);
        } else if (given.equals(Set.of("status"))) {
            OUT.print(NodeReport.read(state).text());
        } else if (given.equals(Set.of("status", "--json"))) {
            OUT.println(Json.pretty(NodeReport.read(state)));
        } else if (given.equals(Set.of("leave")) || given.equals(Set.of("leave", "--rejoin"))) {
            return leave(state, given.contains("--rejoin"));
        } else {
            throw new IllegalArgumentException(
                    (given.isEmpty() ? "no command" : "cannot use '" + String.join(" ", given) + "'")
                            + "; see muster-agent --help");
        }
        return 0;
    }

    private static String valueOf(String[] option, Deque<String> words) {
        if (option.length == 1 && words.isEmpty()) {
            throw new IllegalArgumentException(option[0] + " needs a path");
        }
        return option.length == 2 ? option[1] : words.pop();
    }

    private static void run(Path configFile, Path state) throws IOException, InterruptedException {
        AgentConfig config;
        try {
            config = ConfigFile.read(configFile);
        } catch (IOException e) {
            throw new IllegalArgumentException(SafeFiles.describe(e), e);
        }
        if (!Tls.isNative()) {
            // Java's TLS would make a key for a second curve in each handshake.
            System.setProperty("jdk.tls.namedGroups", "x25519");
        }
        Agent agent = new Agent(config, state, ERR::println);
        Runtime.getRuntime().addShutdownHook(new Thread(() -> agent.stop(ConfigFile.reread(configFile, config))));
        try {
            agent.connect();
        } catch (IOException e) {
            // An ordinary exit would run the hook, and a port in use is no reason to leave.
            ERR.println("muster-agent: " + SafeFiles.describe(e));
            Runtime.getRuntime().halt(1);
        }
        agent.awaitStop();
        Thread.currentThread().join();
    }

    private static int leave(Path state, boolean rejoin) throws IOException {
        String report;
        if (Journal.read(JournalFile.at(state.resolve("journal"))).born().isEmpty()) {
            throw new IOException("no agent has run with the state folder " + state);
        } else if (new FolderLock(state).holder().isPresent()) {
            report = ControlSocket.ask(state, rejoin ? ControlSocket.Request.REJOIN : ControlSocket.Request.LEAVE);
        } else {
            try (Agent agent = new Agent(null, state, ERR::println)) {
                report = agent.leave(rejoin);
            }
        }
        OUT.println(report);
        return report.equals("left") ? 0 : 1;
    }
}
