package muster.coordinator.cli.start;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import muster.coordinator.Exit;
import muster.coordinator.Resources;
import muster.coordinator.boot.UserData;
import muster.coordinator.cli.GlobalOptions;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.keys.KeygenCommand;
import muster.coordinator.cli.project.Project;
import muster.coordinator.pki.ClusterKeys;
import muster.coordinator.pki.MasterKey;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.plan.Problems;
import muster.coordinator.view.Terminal;
import muster.protocol.util.SafeFiles;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        description = "Form, show, shrink and take down a local cluster of real agents. Needs no root.",
        footer = "  muster demo")
public final class DemoCommand extends Subcommand {
    private static final List<String> NODES = List.of("server1", "server2", "server3", "worker1");

    @Option(
            names = "--agent",
            paramLabel = "FOLDER",
            description = "Only run one agent, from agent.json in this folder, as a stand-in for a machine.")
    @Nullable
    Path standIn;

    @Override
    public Exit run(Project unused) throws IOException {
        if (standIn != null) {
            return DemoAgent.runHere(standIn);
        }
        Path folder = Files.createTempDirectory("muster-demo-");
        List<Process> agents = new CopyOnWriteArrayList<>();
        Runtime.getRuntime().addShutdownHook(new Thread(() -> cleanUp(agents, folder)));
        Path planFile = Files.writeString(folder.resolve("muster.yaml"), Resources.text("demo.yaml"));
        KeygenCommand.writeKey(folder.resolve("muster.key"));
        Plan plan = PlanReader.read(planFile, new Problems());
        ClusterKeys keys = ClusterKeys.derive(
                MasterKey.parse(Files.readString(folder.resolve("muster.key")), "the key"), plan.cluster());
        Muster.OUT.print(List.of(Terminal.line(
                Terminal.Style.BOLD,
                "Starting " + NODES.size()
                        + " agents on this machine. Their \"cluster\" is a folder that admits whoever has a token.")));
        for (String node : NODES) {
            UserData.Options options = new UserData.Options(
                    roleOf(node), node, "127.0.0.1:0", List.of(), null, null, "default", null, "agent-config");
            Files.writeString(folder.resolve(node + ".json"), UserData.render(plan, keys, options));
            agents.add(DemoAgent.start(folder, node));
        }
        StringBuilder list = new StringBuilder();
        for (int index = 0; index < NODES.size(); index++) {
            list.append(NODES.get(index))
                    .append(": {role: ")
                    .append(roleOf(NODES.get(index)))
                    .append(", address: ")
                    .append(DemoAgent.addressOf(agents.get(index)))
                    .append("}\n");
        }
        Files.writeString(folder.resolve("nodes.yaml"), list);
        for (String command : List.of("up", "status", "output", "remove server3", "down --yes")) {
            Muster.OUT.print(List.of(Terminal.line(), Terminal.line(Terminal.Style.BOLD, "$ muster " + command)));
            Exit exit = perform(command, folder);
            if (exit != Exit.DONE) {
                return exit;
            }
        }
        Muster.OUT.print("\nTo start on a cluster of your own: muster new --recipe swarm");
        return Exit.DONE;
    }

    /** With a project of its own, so that no MUSTER_ variable can point it at a real cluster. */
    private static Exit perform(String command, Path folder) throws IOException {
        CommandLine line = Muster.commandLine(command.split(" ", -1)[0]);
        Subcommand parsed = line.parseArgs(command.split(" ", -1))
                .subcommand()
                .commandSpec()
                .commandLine()
                .getCommand();
        return parsed.run(new Project(GlobalOptions.confinedTo(folder)));
    }

    private static String roleOf(String node) {
        return node.substring(0, node.length() - 1);
    }

    private static void cleanUp(List<Process> agents, Path folder) {
        agents.forEach(Process::destroyForcibly);
        agents.forEach(agent -> agent.onExit().join());
        try {
            SafeFiles.deleteTree(folder);
        } catch (IOException e) {
            Muster.ERR.print("could not remove " + SafeFiles.describe(e));
        }
    }
}
