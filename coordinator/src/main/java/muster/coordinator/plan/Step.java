package muster.coordinator.plan;

import static java.util.Objects.requireNonNull;

import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;
import java.util.stream.Stream;
import muster.protocol.RepeatPolicy;
import muster.protocol.Task;
import muster.protocol.util.Digests;
import org.jspecify.annotations.Nullable;

/**
 * One step of a plan.
 *
 * @param id stays the same when other steps are added or moved: it comes from the name, or else from the action
 * @param position as in "step 1 of 2"
 */
public record Step(
        String id,
        String label,
        String position,
        Phase phase,
        Action action,
        Context context,
        @Nullable String unless,
        Task.Capture capture,
        long retryMillis,
        long timeoutMillis,
        boolean continueOnFailure,
        List<Trigger> triggers,
        Where where) {
    /** Who runs it. */
    public enum Where {
        /** Whichever node its phase runs on. */
        NODE,
        /** A member of the leader role, for the node. */
        LEADER,
        COORDINATOR
    }

    /**
     * @param text the script, which has no references, or the file's content
     * @param path the file on the node
     * @param localPath the file beside the coordinator: {@code source} or {@code to}
     */
    public record Action(
            Task.Kind kind,
            Template text,
            List<Template> argv,
            Template path,
            Template localPath,
            int mode,
            @Nullable Template owner) {
        /** Of what is written in the plan, whatever values its references have. */
        public String digest() {
            return Digests.of(List.of(kind, text.toString(), argv.toString(), path.toString()))
                    .substring(0, 12);
        }
    }

    /** What its process starts with. */
    public record Context(
            Map<String, Template> env,
            @Nullable Template stdin,
            @Nullable Template dir,
            @Nullable Template user) {}

    /** One more input of a step that runs again when its inputs change. */
    public record Trigger(Kind kind, Template value) {
        /** What counts as a change. */
        public enum Kind {
            VALUE,
            PATH,
            ALWAYS
        }
    }

    public Step renumbered(String newId, String newLabel, String newPosition) {
        return new Step(
                newId,
                newLabel,
                newPosition,
                phase,
                action,
                context,
                unless,
                capture,
                retryMillis,
                timeoutMillis,
                continueOnFailure,
                triggers,
                where);
    }

    /** Its {@code unless} alone, which prints the outputs of work that someone else did. */
    public Step reducedToUnless() {
        Action check = new Action(
                Task.Kind.SCRIPT,
                Template.literal(requireNonNull(unless)),
                List.of(Template.literal("sh"), Template.literal("-e")),
                Template.EMPTY,
                Template.EMPTY,
                0,
                null);
        return new Step(
                id,
                label + " (its unless)",
                position,
                phase,
                check,
                context,
                null,
                capture,
                Math.max(1, retryMillis),
                timeoutMillis,
                continueOnFailure,
                triggers,
                where);
    }

    /** It runs beside the coordinator. */
    public boolean local() {
        return where == Where.COORDINATOR;
    }

    /** A member of the leader role runs it, for another node or for the cluster. */
    public boolean isDelegated() {
        return phase.isDelegated() || where == Where.LEADER;
    }

    /** A node's own steps wait for each other. A recovery must not wait behind one that is being retried for want of a quorum. */
    public boolean runsBesideOthers() {
        return isDelegated() || phase == Phase.RECOVER;
    }

    public boolean mentions(String text) {
        return Stream.concat(templates().map(Template::toString), Stream.ofNullable(unless))
                .anyMatch(part -> part.contains(text));
    }

    public boolean knowsPeerByNameAlone() {
        return (mentions("MUSTER_PEER_NODE") || mentions("${peer.name}"))
                && !mentions("MUSTER_PEER_ADDRESS")
                && !mentions("${peer.address}")
                && references()
                        .noneMatch(reference -> reference.isOutput()
                                && (reference.scope() == Reference.Scope.PEER
                                        || reference.scope() == Reference.Scope.ADMIT));
    }

    public boolean repeatable() {
        return RepeatPolicy.isRepeatable(action.kind(), unless, retryMillis);
    }

    public Stream<Template> templates() {
        return Stream.of(
                        Stream.of(action.text(), action.path(), action.localPath()),
                        action.argv().stream(),
                        context.env().values().stream(),
                        Stream.of(action.owner(), context.stdin(), context.dir(), context.user())
                                .filter(Objects::nonNull),
                        triggers.stream().map(Trigger::value))
                .flatMap(Function.identity());
    }

    public Stream<Reference> references() {
        return templates().flatMap(template -> template.references().stream());
    }
}
