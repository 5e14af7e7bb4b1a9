package muster.protocol;

import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * One step with its references filled in, ready to run.
 *
 * @param id stable, so that an agent asked again answers from its journal
 * @param round the step runs only if this is above the round in the journal
 * @param run the coordinator's run that asks
 * @param input a digest of what the step depends on, which its result repeats
 * @param secrets the values in this task that must not be shown
 */
public record Task(
        String id,
        int round,
        String run,
        String input,
        String label,
        Scope scope,
        Action action,
        Context context,
        @Nullable String unless,
        Capture capture,
        long retryMillis,
        long timeoutMillis,
        List<String> secrets) {

    public static final int MAX_OUTPUT_BYTES = 256 << 10;
    /** Linux's bound on one argument or variable, with its NUL. */
    public static final int MAX_ARGUMENT_BYTES = 128 << 10;

    /** A probe's answer may list every member of the formed system. */
    public static final int MAX_ANSWER_BYTES = 4 << 20;

    /** The exit code by which a probe says that it found something that must be left alone. It is an answer, so it is not retried. */
    public static final int FOREIGN = 4;

    /** How the label of an operator's command starts. No step's label does. */
    public static final String EXEC_LABEL = "exec ";

    /** Whose step it is. */
    public enum Scope {
        /** The node's own; these run one at a time. */
        OWN,
        /** On behalf of another node or of the cluster. */
        DELEGATED,
        /** An operator's command, which is not journaled. What it prints is kept nowhere. */
        EXEC,
        /** A read-only question to the formed system, which is not journaled either. */
        PROBE
    }

    /** What to do. */
    public enum Kind {
        SCRIPT,
        ARGV,
        WRITE,
        RECEIVE,
        SEND,
        REBOOT,
        /** A check among leave hooks: if it passes at shutdown, the node stays a member. */
        STAY_IF,
        /** Makes a key in the folder {@code path}, and has it certified. */
        CERTIFICATE,
        /** A command of {@code muster-service}, which keeps a daemon. */
        SERVICE;

        /** Whether it asks things of the coordinator while it runs. */
        public boolean usesTransport() {
            return this == RECEIVE || this == SEND || this == CERTIFICATE;
        }
    }

    /** For a file whose mode the plan does not spell out. */
    public enum ModeRule {
        /** An executable stays one, and a file that is narrowed is worth a warning. */
        DEFAULT,
        /** An existing file's mode stays. */
        KEEP
    }

    /**
     * @param text the script, the content to write, or the name of the source that is received
     * @param argv the command, or the script's interpreter
     * @param path the file on the node
     */
    public record Action(
            Kind kind,
            String text,
            List<String> argv,
            String path,
            int mode,
            @Nullable String owner,
            @Nullable ModeRule modeRule) {
        public Action(Kind kind, String text, List<String> argv, String path, int mode, @Nullable String owner) {
            this(kind, text, argv, path, mode, owner, null);
        }

        public static Action script(String text, List<String> interpreter) {
            return new Action(Kind.SCRIPT, text, interpreter, "", 0, null);
        }

        public static Action command(List<String> argv) {
            return new Action(Kind.ARGV, "", argv, "", 0, null);
        }
    }

    /** What the process starts with. */
    public record Context(
            Map<String, String> env,
            @Nullable String stdin,
            @Nullable String dir,
            @Nullable String user) {
        public Context with(String name, String value) {
            Map<String, String> more = new TreeMap<>(env);
            more.put(name, value);
            return new Context(more, stdin, dir, user);
        }

        /** The variables that tell every step where it runs. */
        public static Map<String, String> describing(String cluster, String node, String role, String address) {
            return Map.of(
                    "MUSTER_CLUSTER", cluster, "MUSTER_NODE", node, "MUSTER_ROLE", role, "MUSTER_ADDRESS", address);
        }
    }

    /**
     * @param json stdout is a JSON object with these keys, and not one value
     */
    public record Capture(List<String> names, boolean json, boolean raw, boolean secret) {
        public static final Capture NONE = new Capture(List.of(), false, false, false);
    }

    /** One that belongs to no run: it is named by its label, tried once, and captures nothing. */
    public static Task plain(String label, Scope scope, Action action, Map<String, String> env, long timeoutMillis) {
        return new Task(
                label,
                1,
                "",
                "",
                label,
                scope,
                action,
                new Context(env, null, null, null),
                null,
                Capture.NONE,
                0,
                timeoutMillis,
                List.of());
    }

    public boolean isJournaled() {
        return scope == Scope.OWN || scope == Scope.DELEGATED;
    }

    public boolean isProbe() {
        return scope == Scope.PROBE;
    }

    /** Whether running it again after it was cut off is safe. */
    public boolean repeatable() {
        return RepeatPolicy.isRepeatable(action.kind(), unless, retryMillis);
    }

    /** A delegated step's id starts with two segments that all steps for the same subject share. */
    public String idPrefix() {
        return id.substring(0, id.indexOf('/', id.indexOf('/') + 1) + 1);
    }

    /** The prefix sets it apart from the steps for the same subject, which a leader runs in turn. */
    public Task asProbe(Capture answer) {
        return new Task(
                "probe/" + id,
                round,
                run,
                input,
                label,
                Scope.PROBE,
                action,
                context,
                unless,
                answer,
                retryMillis,
                timeoutMillis,
                secrets);
    }

    public Task withContext(Context changed) {
        return new Task(
                id,
                round,
                run,
                input,
                label,
                scope,
                action,
                changed,
                unless,
                capture,
                retryMillis,
                timeoutMillis,
                secrets);
    }

    /** The round that was begun, with the inputs that it was begun with: it may still end as it was. */
    public Task resuming(StepResult begun) {
        return new Task(
                id,
                begun.round(),
                run,
                begun.input(),
                label,
                scope,
                action,
                context,
                unless,
                capture,
                retryMillis,
                timeoutMillis,
                secrets);
    }
}
