package muster.coordinator.model;

import java.util.List;
import muster.coordinator.plan.Plan;
import muster.protocol.Endpoint;
import muster.protocol.Message;
import muster.protocol.Task;
import org.jspecify.annotations.Nullable;

/** Something for the outside to do, once the records of the same {@link Decision} are durable. */
public sealed interface Effect {
    /** Take command of a session, with a certificate if it needs one. */
    record Welcome(long session, String name, String role, String store, long term) implements Effect {}

    /** Send one message. */
    record Send(long session, Message message) implements Effect {}

    /**
     * Have an agent run a step.
     *
     * @param subject the node that it is for, or empty for the cluster
     * @param localPath the coordinator's end of a file transfer, or empty
     * @param why for a dry run
     * @param ahead what the agent may go on to
     */
    record Run(
            long session, String executor, String subject, Task task, LocalPath localPath, String why, List<Task> ahead)
            implements Effect {
        public Message.Run message() {
            return new Message.Run(task, ahead.isEmpty() ? null : ahead);
        }
    }

    /**
     * Run a step beside the coordinator.
     *
     * @param paths the file that it writes, and its folder
     */
    record RunLocal(String subject, Task task, List<LocalPath> paths, String why) implements Effect {}

    /** End a session. */
    record Close(long session) implements Effect {}

    /**
     * Keep a link to this address; with none, stop.
     *
     * @param node a listed name or, for a machine that is sought where it was, a word that is no name
     */
    record Dial(String node, @Nullable Endpoint target) implements Effect {}

    /** Answer with {@link Event.Found}. */
    record Look(Lookup lookup, Plan.@Nullable Secret secret) implements Effect {}

    /** Tell whoever is watching of something that fails nothing. */
    record Warn(String text) implements Effect {}

    /** Tell whoever is watching of a choice that was made for them. */
    record Say(String text) implements Effect {}

    /** Tell whoever is watching that a node's status changed. */
    record Changed(String node, String role, Status before, Status after) implements Effect {}
}
