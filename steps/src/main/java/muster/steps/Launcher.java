package muster.steps;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import muster.protocol.Bundle;
import muster.protocol.Task;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/**
 * The shell text that starts a step's process. It reaches {@code sh} on standard input, so values are in no argument
 * list and on no disk, and arrive byte for byte whatever the locale.
 *
 * <p>Output passes through a relay, which discards it once the agent stops reading. So a daemon that keeps the step's
 * stdout neither blocks nor dies of SIGPIPE. A random marker and the exit status follow the step's last byte.
 *
 * @param split stdout and stderr stay apart; otherwise both come out of stdout
 * @param status where the exit status is also left, for an agent that restarts meanwhile
 */
record Launcher(
        List<String> argv,
        Task.Context context,
        Surroundings surroundings,
        @Nullable Path script,
        boolean split,
        Path status,
        String marker) {
    /** The launcher's own tools come from the system's folders, whatever else is on the agent's path. */
    private static final String PROLOGUE = """
            muster_path=$PATH
            PATH=/usr/sbin:/usr/bin:/sbin:/bin:$PATH
            relay() { trap '' PIPE; cat || exec cat >/dev/null; } 2>/dev/null
            step() {
            """;

    /** Over ssh the pipes are the user's, who can therefore open {@code /dev/stderr}. */
    private static final String BECOME = """
            muster_setpriv=$(command -v setpriv) || { echo "a step's user needs setpriv; install util-linux" >&2; exit 126; }
            set -- "$muster_setpriv" --reuid="$muster_uid" --regid="$muster_gid" --init-groups --
            chown "$muster_uid" /proc/self/fd/1 /proc/self/fd/2
            [ ! -p /proc/self/fd/0 ] || chown "$muster_uid" /proc/self/fd/0
            """;

    byte[] text() throws IOException {
        StringBuilder out = new StringBuilder(PROLOGUE);
        Account user = surroundings.otherUser().orElse(null);
        if (user == null) {
            out.append(surroundings.setUp()).append("PATH=$muster_path\n").append(command());
        } else {
            out.append("muster_uid=" + Integer.toUnsignedString(user.uid()) + " muster_gid="
                            + Integer.toUnsignedString(user.gid()) + "\n")
                    .append(BECOME);
            if (script != null) {
                out.append("chown $muster_uid ")
                        .append(Text.quote(script.toString()))
                        .append(" || exit 126\n");
            }
            String enter = surroundings
                    .home()
                    .map(home -> "cd -- " + Text.quote(home) + " 2>/dev/null || cd /\nunset OLDPWD\n")
                    .orElse("");
            // The step's variables and folder take effect in a second shell, which is never root's.
            out.append(surroundings.setUp())
                    .append("PATH=$muster_path\n{ printf %s ")
                    .append(Text.quote(enter + command() + " <&4 4<&-\n"))
                    .append(" | \"$@\" /bin/sh -s; } 4<&0");
        }
        String end = "printf '\\000" + marker + "%03d' $code";
        String feed = context.stdin() == null ? "exec </dev/null; " : "printf '" + octal(context.stdin()) + "' | ";
        String body =
                feed + "{ (step) 3>&-; code=$?; echo $code 2>/dev/null >" + Text.quote(status.toString()) + "; " + end;
        out.append("\n}\n")
                .append(
                        split
                                ? "{ { " + body + "; " + end
                                        + " >&2; }; } 2>&1 >&3 | { exec >&2 3>&-; relay; }; } 3>&1 | relay\n"
                                : "{ " + body + "; }; } 2>&1 | relay\n");
        return Text.toBytes(out.toString());
    }

    private String command() throws IOException {
        StringBuilder out = new StringBuilder();
        for (Map.Entry<String, String> variable : context.env().entrySet()) {
            out.append("export ")
                    .append(word(variable.getKey() + "=" + variable.getValue(), variable.getKey()))
                    .append('\n');
        }
        if (context.env().containsKey(RecipeShelf.FOLDER)) {
            out.append("export MUSTER_LIB=\"$MUSTER_RECIPE/" + Bundle.LIBRARY + "\"\n")
                    .append("export MUSTER_VARIABLES="
                            + Text.quote(String.join(" ", context.env().keySet())) + "\n")
                    .append("PATH=$MUSTER_RECIPE/bin:$MUSTER_LIB/bin:$PATH\n");
        }
        String dir = context.dir();
        if (dir != null) {
            out.append(dir.startsWith("/proc/") ? "cd -P -- " : "cd -- ")
                    .append(word(dir, "dir"))
                    .append(" || { printf '%s\\n' "
                            + Text.quote(
                                    "its `dir` " + dir + " cannot be entered: it is missing, or closed to its user")
                            + " >&2; exit 126; }\n");
        }
        out.append("exec");
        for (int index = 0; index < argv.size(); index++) {
            // Muster chose this shell, so the step's PATH has no say in which it is.
            boolean defaultShell = index == 0 && script != null && argv.get(0).equals("sh");
            out.append(' ').append(defaultShell ? "/bin/sh" : word(argv.get(index), "an argument"));
        }
        return out.toString();
    }

    private static String word(String value, String what) throws IOException {
        if (value.indexOf(0) >= 0) {
            throw new IOException(what + " holds a NUL byte, which only stdin or a file can carry");
        }
        return Text.quote(value);
    }

    private static String octal(String value) {
        StringBuilder out = new StringBuilder();
        for (byte b : Text.toBytes(value)) {
            out.append('\\').append((b >> 6) & 3).append((b >> 3) & 7).append(b & 7);
        }
        return out.toString();
    }
}
