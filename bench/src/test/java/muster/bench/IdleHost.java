package muster.bench;

import java.util.List;
import java.util.function.Consumer;
import muster.agent.member.Host;
import muster.protocol.Message;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.tls.Credential;

/** A machine with nothing on it. */
abstract class IdleHost implements Host {
    @Override
    public long now() {
        return System.currentTimeMillis();
    }

    @Override
    public List<Message.Address> addresses() {
        return List.of();
    }

    @Override
    public Credential newCredential() {
        return Credential.generate();
    }

    @Override
    public void log(String line) {}

    @Override
    public long uptime() {
        return now();
    }

    @Override
    public void stopSteps(Runnable then) {
        throw new IllegalStateException("no node leaves in this benchmark");
    }

    @Override
    public void runHook(Task task, long budgetMillis, Consumer<List<String>> output, Consumer<StepResult> done) {
        throw new IllegalStateException("no node leaves in this benchmark");
    }

    @Override
    public void stopStep(String id) {}
}
