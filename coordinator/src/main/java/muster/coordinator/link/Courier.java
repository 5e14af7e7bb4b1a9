package muster.coordinator.link;

import static java.util.Objects.requireNonNull;

import io.netty.channel.Channel;
import io.netty.channel.ChannelHandler;
import io.netty.util.NetUtil;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.BiConsumer;
import java.util.function.Supplier;
import muster.coordinator.boot.AgentArchive;
import muster.coordinator.boot.AgentArchives;
import muster.coordinator.boot.Greeting;
import muster.coordinator.boot.NodeScripts;
import muster.coordinator.model.Cause;
import muster.coordinator.pki.ClusterKeys;
import muster.protocol.Endpoint;
import muster.protocol.link.Network;
import org.jspecify.annotations.Nullable;

/** Brings the agent to machines that boot without one, whichever side dials, and says how that goes. */
@SuppressWarnings("FutureReturnValueIgnored")
public final class Courier {
    /** What it asks of the coordinator, and tells it. Called on network threads. */
    public interface Office {
        /** The run that wants this node to have an agent, if one does. A machine that dials in has no name here. */
        Optional<String> runThatDelivers(@Nullable String node);

        /** @param node the name in its user data, if there is one */
        void called(@Nullable String node, String address, Cause cause, String reason);
    }

    private static final long PREPARING_MILLIS = 3_000;
    /** A machine that cannot run the agent is not sent it over and over. */
    private static final long REST_MILLIS = 60_000;

    private record Rest(String run, String why) {}

    private final List<ClusterKeys> makers;
    private final Network network;
    private final Office office;
    private final AgentArchives archives = new AgentArchives();
    private final Map<String, Rest> resting = new ConcurrentHashMap<>();
    /** Apart, so that whoever dials in holds up none that is listed. */
    private final Berths dialled = new Berths();

    private final Berths diallingIn = new Berths();

    Courier(ClusterKeys keys, Network network, Office office) {
        this.makers = keys.userDataMakers().toList();
        this.network = network;
        this.office = office;
    }

    /** Completes, once the connection has ended, with whether the agent now runs. */
    CompletableFuture<Boolean> visit(
            String node, Endpoint target, @Nullable Supplier<ChannelHandler> proxy, BiConsumer<Cause, String> report) {
        CompletableFuture<Boolean> ended = new CompletableFuture<>();
        network.open(
                target,
                proxy,
                ended,
                channel -> Consignment.attach(channel, new Visit(target.toString(), channel) {
                    @Override
                    public void greeted(Greeting greeting, Consignment consignment) {
                        channel.closeFuture()
                                .addListener(closed -> channel.eventLoop().execute(() -> ended.complete(false)));
                        if (greeting.dialling()) {
                            noGreeting();
                        } else if (makerOf(greeting).isPresent()) {
                            serve(greeting, consignment, office.runThatDelivers(node));
                            return;
                        } else {
                            tell(
                                    Cause.WRONG_KEY,
                                    "wrong key or cluster: its user data was made with another key or cluster name");
                        }
                        consignment.close();
                    }

                    @Override
                    public void delivered() {
                        ended.complete(true);
                    }

                    @Override
                    public void noGreeting() {
                        tell(Cause.NOT_AN_AGENT, LinkFailures.notTls(target));
                        ended.complete(false);
                    }

                    @Override
                    void tell(Cause cause, String reason) {
                        report.accept(cause, reason);
                    }
                }));
        return ended.exceptionally(error -> false);
    }

