package muster.coordinator.plan;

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
 * @param local it runs beside the coordinator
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
        boolean local) {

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
                local);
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
