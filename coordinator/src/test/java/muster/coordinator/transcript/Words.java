package muster.coordinator.transcript;

import java.util.List;
import java.util.function.LongFunction;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.api.StatusReport;
import muster.coordinator.model.AuditEvent;
import muster.coordinator.model.Cause;
import muster.coordinator.model.ClusterRecord;
import muster.coordinator.model.Decision;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Event;
import muster.coordinator.model.Formation;
import muster.coordinator.model.NodeRecord;
import muster.protocol.Message;
import muster.protocol.util.Text;

/** Events, records and effects, each in one line and without what is random. */
final class Words {
    private Words() {}

    /** What came in, what is stored, and what is then done. */
    static List<String> ofTurn(List<Event> events, Decision decision, LongFunction<String> names) {
        return Stream.of(
                        events.stream().map(event -> "event   " + of(event, names)),
                        Stream.ofNullable(decision.cluster()).map(cluster -> "record  " + of(cluster)),
                        decision.nodes().stream().map(node -> "record  " + of(node)),
                        decision.deleted().stream().map(id -> "delete  " + id),
                        decision.events().stream().map(event -> "audit   " + of(event)),
                        decision.effects().stream()
                                .filter(effect -> !(effect instanceof Effect.Changed))
                                .map(effect -> "effect  " + of(effect, names)))
                .flatMap(lines -> lines)
                .toList();
    }

    static String of(AuditEvent event) {
        return Stream.of(event.node(), event.kind(), event.detail())
                .filter(part -> !part.isEmpty())
                .collect(Collectors.joining(" "));
    }

    static String of(StatusReport.NodeView node) {
        return node.name() + " " + Text.lower(node.state())
                + (node.cause() == Cause.NONE ? "" : " (" + Text.lower(node.cause()) + ")")
                + (node.reason() == null ? "" : ": " + node.reason());
    }

    static String of(ClusterRecord cluster) {
        Formation formation = cluster.formation();
        return "cluster: term " + cluster.term() + ", "
                + (formation == null
                        ? "not formed"
                        : (formation.initialized() ? "formed by " : "to be formed by ") + formation.founder())
                + (cluster.revokedNames().isEmpty() ? "" : ", revoked " + cluster.revokedNames());
    }

    static String of(NodeRecord node) {
        return (node.former() ? "former " : "") + node.name() + ": "
                + (node.key().isEmpty()
                        ? "not enrolled"
                        : "stage " + Text.lower(node.progress().stage()))
                + (node.removal() == null
                        ? ""
                        : ", removal " + Text.lower(node.removal().step()))
                + node.progress().ledger().steps().entrySet().stream()
                        .map(step -> ", " + step.getKey() + " round "
                                + step.getValue().result().round() + " "
                                + Text.lower(step.getValue().result().status()))
                        .sorted()
                        .collect(Collectors.joining());
    }

    private static String of(Event event, LongFunction<String> names) {
        if (event instanceof Event.Greeted greeted) {
            return "Hello from " + names.apply(greeted.session());
        } else if (event instanceof Event.Received received) {
            return of(received.message()) + " from " + names.apply(received.session());
        } else if (event instanceof Event.Closed closed) {
            return "Closed " + names.apply(closed.session());
        } else if (event instanceof Event.Unreachable failed) {
            return "Unreachable " + failed.node();
        }
        return event.getClass().getSimpleName();
    }

    private static String of(Effect effect, LongFunction<String> names) {
        if (effect instanceof Effect.Dial dial) {
            return (dial.target() == null ? "Dial no more " : "Dial ") + dial.node();
        } else if (effect instanceof Effect.Welcome welcome) {
            return "Welcome " + welcome.name() + " in term " + welcome.term();
        } else if (effect instanceof Effect.Send send) {
            return "Send " + of(send.message()) + " to " + names.apply(send.session());
        } else if (effect instanceof Effect.Run run) {
            return "Run " + run.task().id() + " round " + run.task().round() + " on " + run.executor()
                    + run.ahead().stream().map(task -> ", then " + task.id()).collect(Collectors.joining());
        } else if (effect instanceof Effect.Close close) {
            return "Close " + names.apply(close.session());
        }
        return effect.getClass().getSimpleName();
    }

    private static String of(Message message) {
        return message.getClass().getSimpleName()
                + (message instanceof Message.Result result
                        ? " " + result.result().id() + " "
                                + Text.lower(result.result().status())
                        : "");
    }
}
