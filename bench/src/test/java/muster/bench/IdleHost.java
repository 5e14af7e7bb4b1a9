package muster.bench;

import java.util.List;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import muster.agent.Host;
import muster.protocol.Farewell;
import muster.protocol.Message;
import muster.protocol.Standing;
import muster.protocol.Task;
import muster.protocol.link.Link;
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
    public void leave(
            Standing.Hooks hooks,
            Farewell.Reason reason,
            Consumer<Task> onStart,
            BiConsumer<Task, List<String>> output,
            Consumer<HookReport> done) {
        throw new IllegalStateException("no node leaves in this benchmark");
    }

    @Override
    public void outlast(List<String> units) {}

    @Override
    public void resumeTransfer(String step, Link link) {}

    @Override
    public void fileReply(Message.FileReply reply) {}

    @Override
    public void readLog(Link link, Message.ReadLog request) {}
}
