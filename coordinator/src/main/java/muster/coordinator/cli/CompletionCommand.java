package muster.coordinator.cli;

import muster.coordinator.Exit;
import muster.coordinator.cli.project.Project;
import picocli.AutoComplete;
import picocli.CommandLine.Command;

@Command(
        description = "Print the completion script for bash and zsh.",
        footer = "  muster completion > ~/.muster-completion && echo '. ~/.muster-completion' >> ~/.bashrc")
final class CompletionCommand extends Subcommand {
    @Override
    public Exit run(Project project) {
        Muster.OUT.write(AutoComplete.bash("muster", Muster.commandLine("")));
        return Exit.DONE;
    }
}
