package muster.agent.member;

import java.util.List;
import java.util.function.Consumer;
import muster.protocol.Message;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.link.Link;

/**
 * Steps that were sent ahead, to follow one that is running.
 *
 * @param lapsesAt on the host's uptime
 * @param obey takes an order as if the link had just brought it
 */
record Sequel(Link link, Task after, List<Task> tasks, long lapsesAt, Consumer<Message.Run> obey) {
    /** A round that an earlier order began may have had other inputs, and the coordinator must judge that first. */
    boolean isOpenedBy(StepResult result, long uptime) {
        return !tasks.isEmpty()
                && result.status() == StepResult.Status.DONE
                && result.round() == after.round()
                && result.input().equals(after.input())
                && uptime < lapsesAt
                && link.isOpen();
    }

    Task next() {
        return tasks.get(0);
    }

    Sequel rest() {
        return new Sequel(link, next(), tasks.subList(1, tasks.size()), lapsesAt, obey);
    }
}
