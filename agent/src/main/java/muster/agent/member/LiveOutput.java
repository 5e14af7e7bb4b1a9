package muster.agent.member;

import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import muster.protocol.Message;
import muster.protocol.Task;
import muster.protocol.link.Link;
import muster.protocol.util.Text;

/** Passes what steps print to the coordinator. A link that stays full loses lines: a step must not depend on its reader. */
final class LiveOutput {
    private static final long STEP_PATIENCE_MILLIS = 2_000;

    /** What an operator's command prints is kept nowhere else. */
    private static final long EXEC_PATIENCE_MILLIS = 60_000;

    private final AtomicLong dropped = new AtomicLong();

    void send(Link link, Task task, List<String> lines) {
        if (task.scope() == Task.Scope.EXEC) {
            List<String> lost = List.of("(" + Text.count(lines.size(), "line") + " lost on a slow link)");
            link.send(new Message.Output(task.label(), link.awaitRoom(EXEC_PATIENCE_MILLIS) ? lines : lost));
        } else if (link.awaitRoom(dropped.get() == 0 ? STEP_PATIENCE_MILLIS : 0)) {
            long missed = dropped.getAndSet(0);
            if (missed > 0) {
                link.send(new Message.Output(
                        task.label(), List.of("(" + Text.count(missed, "line") + " not shown; see `muster logs`)")));
            }
            link.send(new Message.Output(task.label(), lines));
        } else {
            dropped.addAndGet(lines.size());
        }
    }
}
