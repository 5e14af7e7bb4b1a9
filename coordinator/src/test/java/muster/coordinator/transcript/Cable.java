package muster.coordinator.transcript;

import java.util.function.Consumer;
import muster.agent.member.Member;
import muster.coordinator.sim.LinkToCoordinator;
import muster.protocol.Message;

/** The agent's end of a link that keeps its order and loses nothing. */
final class Cable implements LinkToCoordinator {
    private final Site site;
    private final Machine machine;
    private final Member member;
    private final String key;
    private final Consumer<Message> toCoordinator;
    private final Runnable closed;
    private boolean open = true;

    Cable(Site site, Machine machine, Consumer<Message> toCoordinator, Runnable closed) {
        this.site = site;
        this.machine = machine;
        this.toCoordinator = toCoordinator;
        this.closed = closed;
        member = machine.plug(this);
        key = member.credential().fingerprint();
        onAgent(() -> member.opened(this));
    }

    void toAgent(Message message) {
        if (open) {
            onAgent(() -> member.received(this, message));
        }
    }

    @Override
    public void send(Message message) {
        if (open) {
            site.later(() -> toCoordinator.accept(message));
        }
    }

    @Override
    public void close() {
        if (open) {
            open = false;
            onAgent(() -> member.closed(this, "closed"));
            site.later(closed);
        }
    }

    private void onAgent(Runnable action) {
        site.later(() -> {
            if (machine.runs(member)) {
                action.run();
            }
        });
    }

    @Override
    public String localKey() {
        return key;
    }

    @Override
    public String localAddress() {
        return machine.endpoint().host();
    }

    @Override
    public boolean isOpen() {
        return open;
    }
}
