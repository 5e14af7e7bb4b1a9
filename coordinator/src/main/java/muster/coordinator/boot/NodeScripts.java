package muster.coordinator.boot;

import static java.util.Objects.requireNonNullElse;

import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import muster.protocol.AgentConfig;
import muster.protocol.util.Json;
import muster.protocol.util.Text;

/** The scripts that put an agent on a machine, or replace one. */
public final class NodeScripts {
    /** A transfer that brings less than a mebibyte in this time has stalled. */
    public static final Duration STALL = Duration.ofSeconds(60);

    private static final String GREETING = "echo; echo \"muster: machine $(uname -m)\"; exec sh -s";

    /**
     * A line that such a script prints for the coordinator.
     *
     * @param text printable; may be empty
     */
    public record Word(Kind kind, String text) {
        private static final Pattern FORM = Pattern.compile("muster: ([a-z]+) ?(.*)");

        /** What it says. */
        public enum Kind {
            /** The text is what {@code uname -m} prints. */
            MACHINE,
            /** It is ready for the archive. */
            SEND,
            DONE,
            /** It keeps a config other than the one given. */
            DIFFERS,
            /** Trying again may help. */
            BROKEN,
            FAILED,
            /** The text is where an upgrade's archive goes. */
            ARCHIVE,
            /** Its agent runs on the machine's own Java. */
            PLAIN,
            /** An upgrade has yet to swap the agents. */
            STAGED,
            /** A step holds that up. */
            BUSY,
            /** The last upgrade came to nothing, for this reason. */
            UNDONE,
            /** Nothing would start its agent again. The text is the command that replaces it. */
            MANUAL,
            /** sudo wants a terminal. The text is the pipe that root's shell should then read. */
            TERMINAL
        }

        public static Optional<Word> parse(String line) {
            return Optional.of(FORM.matcher(line))
                    .filter(Matcher::matches)
                    .flatMap(form -> Stream.of(Kind.values())
                            .filter(kind -> Text.lower(kind).equals(form.group(1)))
                            .findFirst()
                            .map(kind -> new Word(kind, Text.printable(Text.shorten(form.group(2), 2_000)))));
        }
    }

    private NodeScripts() {}

    /** For a login's shell. What follows it on standard input is read by root's, once that has named the machine. */
    static String become() {
        return Scripts.assignments(Map.of("greeting", GREETING)) + Scripts.withoutComments("packaging/node/become.sh");
    }

    /** For a second login, which has a terminal. */
    static String becomeAtTerminal(String pipe) {
        return "exec sudo -n sh -c " + Text.quote("exec <\"$0\"; " + GREETING) + " " + Text.quote(pipe);
    }

    public static String deliver(AgentArchive archive, Duration stall) {
        return describing(archive, stall) + of("deliver");
    }

    /** @param pins of every key that has been this cluster's */
    static String install(AgentArchive archive, AgentConfig config, List<String> pins, boolean reconfigure) {
        return describing(archive, STALL)
                + Scripts.assignments(Map.of(
                        "config",
                        Json.text(config),
                        "pins",
                        String.join(" ", pins),
                        "node",
                        requireNonNullElse(config.node(), ""),
                        "reconfigure",
                        reconfigure ? "yes" : ""))
                + of("install");
    }

    /** @param giveUp an upgrade that has yet to swap the agents is called off */
    public static String survey(boolean giveUp) {
        return Scripts.assignments(Map.of("verb", "survey", "give_up", giveUp ? "yes" : "")) + of("upgrade");
    }

    /**
     * @param wait how long steps may keep the agents from being swapped
     * @param trial how long the new one then has to come back
     */
    public static String stage(AgentArchive archive, Duration wait, Duration trial) {
        return describing(archive, STALL)
                + Scripts.assignments(Map.of(
                        "verb",
                        "stage",
                        "roll",
                        Scripts.withoutComments("packaging/node/roll.sh"),
                        "wait_seconds",
                        seconds(wait),
                        "trial_seconds",
                        seconds(trial)))
                + of("upgrade");
    }

    private static String describing(AgentArchive archive, Duration stall) {
        return Scripts.assignments(Map.of(
                "size",
                String.valueOf(archive.size()),
                "sha256",
                archive.sha256(),
                "no_runtime",
                Text.shorten(archive.whyNoRuntime(), 340),
                "stall_seconds",
                seconds(stall)));
    }

    private static String seconds(Duration time) {
        return String.valueOf(Math.max(1, time.toSeconds()));
    }

    private static String of(String name) {
        return Scripts.withoutComments("packaging/node/common.sh")
                + Scripts.withoutComments("packaging/node/" + name + ".sh");
    }
}