    /** @param settle keeps the connection from being dropped as a stranger's */
    void receive(Channel channel, Runnable settle) {
        String address = NetUtil.toAddressString(((InetSocketAddress) channel.remoteAddress()).getAddress());
        Consignment.attach(channel, new Visit(address, channel) {
            private @Nullable String node;

            @Override
            public void greeted(Greeting greeting, Consignment consignment) {
                if (greeting.dialling() && makerOf(greeting).isPresent()) {
                    node = greeting.name().equals(Greeting.NO_NAME) ? null : greeting.name();
                    settle.run();
                    serve(greeting, consignment, office.runThatDelivers(null));
                } else {
                    tell(
                            Cause.WRONG_KEY,
                            "it asks for an agent, and its user data was made with another key or cluster name");
                    consignment.refuse();
                }
            }

            @Override
            public void delivered() {
                tell(Cause.NOT_DIALLED_IN, "its agent was delivered, and has yet to dial in");
            }

            @Override
            public void noGreeting() {
                // Anybody may connect.
            }

            @Override
            void tell(Cause cause, String reason) {
                office.called(node, address, cause, reason);
            }
        });
    }

    private Optional<ClusterKeys> makerOf(Greeting greeting) {
        return makers.stream().filter(greeting::isOf).findFirst();
    }

    /** What is the same whoever dialled. */
    private abstract class Visit implements Consignment.Listener {
        private final String place;
        private final Channel channel;
        private String machine = "";
        private String run = "";
        private String size = "";

        Visit(String place, Channel channel) {
            this.place = place;
            this.channel = channel;
        }

        abstract void tell(Cause cause, String reason);

        void serve(Greeting greeting, Consignment consignment, Optional<String> wanted) {
            machine = place + " " + greeting.name();
            run = wanted.orElse("");
            Rest rest = resting.get(machine);
            if (greeting.state() == Greeting.State.BUSY) {
                tell(Cause.NO_AGENT, "it has no agent yet: " + greeting.note());
            } else if (greeting.state() == Greeting.State.FAILED
                    || (wanted.isEmpty() && !greeting.note().isEmpty())) {
                failed(greeting.note(), false);
            } else if (wanted.isEmpty()) {
                tell(Cause.NO_AGENT, "it is waiting for its agent");
            } else if (rest != null
                    && rest.run().equals(run)
                    && !greeting.note().isEmpty()) {
                failed(rest.why(), false);
            } else {
                archives.forMachine(greeting.machine())
                        .orTimeout(PREPARING_MILLIS, TimeUnit.MILLISECONDS)
                        .whenCompleteAsync(
                                (archive, error) -> offer(greeting, consignment, archive, error), consignment.thread());
                return;
            }
            consignment.close();
        }

        /** Nothing queues here: a machine that is not served now is dialled again, or dials again. */
        private void offer(
                Greeting greeting, Consignment consignment, @Nullable AgentArchive archive, @Nullable Throwable error) {
            Berths berths = greeting.dialling() ? diallingIn : dialled;
            Berths.Taker taker = new Berths.Taker(place, greeting.dialling() ? greeting.name() : Greeting.NO_NAME);
            if (error instanceof TimeoutException) {
                tell(Cause.DELIVERING, "building its agent, for " + greeting.machine());
            } else if (archive == null) {
                failed(AgentArchives.reasonIn(requireNonNull(error)), false);
            } else if (berths.take(taker)) {
                channel.closeFuture().addListener(closed -> berths.free(taker));
                size = archive.megabytes();
                consignment.offer(
                        greeting.answer(
                                makerOf(greeting).orElseThrow(), NodeScripts.deliver(archive, NodeScripts.STALL)),
                        archive);
                return;
            } else {
                tell(Cause.DELIVERING, "waiting for its turn to be sent its agent");
            }
            consignment.close();
        }

        @Override
        public void sending(int percent) {
            tell(
                    Cause.DELIVERING,
                    percent == 100
                            ? "starting its agent"
                            : "delivering its agent (" + (percent == 0 ? "" : percent + "% of ") + size + ")");
        }

        @Override
        public void failed(String why, boolean sent) {
            if (sent) {
                Rest rest = new Rest(run, why);
                resting.put(machine, rest);
                network.later(REST_MILLIS, () -> resting.remove(machine, rest));
            }
            tell(Cause.DELIVERY_FAILED, "it has no agent: " + why);
        }

        @Override
        public void broken(String why) {
            tell(Cause.DELIVERING, "delivering its agent: " + why + "; trying again");
        }
    }
}
