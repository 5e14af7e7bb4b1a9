package muster.coordinator.runtime;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.engine.Engine;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.Outcome;
import muster.coordinator.plan.Problems;
import muster.protocol.Message;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.link.Link;
import muster.protocol.util.Text;

/** Runs one operator's command on some nodes, a few at a time. It is not journaled, and never repeated. */
final class Exec implements Coordinator.Tap {

    private static final int MAX_OUTPUT_CHARACTERS = 1 << 20;

    private static final class Attempt {
        final String node;
        final List<String> output = new ArrayList<>();
        int characters;

        Attempt(String node) {
            this.node = node;
        }
    }

    private final Coordinator coordinator;
    private final Request.Exec request;
    private final Mailbox mailbox;
    private final String id = Task.EXEC_LABEL + UUID.randomUUID().toString().substring(0, 8);
    private final Deque<NodeRecord> queue;
    private final Map<Long, Attempt> running = new HashMap<>();
    private final CompletableFuture<Outcome> done;
    private boolean failed;

    Exec(Coordinator coordinator, Request.Exec request, List<NodeRecord> targets, Mailbox mailbox) {
        this.coordinator = coordinator;
        this.request = request;
        this.queue = new ArrayDeque<>(targets);
        this.mailbox = mailbox;
        this.done = coordinator.track(new CompletableFuture<>());
    }

    static List<NodeRecord> targets(Engine engine, Request.Exec request) {
        List<NodeRecord> all = engine.snapshot().nodes().stream()
                .filter(node -> !node.former() && (node.listed() || !node.key().isEmpty()))
                .toList();
        Set<String> names = all.stream().map(NodeRecord::name).collect(Collectors.toCollection(TreeSet::new));
        Set<String> roles = engine.goal().plan().roles().keySet();
        request.nodes().stream()
                .filter(name -> !names.contains(name))
                .findFirst()
                .ifPresent(name -> {
                    throw MusterException.usage(
                            "there is no node '" + Text.printable(name) + "'. " + Problems.suggest(name, names, ""));
                });
        request.roles().stream()
                .filter(role -> !roles.contains(role))
                .findFirst()
                .ifPresent(role -> {
                    throw MusterException.usage(
                            "there is no role '" + Text.printable(role) + "'. " + Problems.suggest(role, roles, ""));
                });
        boolean everyone = request.nodes().isEmpty() && request.roles().isEmpty();
        List<NodeRecord> chosen = all.stream()
                .filter(node -> request.nodes().contains(node.name())
                        || (node.expected() && (everyone || request.roles().contains(node.role()))))
                .toList();
        if (chosen.isEmpty()) {
            throw MusterException.usage("no node matches. See `muster status`, or give the node list with --nodes");
        }
        return chosen;
    }

    synchronized CompletableFuture<Outcome> start() {
        while (running.size() < request.parallel() && !queue.isEmpty()) {
            NodeRecord node = queue.remove();
            Optional<Long> session = coordinator.read(engine -> engine.sessionOf(node.name()));
            if (!node.listed() && !coordinator.read(Engine::knowsRevocations)) {
                report(
                        new Attempt(node.name()),
                        -1,
                        "not run: it is not listed, and this store has yet to learn what was revoked");
            } else if (session.isPresent() && node.removal() == null) {
                running.put(session.get(), new Attempt(node.name()));
                coordinator.send(session.get(), new Message.Run(taskFor(node)));
            } else {
                report(
                        new Attempt(node.name()),
                        -1,
                        "not run: "
                                + (node.status().reason().isEmpty()
                                        ? "it is out of reach"
                                        : node.status().reason()));
            }
        }
        if (running.isEmpty()) {
            done.complete(failed ? new Outcome(Exit.FAILED, "") : Outcome.DONE);
        }
        return done;
    }

    @Override
    public synchronized void accept(long session, Link link, Message message) {
        Attempt attempt = running.get(session);
        if (attempt != null
                && message instanceof Message.Output output
                && output.label().equals(id)) {
            List<String> lines = coordinator.mask(output.lines());
            // These lines are kept nowhere else, so a slow caller holds the node back.
            mailbox.keep(new Reply.Lines(attempt.node, "exec", lines), link.hold(Mailbox.LINE_OVERHEAD * lines.size()));
            for (String line : lines) {
                if (attempt.characters <= MAX_OUTPUT_CHARACTERS) {
                    attempt.characters += line.length() + 1;
                    attempt.output.add(
                            attempt.characters <= MAX_OUTPUT_CHARACTERS ? line : "(output was cut at 1 MiB)");
                }
            }
        } else if (message instanceof Message.Result reported
                && reported.result().id().equals(id)
                && reported.result().status() != StepResult.Status.RUNNING) {
            end(
                    session,
                    reported.result().exitCode(),
                    reported.result().exitCode() < 0
                            ? Text.shorten(coordinator.mask(reported.result().detail()), 500)
                            : "");
        }
    }

    @Override
    public synchronized void closed(long session) {
        end(session, -1, "the link broke while it ran");
    }

    @SuppressWarnings("FutureReturnValueIgnored")
    private void end(long session, int code, String error) {
        Attempt attempt = running.remove(session);
        if (attempt != null) {
            report(attempt, code, error);
            start();
        }
    }

    private void report(Attempt attempt, int code, String error) {
        failed |= code != 0;
        mailbox.accept(new Reply.Executed(attempt.node, code, error, attempt.output));
    }

    /** One word is shell text; several are a program and its arguments. */
    private Task taskFor(NodeRecord node) {
        List<String> command = request.command();
        Map<String, String> env = Map.of(
                "MUSTER_CLUSTER",
                coordinator.read(engine -> engine.goal().plan().cluster()),
                "MUSTER_NODE",
                node.name(),
                "MUSTER_ROLE",
                node.role(),
                "MUSTER_ADDRESS",
                node.address());
        return new Task(
                id,
                1,
                "",
                "",
                id,
                Task.Scope.EXEC,
                command.size() == 1
                        ? Task.Action.script(command.get(0), List.of("sh", "-e"))
                        : Task.Action.command(command),
                new Task.Context(env, null, null, null),
                null,
                Task.Capture.NONE,
                0,
                request.timeoutMillis(),
                List.of());
    }
}
