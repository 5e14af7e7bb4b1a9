package muster.bench;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import muster.agent.Connector;
import muster.agent.journal.Journal;
import muster.agent.journal.JournalFile;
import muster.agent.member.Member;
import muster.coordinator.pki.ClusterKeys;
import muster.protocol.AgentConfig;
import muster.protocol.Endpoint;
import muster.protocol.Grant;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.link.Network;
import muster.protocol.util.Threads;

/** Many agents in this process: each with the real conversation code, its own key and its own TLS connection. */
final class Crowd implements AutoCloseable {
    /** Its journal is in memory, and its steps start no process. */
    private final class Guest extends IdleHost implements JournalFile {
        private final String name;

        Guest(String name) {
            this.name = name;
        }

        @Override
        public String name() {
            return name;
        }

        @Override
        public void run(Task task, boolean cutOff, StepListener listener) {
            Optional.ofNullable(task.context().env().get("TOKEN")).ifPresent(given -> received.put(name, given));
            Map<String, String> outputs = task.capture().names().isEmpty() ? Map.of() : Map.of("token", token);
            conversations.execute(() -> listener.finished(
                    StepResult.started(task).attempted(1, 0, outputs, List.of()).with(StepResult.Status.DONE, "")));
        }

        @Override
        public byte[] read() {
            return new byte[0];
        }

        @Override
        public void append(byte[] bytes) {}

        @Override
        public void replace(byte[] bytes) {}
    }

    private final String token = UUID.randomUUID().toString();
    private final Map<String, String> received = new ConcurrentHashMap<>();
    private final Network network = new Network(2);
    private final ExecutorService conversations = Threads.pool("conversation", 1);
    private final List<Member> members = new ArrayList<>();
    private final String pin;

    Crowd(ClusterKeys keys, int size) throws IOException {
        pin = keys.authority().pin();
        for (int number = 0; number < size; number++) {
            Grant grant = new Grant(number == 0 ? "manager" : "worker", null, "default", 0);
            Guest guest = new Guest("n" + number);
            members.add(new Member(
                    new AgentConfig(
                            AgentConfig.VERSION,
                            keys.cluster(),
                            grant.role(),
                            null,
                            pin,
                            keys.tokens().tokenFor(grant),
                            grant.name(),
                            0,
                            null,
                            List.of()),
                    Journal.read(guest),
                    guest));
        }
    }

    void dial(Endpoint coordinator) {
        members.forEach(member -> new Connector(member, network, conversations, line -> {}).dial(List.of(coordinator)));
    }

    long connected() {
        return members.stream().filter(Member::isCommanded).count();
    }

    boolean allHaveTheToken() {
        return received.size() == members.size() - 1
                && received.values().stream().allMatch(token::equals);
    }

    @Override
    public void close() {
        network.close();
        conversations.shutdownNow();
    }
}
