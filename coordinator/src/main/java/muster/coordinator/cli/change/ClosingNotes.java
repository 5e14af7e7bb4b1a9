package muster.coordinator.cli.change;

import static java.util.Objects.requireNonNullElse;

import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import muster.coordinator.api.Reply;
import muster.coordinator.api.StatusReport;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.project.Project;
import muster.coordinator.model.NodeState;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.plan.Remarks;
import muster.protocol.util.Text;

/** The plan's {@code notes}, filled in from the last report of a run. */
final class ClosingNotes implements Consumer<Reply> {
    private static final Pattern COMMAND = Pattern.compile("(?m)(?<=^ {0,8}|\\$\\()muster (?=[a-z])");

    private final Plan plan;
    private final String options;
    private final List<Listing> listed;
    private List<StatusReport.NodeView> nodes = List.of();

    private Map<String, String> vars;

    ClosingNotes(Project project, List<Listing> listed) {
        this.plan = project.plan();
        this.vars = plan.vars();
        this.options = project.printed().withoutList(plan.switches()::contains);
        this.listed = listed;
    }

    @Override
    public void accept(Reply reply) {
        if (reply instanceof Reply.Report last) {
            nodes = last.report().nodes();
            vars = requireNonNullElse(last.vars(), vars);
        }
    }

    void print() {
        Plan used = vars.equals(plan.vars())
                ? plan
                : PlanReader.readWithOpenVars(plan.source().withVars(vars));
        nodes.stream()
                .filter(node -> node.role().equals(plan.leader()) && node.state() == NodeState.READY)
                .findFirst()
                .stream()
                .flatMap(node -> Remarks.notes(used, listingOf(node), requireNonNullElse(node.address(), "")).stream())
                .map(note -> COMMAND.matcher(note).replaceAll(Matcher.quoteReplacement("muster" + options + " ")))
                .flatMap(note -> ("\n" + note).lines())
                .forEach(line -> Muster.OUT.print(Text.printable(line)));
    }

    private Listing listingOf(StatusReport.NodeView node) {
        return listed.stream()
                .filter(entry -> entry.name().equals(node.name()))
                .findFirst()
                .orElse(new Listing(node.name(), node.role(), null, null, null));
    }
}
