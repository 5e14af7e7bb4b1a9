package muster.agent.step;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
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
        List<String> argv, Task.Context context, @Nullable Path script, boolean split, Path status, String marker) {
    byte[] text() throws IOException {
        StringBuilder out =
                new StringBuilder("relay() { trap '' PIPE; cat || exec cat >/dev/null; } 2>/dev/null\nstep() {\n");
        String user = context.user();
        if (user != null) {
            out.append("user=").append(word(user, "user")).append('\n').append("""
                    group=$(id -g -- "$user") || exit 126
                    HOME=$(getent passwd -- "$user" | cut -d: -f6) USER=$user LOGNAME=$user
                    export HOME USER LOGNAME
                    [ "$(id -u -- "$user")" = "$(id -u)" ] || set -- setpriv --reuid="$user" --regid="$group" --init-groups --
                    """);
            if (script != null) {
                out.append("chown -- \"$user\" ")
                        .append(Text.quote(script.toString()))
                        .append(" || exit 126\n");
            }
        }
        for (Map.Entry<String, String> variable : context.env().entrySet()) {
            out.append("export ")
                    .append(word(variable.getKey() + "=" + variable.getValue(), variable.getKey()))
                    .append('\n');
        }
        if (context.dir() != null) {
            out.append("cd -- ").append(word(context.dir(), "dir")).append(" || exit 126\n");
        }
        out.append("exec \"$@\"");
        for (String argument : argv) {
            out.append(' ').append(word(argument, "an argument"));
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
