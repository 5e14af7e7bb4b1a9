package muster.agent;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import muster.agent.member.Member;
import muster.protocol.Endpoint;
import muster.protocol.Message;
import muster.protocol.link.Link;
import muster.protocol.link.Network;
import muster.protocol.tls.Tls;
import muster.protocol.util.Backoff;
import org.jspecify.annotations.Nullable;

/** Keeps a member reachable: it listens, and dials every coordinator while none is in command. */
public final class Connector {
    private static final int MAX_STRANGERS = 64;

    private final Member member;
    private final Network network;
    private final Executor conversation;
    private final Consumer<String> log;
    private final Tls tls;
    private final List<Redial> resting = new ArrayList<>();

    /**
     * @param conversation runs the member's work in order and off the network threads, since it waits for the disk
     */
    public Connector(Member member, Network network, Executor conversation, Consumer<String> log) {
        this.member = member;
        this.network = network;
        this.conversation = conversation;
        this.log = log;
        this.tls = new Tls(member::credential, member::anchors);
    }

    public int listen(Endpoint address) throws IOException {
        return network.listen(address, tls, MAX_STRANGERS, () -> relay(null));
    }

    /** Each has its own loop, so that one that hangs does not delay the others. */
    public void dial(List<Endpoint> coordinators) {
        coordinators.forEach(address -> new Redial(address).dial());
    }

    private Link.Listener relay(@Nullable Redial redial) {
        return new Link.Listener() {
            @Override
            public void opened(Link link) {
                conversation.execute(() -> member.opened(link));
            }

            @Override
            public void received(Link link, Message message) {
                if (redial != null && message instanceof Message.Welcome) {
                    redial.backoff.reset();
                }
                Link.Hold hold = link.hold(0);
                conversation.execute(() -> {
                    try {
                        member.received(link, message);
                    } finally {
                        hold.release().run();
                    }
                });
            }

            @Override
            public void closed(Link link, String why) {
                conversation.execute(() -> {
                    member.closed(link, why);
                    synchronized (resting) {
                        if (redial != null) {
                            resting.add(redial);
                        }
                        resting.forEach(Redial::dialLater);
                        resting.clear();
                    }
                });
            }
        };
    }

    private final class Redial {
        private final Endpoint address;
        private final Backoff backoff = new Backoff(500, 5_000);
        private String lastFailure = "";

        Redial(Endpoint address) {
            this.address = address;
        }

        void dialLater() {
            network.later(backoff.nextMillis(), this::dial);
        }

        @SuppressWarnings("FutureReturnValueIgnored")
        void dial() {
            synchronized (resting) {
                if (member.isCommanded()) {
                    resting.add(this);
                    return;
                }
            }
            network.dial(address, tls, relay(this)).whenComplete((link, error) -> {
                String failure =
                        error == null ? "" : "cannot reach " + address + ": " + error.getMessage() + "; still trying";
                if (error != null) {
                    if (!failure.equals(lastFailure)) {
                        log.accept(failure);
                    }
                    dialLater();
                }
                lastFailure = failure;
            });
        }
    }
}
