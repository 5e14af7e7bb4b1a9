package muster.coordinator.cli.change;

import java.util.List;
import muster.coordinator.Exit;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.api.Service;
import muster.coordinator.cli.Muster;
import muster.coordinator.model.PlannedAction;
import muster.coordinator.view.DryRunView;
import muster.protocol.util.Json;

/** Prints what a command would do. */
final class DryRuns {
    private record DryRunJson(List<PlannedAction> actions, List<String> notes) {}

    private DryRuns() {}

    static Exit show(Service service, Request request, boolean json) {
        Reply.Rehearsed rehearsed = service.ask(request, Reply.Rehearsed.class);
        if (json) {
            Muster.OUT.write(Json.pretty(new DryRunJson(rehearsed.actions(), rehearsed.notes())) + "\n");
        } else {
            Muster.OUT.print(DryRunView.render(rehearsed));
        }
        return Exit.DONE;
    }
}
