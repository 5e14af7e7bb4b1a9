package muster.coordinator.runtime.request;

import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletionException;
import java.util.function.Consumer;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Reply.Upgraded.Result;
import muster.coordinator.api.Request;
import muster.coordinator.boot.AgentArchive;
import muster.coordinator.boot.AgentArchives;
import muster.coordinator.boot.NodeScripts;
import muster.coordinator.boot.NodeScripts.Word.Kind;
import muster.coordinator.model.Cause;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.runtime.Coordinator;
import muster.protocol.Version;

/** Replaces one node's agent. The node itself waits for its steps and rolls back, so this may be cut off at any point. */
record NodeUpgrade(
        Coordinator coordinator,
        Errands errands,
        AgentArchives archives,
        Request.Upgrade request,
        String node,
        Consumer<Reply> out) {
    private static final int MOST_TRIES = 3;
    private static final Duration SCRIPT = Duration.ofMinutes(5);
    private static final Duration TRANSFER = Duration.ofMinutes(30);
    /** For the earlier agent to start again, after a trial. */
    private static final long RETURN_MILLIS = 90_000;

    /** The swap that an earlier command staged may break the link under this one, which then looks again. */
    Reply.Upgraded run() {
        for (int tries = 1; ; tries++) {
            Optional<Long> session = coordinator.published().sessionOf(node);
            Reply.Upgraded end = attempt();
            boolean interrupted = end.result() == Result.UNCHANGED
                    && tries < MOST_TRIES
                    && session.isPresent()
                    && coordinator.await(engine -> !engine.sessionOf(node).equals(session), 100)
                    && coordinator.await(engine -> engine.sessionOf(node).isPresent(), RETURN_MILLIS);
            if (!interrupted) {
                return end;
            }
        }
    }

    private Reply.Upgraded attempt() {
        NodeRecord record = coordinator.published().node(node).orElse(null);
        Long session = coordinator.published().sessionOf(node).orElse(null);
        if (record == null || session == null) {
            return ended(
                    Result.UNCHANGED,
                    "it is out of reach"
                            + (record == null || record.status().reason().isEmpty()
                                    ? ""
                                    : ": " + record.status().reason())
                            + (record != null && record.status().cause() == Cause.NOT_DIALLED_IN
                                    ? ". For a node that dials in, use --server or --listen"
                                    : ""));
        }
        String before = record.release();
        boolean wanted = request.force() || Version.supersedes(before);
        try {
            // Also for one that is current, which may be on trial from a command that was cut off.
            Map<Kind, String> facts = errands.script(session, NodeScripts.survey(false), SCRIPT);
            if (!wanted) {
                return ended(Result.CURRENT, before);
            }
            if (facts.containsKey(Kind.MANUAL)) {
                return new Reply.Upgraded(
                        node,
                        Result.UNCHANGED,
                        "its agent is " + Version.releaseOf(before)
                                + ", and does not run from a package under its systemd unit. With Muster "
                                + Version.RELEASE + " on the machine's PATH, run there: " + facts.get(Kind.MANUAL),
                        true);
            }
            stage(session, facts);
            return awaitReturn(session, before);
        } catch (IOException | CompletionException e) {
            return wanted ? ended(Result.UNCHANGED, AgentArchives.reasonIn(e)) : ended(Result.CURRENT, before);
        } finally {
            excuse(0);
        }
    }

    private void stage(long session, Map<Kind, String> facts) throws IOException {
        String to = facts.get(Kind.ARCHIVE);
        if (to == null) {
            throw new IOException("it did not say where its agent is; replace that by hand");
        }
        AgentArchive archive = (facts.containsKey(Kind.PLAIN)
                        ? archives.plain()
                        : archives.forMachine(facts.getOrDefault(Kind.MACHINE, "")))
                .join();
        tell("sending the agent (" + archive.megabytes() + ")");
        errands.send(session, archive.file(), to, TRANSFER);
        excuse(SCRIPT.toMillis() + request.waitMillis() + request.trialMillis() + RETURN_MILLIS);
        String script = NodeScripts.stage(
                archive, Duration.ofMillis(request.waitMillis()), Duration.ofMillis(request.trialMillis()));
        tell(
                errands.script(session, script, SCRIPT).containsKey(Kind.BUSY)
                        ? "waiting for its steps to end"
                        : "restarting its agent");
    }

    private Reply.Upgraded awaitReturn(long staged, String before) {
        long deadline = System.currentTimeMillis() + request.waitMillis() + request.trialMillis() + RETURN_MILLIS;
        long session = staged;
        while (System.currentTimeMillis() < deadline) {
            Optional<Long> known = Optional.of(session);
            boolean stayed =
                    !coordinator.await(engine -> !engine.sessionOf(node).equals(known), request.waitMillis() + 3_000);
            coordinator.await(engine -> engine.sessionOf(node).isPresent(), request.trialMillis() + RETURN_MILLIS);
            Optional<Long> current = coordinator.published().sessionOf(node);
            if (current.isEmpty()) {
                break;
            }
            session = current.get();
            Optional<Reply.Upgraded> verdict = verdict(session, stayed, before);
            if (verdict.isPresent()) {
                return verdict.get();
            }
        }
        return ended(
                Result.FAILED,
                "its agent has not come back. The machine puts the earlier one back by itself; on it, see `journalctl -u 'muster-*'`");
    }

    /** Empty if the link broke for another reason, or has again. */
    private Optional<Reply.Upgraded> verdict(long session, boolean stayed, String before) {
        Map<Kind, String> facts;
        try {
            facts = errands.script(session, NodeScripts.survey(stayed), Duration.ofMillis(request.trialMillis()));
        } catch (IOException e) {
            return Optional.empty();
        }
        String now = coordinator.published().node(node).map(NodeRecord::release).orElse("");
        if (facts.containsKey(Kind.STAGED)) {
            return Optional.empty();
        }
        if (facts.containsKey(Kind.UNDONE)) {
            return Optional.of(
                    stayed
                            ? ended(Result.UNCHANGED, facts.get(Kind.UNDONE) + "; try again later, or raise --wait")
                            : ended(Result.FAILED, "rolled back: " + facts.get(Kind.UNDONE)));
        }
        return Optional.of(
                now.equals(before) && Version.supersedes(now)
                        ? ended(
                                Result.FAILED,
                                "it came back with the same agent, " + now + ", which is not this muster's")
                        : ended(Result.UPGRADED, before + " to " + now));
    }

    private void excuse(long millis) {
        coordinator.tell(engine -> engine.excuse(node, System.currentTimeMillis() + millis));
    }

    private void tell(String text) {
        out.accept(new Reply.Lines(node, "upgrade", List.of(text)));
    }

    private Reply.Upgraded ended(Result result, String detail) {
        return new Reply.Upgraded(node, result, coordinator.mask(detail));
    }
}
