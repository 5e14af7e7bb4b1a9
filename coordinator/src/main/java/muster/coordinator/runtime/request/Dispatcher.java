package muster.coordinator.runtime.request;

import static java.util.Objects.requireNonNull;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Supplier;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.api.Service;
import muster.coordinator.api.TokensReport;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.Outcome;
import muster.coordinator.model.Snapshot;
import muster.coordinator.model.Viewer;
import muster.coordinator.pki.ClusterKeys;
import muster.coordinator.runtime.Coordinator;
import muster.coordinator.runtime.Futures;
import muster.coordinator.store.Records;
import org.jspecify.annotations.Nullable;

/** Gives each request to its handler. */
public final class Dispatcher implements Service {
    private final Map<Class<?>, Handler<Request>> handlers = new HashMap<>();
    private final AgentRolls rolls;

    /** @param holder absent when the coordinator only looks on */
    public Dispatcher(
            Coordinator coordinator, Records records, @Nullable String holder, Supplier<List<String>> problems) {
        StatusHandler status = new StatusHandler(coordinator, holder, problems);
        ProgressStream progress = new ProgressStream(coordinator, status, problems);
        Goals goals = new Goals(coordinator, records);
        rolls = new AgentRolls(coordinator);
        Handler<Request.Up> up = new UpHandler(coordinator, goals, progress, rolls);
        Handler<Request.Up> dryRun = new DryRunHandler(coordinator, goals, records, problems);

        on(Request.Up.class, (request, out) -> (request.dryRun() ? dryRun : up).handle(request, out));
        on(Request.Remove.class, new RemoveHandler(coordinator, progress, rolls));
        on(Request.Rehearse.class, new RehearseHandler(coordinator));
        on(Request.Down.class, new DownHandler(goals, progress));
        on(Request.Check.class, new CheckHandler(coordinator, status));
        on(Request.Recover.class, new RecoverHandler(coordinator, progress, rolls));
        on(Request.Retry.class, new RetryHandler(coordinator));
        on(Request.Revoke.class, new RevokeHandler(coordinator));
        on(Request.Exec.class, new ExecHandler(coordinator));
        on(Request.Upgrade.class, new UpgradeHandler(coordinator, rolls));
        on(Request.Logs.class, new LogsHandler(coordinator, status));
        on(Request.Status.class, status);
        on(
                Request.Outputs.class,
                (request, out) -> answer(
                        out,
                        new Reply.Values(
                                coordinator.outputs(request.secrets()),
                                holder == null ? unreached(coordinator) : null)));
        on(
                Request.Tokens.class,
                (request, out) -> answer(out, tokens(coordinator.published().snapshot(), records, coordinator.keys())));
        on(Request.NoteViewer.class, (request, out) -> {
            warnIfRevoked(
                    request.viewer(),
                    coordinator
                            .published()
                            .isRevoked("viewer/" + request.viewer().name()),
                    out);
            return Futures.join(coordinator.change(engine -> {
                records.note(request.viewer());
                return Outcome.DONE;
            }));
        });
        on(
                Request.Destroyed.class,
                (request, out) -> Futures.join(coordinator.change(engine -> {
                    engine.noteDestroyed(request.state(), request.by());
                    return Outcome.DONE;
                })));
        on(
                Request.Issuing.class,
                (request, out) -> answer(
                        out,
                        new Reply.Issuing(
                                coordinator.published().snapshot().cluster().authorities())));
        on(Request.Events.class, (request, out) -> answer(out, new Reply.Trail(records.events())));
    }

    @Override
    public Outcome perform(Request request, Consumer<Reply> out) {
        return requireNonNull(handlers.get(request.getClass())).handle(request, out);
    }

    /** For a coordinator that has a goal though nobody has asked for one. */
    public void keepAgentsCurrent() {
        rolls.keepCurrent();
    }

    private <R extends Request> void on(Class<R> type, Handler<R> handler) {
        handlers.put(type, (request, out) -> handler.handle(type.cast(request), out));
    }

    static void warnIfRevoked(Viewer viewer, boolean revoked, Consumer<Reply> out) {
        if (revoked) {
            out.accept(new Reply.Note(
                    "warning: the name '" + viewer.name() + "' is revoked, so no server takes this. Choose another"));
        }
    }

    static Reply tokens(Snapshot snapshot, Records records, ClusterKeys keys) {
        return new Reply.Tokens(TokensReport.of(
                snapshot, records.events(), records.viewers(), keys.trustedPins(), System.currentTimeMillis()));
    }

    private static List<String> unreached(Coordinator onlooker) {
        return onlooker.published().snapshot().nodes().stream()
                .filter(node -> node.expected() && !node.connected())
                .map(NodeRecord::name)
                .toList();
    }

    private static Outcome answer(Consumer<Reply> out, Reply reply) {
        out.accept(reply);
        return Outcome.DONE;
    }
}
