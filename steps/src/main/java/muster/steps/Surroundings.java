package muster.steps;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * What a step's process starts with, before its own {@code env} and {@code dir}. On a node that is what its user gets
 * over ssh, on top of whatever variables the agent was deliberately given. Beside the coordinator it is the operator's own.
 */
final class Surroundings {
    private static final List<String> STANDARD_PATH =
            List.of("/usr/local/sbin", "/usr/local/bin", "/usr/sbin", "/usr/bin", "/sbin", "/bin");
    private static final Pattern MUSTERS_OWN =
            Pattern.compile("MUSTER_(KEY|UNIT|NODES(_.*)?)|NOTIFY_SOCKET|INVOCATION_ID|JOURNAL_STREAM|STATE_DIRECTORY");
    private static final Pattern LOCALE = Pattern.compile("LANG|LANGUAGE|LC_.*");
    private static final Pattern OF_THE_INIT = Pattern.compile(
            "MUSTER_JAVA_OPTS|SYSTEMD_EXEC_PID|MEMORY_PRESSURE_.*|LISTEN_(PID|FDS|FDNAMES)|WATCHDOG_.*|TERM|SHLVL|OLDPWD|_");
    private static final Pattern OF_ONE_USER =
            Pattern.compile("XDG_.*|SUDO_.*|SSH_.*|DBUS_SESSION_BUS_ADDRESS|MAIL|TMPDIR");

    private final boolean onNode;
    private final @Nullable Account user;
    private final LoginFiles files;

    Surroundings(boolean onNode, @Nullable Account user, LoginFiles files) {
        this.onNode = onNode;
        this.user = user;
        this.files = files;
    }

    /** Present if the step runs as someone else than this process. */
    Optional<Account> otherUser() {
        return Optional.ofNullable(user).filter(account -> !account.isOwn());
    }

    /** Present if the step starts there, which that user must enter by itself. */
    Optional<String> home() {
        return otherUser().filter(unused -> onNode).map(Account::home);
    }

    /** Turns this process's variables into the step's. */
    void prepare(Map<String, String> environment) {
        environment.keySet().removeIf(MUSTERS_OWN.asMatchPredicate());
        if (otherUser().isPresent()) {
            environment.keySet().removeIf(OF_ONE_USER.asMatchPredicate());
        }
        Set<String> path = foldersOf(environment.getOrDefault("PATH", ""));
        if (onNode) {
            environment.keySet().removeIf(LOCALE.asMatchPredicate().or(OF_THE_INIT.asMatchPredicate()));
            Map<String, String> system = files.variables();
            system.forEach(environment::putIfAbsent);
            // Or a step that installs a package would restart other services, on all nodes at once.
            environment.putIfAbsent("NEEDRESTART_SUSPEND", "1");
            // An init's default is nobody's choice.
            if (system.containsKey("PATH") && STANDARD_PATH.containsAll(path)) {
                path.clear();
            }
            path.addAll(foldersOf(system.getOrDefault("PATH", "")));
        } else {
            // The launcher needs a UTF-8 locale for Java, and notes what it replaced.
            Optional.ofNullable(System.getProperty("muster.lcAll"))
                    .ifPresent(own -> environment.compute("LC_ALL", (name, forced) -> own.isEmpty() ? null : own));
        }
        path.addAll(STANDARD_PATH);
        environment.put("PATH", String.join(":", path));
        if (onNode || user != null) {
            identify(Objects.requireNonNullElseGet(user, Account::own), environment);
        }
        environment.putIfAbsent("HOME", System.getProperty("user.home"));
    }

    /** Shell text that sets the umask and the limits, while the shell is still root's. */
    String setUp() throws IOException {
        StringBuilder out = new StringBuilder(onNode ? "umask 022\n" : "");
        // Java raises this for itself.
        Optional.ofNullable(System.getProperty("muster.openFiles"))
                .filter(limit -> limit.matches("\\d+"))
                .ifPresent(limit -> out.append("ulimit -S -n " + limit + " 2>/dev/null\n"));
        for (LoginFiles.Limit limit : onNode
                ? files.limitsOf(Objects.requireNonNullElseGet(user, Account::own))
                : List.<LoginFiles.Limit>of()) {
            String set = "prlimit --pid $muster_pid --" + limit.resource() + "=";
            // As at a login, a hard limit pulls the soft one down, and one that cannot be had is passed over.
            out.append("{ read -r muster_pid muster_rest </proc/self/stat; " + set + limit.soft() + ":" + limit.hard()
                    + (limit.hard().isEmpty() ? "" : " || " + set + limit.hard()) + "; } 2>/dev/null\n");
        }
        return out.toString();
    }

    private void identify(Account account, Map<String, String> environment) {
        environment.put("HOME", user == null ? Account.ownHome() : account.home());
        environment.put("USER", account.name());
        environment.put("LOGNAME", account.name());
        environment.put("SHELL", account.shell());
        Path session = Path.of("/run/user/" + account.uid());
        if (Files.isDirectory(session)) {
            environment.putIfAbsent("XDG_RUNTIME_DIR", session.toString());
        }
    }

    private static Set<String> foldersOf(String path) {
        Set<String> folders = new LinkedHashSet<>(List.of(path.split(":", -1)));
        folders.remove("");
        return folders;
    }
}
