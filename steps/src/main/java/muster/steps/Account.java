package muster.steps;

import static java.util.Objects.requireNonNullElse;

import java.io.IOException;
import java.io.InputStream;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import muster.protocol.util.Text;

/** A user of this machine, by the system's own name service. */
record Account(String name, int uid, int gid, String home, String shell) {
    private static final String TOOLS = "/usr/sbin:/usr/bin:/sbin:/bin";
    private static final Pattern ENTRY = Pattern.compile("([^:]+):[^:]*:(\\d{1,10}):(\\d{1,10}):[^:]*:([^:]*):([^:]*)");

    private static final class Own {
        static final Account ACCOUNT = find();

        private static Account find() {
            String name = System.getProperty("user.name");
            try {
                Optional<Account> known = named(name);
                if (known.isPresent()) {
                    return known.get();
                }
            } catch (IOException ignored) {
                // A container may run as an id that has no entry, and macOS has no getent.
            }
            return new Account(name, name.equals("root") ? 0 : -1, -1, System.getProperty("user.home"), "/bin/sh");
        }
    }

    static Account own() {
        return Own.ACCOUNT;
    }

    /** By name or number. */
    static Optional<Account> named(String user) throws IOException {
        return ask("getent", "passwd", "--", user)
                .lines()
                .map(ENTRY::matcher)
                .filter(Matcher::matches)
                .findFirst()
                .map(entry -> new Account(
                        entry.group(1),
                        Integer.parseUnsignedInt(entry.group(2)),
                        Integer.parseUnsignedInt(entry.group(3)),
                        entry.group(4),
                        entry.group(5).isEmpty() ? "/bin/sh" : entry.group(5)));
    }

    /** @param key where the plan names it */
    static Account required(String user, String key) throws IOException {
        return user.equals(own().name)
                ? own()
                : named(user)
                        .orElseThrow(() -> new IOException(key + " is '" + user + "', and there is no such user here; "
                                + (user.contains(":")
                                        ? "give no group, since a user has all their own"
                                        : "create it in an earlier step")));
    }

    /** Whoever started this process may have chosen it. The kernel gives an init the root folder, which is no choice. */
    static String ownHome() {
        String given = requireNonNullElse(System.getenv("HOME"), "/");
        return given.startsWith("/") && !given.equals("/") ? given : own().home;
    }

    boolean isOwn() {
        return uid == own().uid;
    }

    Set<String> groups() throws IOException {
        return Set.copyOf(List.of(ask("id", "-Gn", "--", name).strip().split(" ", -1)));
    }

    private static String ask(String... command) throws IOException {
        if (String.join("", command).indexOf(0) >= 0) {
            return "";
        }
        ProcessBuilder builder = new ProcessBuilder(Stream.concat(Stream.of("/usr/bin/env"), Stream.of(command))
                        .toList())
                .redirectError(ProcessBuilder.Redirect.DISCARD);
        builder.environment().merge("PATH", TOOLS, (own, tools) -> tools + ":" + own);
        try (InputStream out = builder.start().getInputStream()) {
            return Text.fromBytes(out.readAllBytes());
        }
    }
}
