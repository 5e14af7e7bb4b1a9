package muster.coordinator.cli;

import java.io.FileDescriptor;
import java.io.IOException;
import java.nio.file.InvalidPathException;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.function.Supplier;
import java.util.stream.Stream;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.cli.change.DownCommand;
import muster.coordinator.cli.change.ExecCommand;
import muster.coordinator.cli.change.MoveStoreCommand;
import muster.coordinator.cli.change.RecoverCommand;
import muster.coordinator.cli.change.RemoveCommand;
import muster.coordinator.cli.change.RetryCommand;
import muster.coordinator.cli.change.ServeCommand;
import muster.coordinator.cli.change.UpCommand;
import muster.coordinator.cli.change.UpgradeCommand;
import muster.coordinator.cli.inspect.EventsCommand;
import muster.coordinator.cli.inspect.LogsCommand;
import muster.coordinator.cli.inspect.OutputCommand;
import muster.coordinator.cli.inspect.StatusCommand;
import muster.coordinator.cli.inspect.UiCommand;
import muster.coordinator.cli.inspect.ValidateCommand;
import muster.coordinator.cli.keys.CertificateCommand;
import muster.coordinator.cli.keys.KeygenCommand;
import muster.coordinator.cli.keys.RevokeCommand;
import muster.coordinator.cli.keys.RotateKeyCommand;
import muster.coordinator.cli.keys.TokensCommand;
import muster.coordinator.cli.keys.ViewerCommand;
import muster.coordinator.cli.start.DemoCommand;
import muster.coordinator.cli.start.InstallCommand;
import muster.coordinator.cli.start.NewCommand;
import muster.coordinator.cli.start.RecipeCommand;
import muster.coordinator.cli.start.SchemaCommand;
import muster.coordinator.cli.start.UserDataCommand;
import muster.coordinator.cli.terraform.ExternalCommand;
import muster.coordinator.cli.terraform.ModuleHookCommand;
import muster.coordinator.view.Terminal;
import muster.protocol.Version;
import muster.protocol.util.Durations;
import muster.protocol.util.SafeFiles;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** The {@code muster} command. */
@Command(
        name = "muster",
        description = "Turns freshly booted machines into a cluster, and takes them out again cleanly.",
        synopsisSubcommandLabel = "COMMAND",
        footerHeading = "%nExamples:%n",
        footer = {
            "  muster demo",
            "  muster new --recipe swarm",
            "  muster up --nodes nodes.yaml",
            "",
            "Exit codes: 0 done; 1 a step failed or the cluster is not ready; 2 wrong usage,",
            "plan or node list; 3 timed out; 4 refused; 5 store unavailable."
        })
public final class Muster implements Callable<Integer> {
    public static final Terminal OUT = new Terminal(FileDescriptor.out, "out");
    public static final Terminal ERR = new Terminal(FileDescriptor.err, "err");

    @Mixin
    final GlobalOptions options = new GlobalOptions();

    @Option(
            names = {"-h", "--help"},
            usageHelp = true,
            scope = CommandLine.ScopeType.INHERIT,
            description = "Show this help.")
    boolean help;

    @Option(
            names = {"-V", "--version"},
            description = "Show the version.")
    boolean version;

    public static void main(String[] args) {
        Preload.start(List.of(args));
        // Picocli would load the classes of every type that it can convert to.
        System.setProperty("picocli.converters.excludes", "java\\.(sql|time)\\..*");
        System.setProperty("picocli.disable.closures", "true");
        System.exit(run(args));
    }

    static int run(String... args) {
        return commandLine(args.length == 0 ? "" : args[0]).execute(args);
    }

