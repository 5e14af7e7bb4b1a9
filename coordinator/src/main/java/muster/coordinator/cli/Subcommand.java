package muster.coordinator.cli;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.function.Consumer;
import java.util.function.Function;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.api.Service;
import muster.coordinator.cli.project.Project;
import muster.coordinator.model.Outcome;
import muster.coordinator.view.JsonLines;
import muster.coordinator.view.LiveView;
import muster.coordinator.view.Summary;
import muster.protocol.Endpoint;
import muster.protocol.Names;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;

/** What every command shares. */
public abstract class Subcommand implements Callable<Integer> {

    @CommandLine.Spec
    CommandLine.Model.@Nullable CommandSpec spec;

    public abstract Exit run(Project project) throws IOException;

    @Override
    public final Integer call() throws IOException {
        Project project = new Project(options());
        Preload.startStore(requireNonNull(spec).name(), project);
        Exit exit = run(project);
        if (Set.of("up", "status", "tokens").contains(spec.name())) {
            project.warnIfRotating();
        }
        return exit.code();
    }

    private GlobalOptions options() {
        return ((Muster) requireNonNull(spec).root().userObject()).options;
    }

    /** Shows a request's progress on stderr and its summary on stdout, or both as JSON lines. */
    protected Exit follow(Service service, Request request, String command, boolean json) {
        return follow(out -> service.perform(request, out), command, json);
    }

    protected Exit follow(Function<Consumer<Reply>, Outcome> work, String command, boolean json) {
        if (json) {
            JsonLines lines = new JsonLines(Muster.OUT);
            try {
                Outcome outcome = work.apply(lines);
                lines.end(outcome);
                return outcome.exit();
            } catch (MusterException e) {
                lines.end(new Outcome(e.exit(), e.getMessage()));
                throw e;
            }
        }
        LiveView view = new LiveView(Muster.ERR);
        Outcome outcome;
        try (view) {
            outcome = work.apply(view);
        }
        PrintedOptions options = new PrintedOptions(options());
        Muster.OUT.print(view.summary(outcome, command, options.all(), Muster.OUT.width()));
        if (Summary.namesNextCommand(outcome, command)) {
            options.reminders().forEach(Muster.OUT::print);
        }
        return outcome.exit();
    }

    /** For a request whose replies are sentences. */
    protected static Exit tell(Service service, Request request) {
        return ending(service.perform(request, Subcommand::printNote));
    }

    public static void printNote(Reply reply) {
        if (reply instanceof Reply.Note note) {
            Muster.ERR.print(note.text());
        }
    }

    protected static Endpoint listenAddress(String text, int defaultPort) {
        return Endpoint.parseListen(text, defaultPort)
                .orElseThrow(() -> MusterException.usage("'" + Text.printable(text) + "' is not HOST:PORT or :PORT"));
    }

    protected static String validName(String name) {
        if (!Names.isValid(name)) {
            throw MusterException.usage("a name is " + Names.RULE);
        }
        return name;
    }

    protected static Exit ending(Outcome outcome) {
        if (!outcome.message().isEmpty()) {
            throw new MusterException(outcome.exit(), outcome.message());
        }
        return outcome.exit();
    }
}
