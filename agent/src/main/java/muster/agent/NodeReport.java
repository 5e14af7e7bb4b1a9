package muster.agent;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.function.BiConsumer;
import java.util.stream.Stream;
import muster.agent.host.RefusalNote;
import muster.agent.journal.Change;
import muster.agent.journal.Journal;
import muster.agent.journal.JournalFile;
import muster.protocol.LeaveReport;
import muster.protocol.Membership;
import muster.protocol.util.FolderLock;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/**
 * What {@code muster-agent status} shows. It comes from the journal, so it works with the agent stopped.
 *
 * @param state {@code new}, {@code enrolled}, {@code member} or {@code left}
 */
record NodeReport(
        String cluster,
        @Nullable String node,
        String state,
        boolean agentRunning,
        String summary,
        String lastEvent,
        List<String> steps,
        String leaveOn,
        List<String> leaveHooks,
        List<String> unconfirmed,
        @Nullable String refused) {

    static NodeReport read(Path state) throws IOException {
        Journal journal = Journal.read(JournalFile.at(state.resolve("journal")));
        Change.Born born =
                journal.born().orElseThrow(() -> new IOException("no agent has run with the state folder " + state));
        boolean running = new FolderLock(state).holder().isPresent();
        String lastEvent;
        try {
            lastEvent = running ? ControlSocket.ask(state, ControlSocket.Request.STATUS) : "";
        } catch (IOException e) {
            lastEvent = "";
        }
        Optional<Membership> member = journal.membership().filter(Membership::member);
        String enrolment = journal.named().isPresent() ? "enrolled" : "new";
        return new NodeReport(
                born.cluster(),
                journal.named().map(Change.Named::name).orElse(null),
                journal.leaveReport().isPresent() ? "left" : member.isPresent() ? "member" : enrolment,
                running,
                journal.leaveReport()
                        .map(leaveReport -> "reason: " + Text.lower(leaveReport.reason()))
                        .or(() -> journal.membership().map(Membership::summary))
                        .orElse(
                                journal.named().isPresent()
                                        ? "it has not begun to join"
                                        : "no coordinator has enrolled it"),
                lastEvent,
                journal.ownSteps().stream()
                        .map(step -> step.label() + ": " + Text.lower(step.status())
                                + (step.detail().isEmpty() ? "" : " (" + step.detail() + ")"))
                        .toList(),
                member.map(membership -> Text.lower(membership.hooks().leaveOn()))
                        .orElse("never"),
                member.stream()
                        .flatMap(membership -> membership.hooks().steps().stream())
                        .map(hook -> hook.task().label())
                        .toList(),
                journal.leaveReport().map(LeaveReport::unconfirmed).orElse(List.of()),
                new RefusalNote(state).read().orElse(null));
    }

    String text() {
        StringBuilder out = new StringBuilder();
        BiConsumer<String, List<String>> row = (title, values) -> {
            for (int index = 0; index < values.size(); index++) {
                out.append(String.format("%-13s%s\n", index == 0 ? title : "", Text.printable(values.get(index))));
            }
        };
        row.accept("cluster", List.of(cluster));
        row.accept("node", Stream.ofNullable(node).toList());
        row.accept("state", List.of(state + " (" + summary + ")"));
        row.accept("refused", Stream.ofNullable(refused).toList());
        row.accept("agent", List.of(agentRunning ? "running; last event: " + lastEvent : "not running"));
        row.accept("steps", steps);
        row.accept("leaves on", List.of(leaveOn));
        row.accept("leave hooks", leaveHooks);
        row.accept("unconfirmed", unconfirmed);
        return out.toString();
    }
}