    /** Building a command's model takes reflection, so only the one that is called is built. */
    public static CommandLine commandLine(String called) {
        Map<String, Supplier<Object>> commands = new LinkedHashMap<>();
        commands.put("demo", DemoCommand::new);
        commands.put("new", NewCommand::new);
        commands.put("keygen", KeygenCommand::new);
        commands.put("validate", ValidateCommand::new);
        commands.put("recipe", RecipeCommand::new);
        commands.put("user-data", UserDataCommand::new);
        commands.put("install", InstallCommand::new);
        commands.put("up", UpCommand::new);
        commands.put("serve", ServeCommand::new);
        commands.put("status", StatusCommand::new);
        commands.put("logs", LogsCommand::new);
        commands.put("events", EventsCommand::new);
        commands.put("ui", UiCommand::new);
        commands.put("output", OutputCommand::new);
        commands.put("exec", ExecCommand::new);
        commands.put("upgrade", UpgradeCommand::new);
        commands.put("retry", RetryCommand::new);
        commands.put("remove", RemoveCommand::new);
        commands.put("recover", RecoverCommand::new);
        commands.put("down", DownCommand::new);
        commands.put("certificate", CertificateCommand::new);
        commands.put("viewer", ViewerCommand::new);
        commands.put("tokens", TokensCommand::new);
        commands.put("revoke", RevokeCommand::new);
        commands.put("rotate-key", RotateKeyCommand::new);
        commands.put("move-store", MoveStoreCommand::new);
        commands.put("external", ExternalCommand::new);
        commands.put("module-hook", ModuleHookCommand::new);
        commands.put("schema", SchemaCommand::new);
        commands.put("completion", CompletionCommand::new);
        CommandLine line = new CommandLine(new Muster());
        commands.forEach((name, command) -> {
            if (name.equals(called) || !commands.containsKey(called)) {
                line.addSubcommand(name, command.get());
            }
        });
        line.getSubcommands()
                .values()
                .forEach(command -> command.getCommandSpec()
                        .usageMessage()
                        .footerHeading("%nExamples:%n")
                        .abbreviateSynopsis(true));
        return line.setExpandAtFiles(false)
                .setOverwrittenOptionsAllowed(true)
                .setCaseInsensitiveEnumValuesAllowed(true)
                .setColorScheme(CommandLine.Help.defaultColorScheme(CommandLine.Help.Ansi.OFF))
                .registerConverter(
                        Duration.class,
                        text -> (text.equals("0") ? Optional.of(Duration.ZERO) : Durations.parse(text))
                                .orElseThrow(() -> new CommandLine.TypeConversionException(
                                        "'" + text + "' is not a length of time such as 30s or 15m")))
                .setParameterExceptionHandler(Muster::explainUsage)
                .setExecutionExceptionHandler((error, command, parsed) -> explain(error));
    }

    @Override
    public Integer call() {
        if (version) {
            OUT.print("muster " + Version.RELEASE);
            return 0;
        }
        ERR.write(commandLine("").getUsageMessage());
        return Exit.USAGE.code();
    }

    private static int explainUsage(CommandLine.ParameterException error, String[] args) {
        String guess = error instanceof CommandLine.UnmatchedArgumentException unmatched
                        && !unmatched.getSuggestions().isEmpty()
                ? " Did you mean '" + unmatched.getSuggestions().get(0) + "'?"
                : "";
        ERR.print("muster: " + error.getMessage() + "." + guess + "\nSee `"
                + error.getCommandLine().getCommandSpec().qualifiedName() + " --help`.");
        return Exit.USAGE.code();
    }

    private static int explain(Exception error) {
        if (error instanceof MusterException expected) {
            if (expected.exit() != Exit.DONE) {
                ERR.print("muster: " + expected.getMessage());
            }
            return expected.exit().code();
        }
        if (error instanceof IOException io) {
            ERR.print("muster: " + SafeFiles.describe(io));
            return Exit.FAILED.code();
        }
        if (error instanceof InvalidPathException path) {
            ERR.print("muster: cannot use the path " + path.getInput() + ": " + path.getReason());
            return Exit.USAGE.code();
        }
        ERR.print(
                "muster: internal error, which is a bug: " + error
                        + "\nWhat was done is stored, and it is safe to run the command again. Please report it with these lines:");
        Stream.of(error.getStackTrace()).limit(12).forEach(frame -> ERR.print("    " + frame));
        return Exit.FAILED.code();
    }
}
