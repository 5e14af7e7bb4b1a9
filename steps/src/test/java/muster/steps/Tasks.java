package muster.steps;

import java.util.List;
import java.util.Map;
import muster.protocol.Task;

/** Tasks as a coordinator would send them. */
public final class Tasks {
    public static final boolean ROOT = System.getProperty("user.name").equals("root");

    private Tasks() {}

    public static Task script(String name, String text) {
        return of(name, Task.Scope.OWN, Task.Action.script(text, List.of("sh", "-e")), 60_000);
    }

    public static Task file(Task.Kind kind, String path, long timeoutMillis) {
        return of("file", Task.Scope.OWN, new Task.Action(kind, "content", List.of(), path, 0644, null), timeoutMillis);
    }

    public static Task of(String name, Task.Scope scope, Task.Action action, long timeoutMillis) {
        return Task.plain(name, scope, action, Map.of(), timeoutMillis);
    }
}
