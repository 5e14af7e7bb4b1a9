package muster.coordinator.runtime.request;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import muster.coordinator.Exit;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.Outcome;
import muster.coordinator.plan.Plan;
import muster.coordinator.runtime.Coordinator;
import muster.coordinator.runtime.Mailbox;
import muster.protocol.Message;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.link.Link;
import muster.protocol.util.Text;

/** Runs one operator's command on some nodes, a few at a time. It is not journaled, and never repeated. */
final class ExecRun implements Coordinator.Tap {

    private static final int MAX_OUTPUT_CHARACTERS = 1 << 20;

    private static final class Target {
        final String node;
        final List<String> output = new ArrayList<>();
        int characters;

        Target(String node) {
            this.node = node;
        }
    }

    private final Coordinator coordinator;
    private final Request.Exec request;
    private final Mailbox mailbox;
    private final String id = Task.EXEC_LABEL + UUID.randomUUID().toString().substring(0, 8);
    private final Deque<NodeRecord> queue;
    private final Map<Long, Target> running = new HashMap<>();
    private final CompletableFuture<Outcome> done;
    private boolean failed;

    ExecRun(Coordinator coordinator, Request.Exec request, List<NodeRecord> targets, Mailbox mailbox) {
        this.coordinator = coordinator;
        this.request = request;
        this.queue = new ArrayDeque<>(targets);
        this.mailbox = mailbox;
        this.done = coordinator.track(new CompletableFuture<>());
    }

    synchronized CompletableFuture<Outcome> start() {
        while (running.size() < request.parallel() && !queue.isEmpty()) {
            NodeRecord node = queue.remove();
            Optional<Long> session = coordinator.published().sessionOf(node.handle());
            if (!node.listed() && !coordinator.published().knowsRevocations()) {
                report(
                        new Target(node.handle()),
                        -1,
                        "not run: it is not listed, and this store has yet to learn what was revoked");
            } else if (session.isPresent()
                    && (node.removal() == null || node.removal().isPending())
                    && coordinator.send(session.get(), new Message.Run(taskFor(node)))) {
                running.put(session.get(), new Target(node.handle()));
            } else {
                report(
                        new Target(node.handle()),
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
        Target target = running.get(session);
        if (target != null
                && message instanceof Message.Output output
                && output.label().equals(id)) {
            List<String> lines = coordinator.mask(output.lines());
            // These lines are kept nowhere else, so a slow caller holds the node back.
            mailbox.keep(new Reply.Lines(target.node, "exec", lines), link.hold(Mailbox.LINE_OVERHEAD * lines.size()));
            for (String line : lines) {
                if (target.characters <= MAX_OUTPUT_CHARACTERS) {
                    target.characters += line.length() + 1;
                    target.output.add(target.characters <= MAX_OUTPUT_CHARACTERS ? line : "(output was cut at 1 MiB)");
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
        Target target = running.remove(session);
        if (target != null) {
            report(target, code, error);
            start();
        }
    }

    private void report(Target target, int code, String error) {
        failed |= code != 0;
        mailbox.accept(new Reply.Executed(target.node, code, error, target.output));
    }

    /** One word is shell text; several are a program and its arguments. */
    private Task taskFor(NodeRecord node) {
        List<String> command = request.command();
        Plan plan = coordinator.published().goal().plan();
        Map<String, String> env =
                new TreeMap<>(Task.Context.describing(plan.cluster(), node.name(), node.role(), node.address()));
        env.putAll(plan.recipeVariables());
        Task.Action action = command.size() == 1
                ? Task.Action.script(command.get(0), List.of("sh", "-e"))
                : Task.Action.command(command);
        return Task.plain(id, Task.Scope.EXEC, action, env, request.timeoutMillis());
    }
}
