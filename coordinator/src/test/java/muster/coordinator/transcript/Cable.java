package muster.coordinator.transcript;

import java.util.function.Consumer;
import muster.agent.member.Member;
import muster.coordinator.sim.Keys;
import muster.protocol.Message;
import muster.protocol.link.Link;
import muster.protocol.tls.Peer;

/** The agent's end of a link that keeps its order and loses nothing. */
final class Cable implements Link {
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
    public Peer peer() {
        return Keys.COORDINATOR;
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
    public String remoteAddress() {
        return "coordinator";
    }

    @Override
    public boolean awaitRoom(long millis) {
        return true;
    }

    @Override
    public boolean isOpen() {
        return open;
    }

    @Override
    public void trustAsNode() {}
}
