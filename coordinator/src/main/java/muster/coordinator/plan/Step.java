package muster.coordinator.plan;

import static java.util.Objects.requireNonNull;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.function.UnaryOperator;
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
            @Nullable Template owner,
            Task.@Nullable ModeRule modeRule,
            List<Template> args) {
        Action(
                Task.Kind kind,
                Template text,
                List<Template> argv,
                Template path,
                Template localPath,
                List<Template> args) {
            this(kind, text, argv, path, localPath, 0, null, null, args);
        }

        /** Of what is written in the plan, whatever values its references have. */
        public String digest() {
            return digestAs(kind);
        }

        /** With no {@code args} it is what the first release made, which ids and stored results hold. */
        String digestAs(Object what) {
            List<Object> parts = new ArrayList<>(List.of(what, text.toString(), argv.toString(), path.toString()));
            args.forEach(arg -> parts.add(arg.toString()));
            return Digests.of(parts).substring(0, 12);
        }

        private Action map(UnaryOperator<Template> change) {
            return new Action(
                    kind,
                    change.apply(text),
                    argv.stream().map(change).toList(),
                    change.apply(path),
                    change.apply(localPath),
                    mode,
                    owner == null ? null : change.apply(owner),
                    modeRule,
                    args.stream().map(change).toList());
        }
    }

    /** What its process starts with. */
    public record Context(
            Map<String, Template> env,
            @Nullable Template stdin,
            @Nullable Template dir,
            @Nullable Template user) {
        private Context map(UnaryOperator<Template> change) {
            Map<String, Template> changed = new TreeMap<>(env);
            changed.replaceAll((name, value) -> change.apply(value));
            return new Context(
                    changed,
                    stdin == null ? null : change.apply(stdin),
                    dir == null ? null : change.apply(dir),
                    user == null ? null : change.apply(user));
        }
    }

    /** One more input of a step that runs again when its inputs change. */
    public record Trigger(Kind kind, Template value) {
        /** What counts as a change. */
        public enum Kind {
            VALUE,
            PATH,
            ALWAYS,
            /** The value is the id of a {@code certificate} step. */
            CERTIFICATE,
            /** The value is the id of an earlier step; until {@link Triggers} has linked it, its name. */
            STEP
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
                List.of());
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

    /** The plan's and the role's variables go under its own, if it starts a process. */
    Step withSharedEnv(Map<String, Template> shared) {
        boolean process = unless != null
                || Set.of(Task.Kind.SCRIPT, Task.Kind.ARGV, Task.Kind.STAY_IF, Task.Kind.SERVICE)
                        .contains(action.kind());
        if (!process || shared.isEmpty()) {
            return this;
        }
        Map<String, Template> env = new TreeMap<>(shared);
        env.putAll(context.env());
        return with(action, new Context(env, context.stdin(), context.dir(), context.user()), triggers);
    }

    Step triggeredBy(List<Trigger> all) {
        return with(action, context, List.copyOf(all));
    }

    public boolean follows(Step earlier) {
        return triggers.stream()
                .anyMatch(trigger -> trigger.kind() == Trigger.Kind.STEP
                        && trigger.value().toString().equals(earlier.id));
    }

    public boolean isService() {
        return action.kind() == Task.Kind.SERVICE;
    }

    /** A certificate's renewal, which waits behind no other step. Its id must be new each time, since it runs once. */
    public Step asRenewal(String newId, String what) {
        return new Step(
                newId,
                label + " (" + what + ")",
                position,
                Phase.SETUP,
                action,
                context,
                null,
                capture,
                retryMillis,
                timeoutMillis,
                false,
                List.of(),
                where);
    }

    public boolean followsCertificate() {
        return triggers.stream().anyMatch(trigger -> trigger.kind() == Trigger.Kind.CERTIFICATE);
    }

    public boolean isCertificate() {
        return action.kind() == Task.Kind.CERTIFICATE;
    }

    /** What counts as its inputs. Which leader runs it for a node is not among them. */
    public Step asInputs() {
        UnaryOperator<Template> change = template -> template.leaving(Reference.Scope.NODE);
        return where != Where.LEADER
                ? this
                : with(
                        action.map(change),
                        context.map(change),
                        triggers.stream()
                                .map(trigger -> new Trigger(trigger.kind(), change.apply(trigger.value())))
                                .toList());
    }

    /** A step of a phase that never runs again, as one that runs by itself, and whose failure holds nothing up. */
    public Step once(String prefix, String suffix) {
        return new Step(
                prefix + id,
                label + suffix,
                position,
                Phase.READY,
                action,
                context,
                null,
                capture,
                0,
                timeoutMillis,
                true,
                triggers,
                where);
    }

    /** Where it leaves a file beside the coordinator, if it does. */
    public Optional<Template> localFile() {
        return action.kind() == Task.Kind.SEND
                ? Optional.of(action.localPath())
                : Optional.of(action.path()).filter(unused -> local() && action.kind() == Task.Kind.WRITE);
    }

    private Step with(Action newAction, Context newContext, List<Trigger> newTriggers) {
        return new Step(
                id,
                label,
                position,
                phase,
                newAction,
                newContext,
                unless,
                capture,
                retryMillis,
                timeoutMillis,
                continueOnFailure,
                newTriggers,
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

    /** A node's own steps wait for each other. A recovery or a renewal must not wait behind one that is being retried for want of a quorum. */
    public boolean runsBesideOthers() {
        return isDelegated() || phase == Phase.RECOVER || (isCertificate() && !id.startsWith(phase.idPrefix()));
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
                        action.args().stream(),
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
