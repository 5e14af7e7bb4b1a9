package muster.agent.member;

import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import muster.protocol.Boot;
import muster.protocol.Bundle;
import muster.protocol.Membership;
import muster.protocol.Message;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.link.Link;
import muster.protocol.tls.Credential;
import muster.steps.StepRunner;

/** What a {@link Member} needs of the machine that it runs on. No method blocks. */
public interface Host {
    /** Hears of one step, on any thread. */
    interface StepListener extends StepRunner.Observer {
        /** Returns false if the result could not be saved, and should be offered again later. */
        boolean finished(StepResult result);
    }

    long now();

    /** Milliseconds on a clock that is never set. */
    long uptime();

    String name();

    List<Message.Address> addresses();

    Credential newCredential();

    void log(String line);

    /** Starts a step, or picks up one that an earlier process left. */
    void run(Task task, boolean cutOff, StepListener listener);

    /** Kills the running steps, which then report nothing. */
    void stopSteps(Runnable then);

    /** Kills one of the node's own steps. The next of those starts only once it has ended. */
    void stopStep(String id);

    void runHook(Task task, long budgetMillis, Consumer<List<String>> output, Consumer<StepResult> done);

    // The rest do nothing on a host with no systemd, files or logs.

    /** Empty once the machine has settled. */
    default Optional<Boot> unsettled() {
        return Optional.empty();
    }

    /** Has these systemd units stop after the agent does. */
    default void outlast(List<String> units) {}

    /** Keeps why a coordinator last turned the node away, for whoever looks on the machine; empty once it is let in. */
    default void noteRefusal(String reason) {}

    default void reserveRoom() {}

    /** The sum of the recipe that it was last given, if that is still whole. */
    default Optional<String> recipe() {
        return Optional.empty();
    }

    /** @param needed the sums of earlier ones that must stay */
    default void shelve(Bundle recipe, Set<String> needed) throws IOException {}

    /** Frees what was set aside on the disk, so that the journal can record a leave even if that is full. */
    default void makeRoom() {}

    default void deleteKey(Membership.KeyPlace place) throws IOException {}

    /** Lets a transfer go on over this link. */
    default void resumeTransfer(String step, Link link) {}

    default void fileReply(Message.FileReply reply) {}

    default void readLog(Link link, Message.ReadLog request) {}

    default void stopLog(Link link, long request) {}
}
