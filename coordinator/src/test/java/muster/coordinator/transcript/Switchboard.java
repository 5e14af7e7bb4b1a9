package muster.coordinator.transcript;

import java.net.ConnectException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Predicate;
import muster.coordinator.link.LinkFailures;
import muster.coordinator.model.Event;
import muster.protocol.Endpoint;
import muster.protocol.Message;

/** The coordinator's links: it dials what the engine asks for, and answers the machines that dial in. */
final class Switchboard {
    /** One link. A machine that dialled in has no node or target. */
    private record Call(long session, Machine machine, String node, Endpoint target) {}

    private final Site site;
    private final boolean listening;
    private final Consumer<Event> engine;
    private final Map<String, Endpoint> targets = new LinkedHashMap<>();
    private final Map<Call, Cable> calls = new LinkedHashMap<>();
    /** Addresses at which there was no answer, or a refusal. */
    private final Set<Endpoint> givenUp = new HashSet<>();

    /** Diallers whose last link was closed before any answer to its hello. */
    private final Set<String> ignored = new HashSet<>();

    private final Set<Long> answered = new HashSet<>();

    private final Map<Long, String> names = new HashMap<>();

    Switchboard(Site site, boolean listening, Consumer<Event> engine) {
        this.site = site;
        this.listening = listening;
        this.engine = engine;
    }

    void dial(String node, Endpoint target) {
        targets.compute(node, (name, earlier) -> target);
        givenUp.remove(target);
        ignored.remove(node);
    }

    void tryEveryoneAgain() {
        givenUp.clear();
        ignored.clear();
    }

    /** Makes the links that are wanted and missing. */
    void connect() {
        targets.forEach((node, target) -> {
            Machine machine = site.machines().stream()
                    .filter(any -> any.endpoint().equals(target))
                    .findFirst()
                    .orElse(null);
            if (machine != null && machine.isUp()) {
                open(machine, node, target);
            } else if (givenUp.add(target)) {
                site.later(() -> engine.accept(LinkFailures.ofDial(node, target, new ConnectException(), false)));
            }
        });
        site.machines().stream()
                .filter(machine -> listening && machine.dials())
                .forEach(machine -> open(machine, null, null));
    }

    void send(long session, Message message) {
        calls.forEach((call, cable) -> {
            if (call.session() == session) {
                if (message instanceof Message.Refused) {
                    givenUp.add(call.machine().endpoint());
                }
                answered.add(session);
                cable.toAgent(message);
            }
        });
    }

    void close(Predicate<Long> sessions) {
        calls.forEach((call, cable) -> {
            if (sessions.test(call.session())) {
                if (!answered.contains(call.session()) && call.node() != null) {
                    ignored.add(call.node());
                }
                cable.close();
            }
        });
    }

    String nameOf(long session) {
        return names.get(session);
    }

    private void open(Machine machine, String node, Endpoint target) {
        if (givenUp.contains(machine.endpoint())
                || ignored.contains(node)
                || calls.keySet().stream()
                        .anyMatch(call -> call.machine() == machine
                                && (node == null || call.node() == null || node.equals(call.node())))) {
            return;
        }
        Call call = new Call(names.size(), machine, node, target);
        names.put(call.session(), machine.name());
        calls.put(call, new Cable(site, machine, message -> receive(call, message), () -> {
            calls.remove(call);
            engine.accept(new Event.Closed(call.session(), "the connection was closed"));
        }));
    }

    private void receive(Call call, Message message) {
        Machine machine = call.machine();
        if (message instanceof Message.Hello hello) {
            engine.accept(new Event.Greeted(
                    call.session(),
                    calls.get(call).localKey(),
                    machine.certified(),
                    true,
                    call.node(),
                    call.target(),
                    machine.source(),
                    hello));
        } else if (message instanceof Message.Refused refused) {
            givenUp.add(machine.endpoint());
            engine.accept(LinkFailures.ofRefusal(machine.name(), refused));
        } else {
            engine.accept(new Event.Received(call.session(), message));
        }
    }
}
