package muster.coordinator.plan;

import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Stream;
import muster.protocol.util.Json;
import muster.protocol.util.Text;

/** A {@code ${scope.name}} in a value. */
public record Reference(Scope scope, String name) {
    /** The word before the first dot. */
    public enum Scope {
        INIT,
        ADMIT,
        FINISH,
        VAR,
        SECRET,
        NODE,
        VIA,
        PEER,
        ROLE;

        /** How a value of this scope is stored. */
        public String keyOf(String name) {
            return Text.lower(this) + "." + name;
        }

        /** The values of this scope, by name, among some that are stored by key. */
        public <V> Map<String, V> among(Map<String, V> byKey) {
            String prefix = keyOf("");
            Map<String, V> byName = new TreeMap<>();
            byKey.forEach((key, value) -> {
                if (key.startsWith(prefix)) {
                    byName.put(key.substring(prefix.length()), value);
                }
            });
            return byName;
        }
    }

    /** The name in a {@link #key}. */
    public static String nameIn(String key) {
        return key.substring(key.indexOf('.') + 1);
    }

    public String key() {
        return scope.keyOf(name);
    }

    /** For {@code role.ROLE.FACT}. A role's name may have dots, and a fact's has none. */
    public String role() {
        String before = name.substring(0, Math.max(0, name.lastIndexOf('.')));
        return before.endsWith(".var") ? before.substring(0, before.length() - ".var".length()) : before;
    }

    /** The var that it names: the subject's, or with {@code var.} another node's or a whole role's. */
    public Optional<String> varName() {
        return switch (scope) {
            case VAR -> Optional.of(name);
            case NODE, VIA -> Optional.of(fact()).filter(var -> name.equals("var." + var));
            case ROLE -> Optional.of(fact()).filter(var -> name.endsWith(".var." + var));
            default -> Optional.empty();
        };
    }

    /** As {@link #role}. */
    public String fact() {
        return name.substring(name.lastIndexOf('.') + 1);
    }

    /** It is one value from each node of a role, as a JSON object. */
    public boolean isCollected() {
        return scope == Scope.ROLE
                && !ReferenceChecker.ROLE_FACTS.contains(fact())
                && varName().isEmpty();
    }

    public boolean isOutput() {
        return switch (scope) {
            case VAR, SECRET, ROLE -> false;
            case INIT, ADMIT, FINISH -> true;
            case NODE, VIA, PEER ->
                !ReferenceChecker.NODE_FACTS.contains(name) && varName().isEmpty();
        };
    }

    /** For {@code secret.NAME.KEY}, the secret's name. */
    public String secretName() {
        return name.split("\\.", 2)[0];
    }

    /** For {@code secret.NAME.KEY}, that part of the secret; empty if it has none. */
    public String pick(String secret) {
        String part = secret;
        for (String key : Stream.of(name.split("\\.", -1)).skip(1).toList()) {
            part = Json.fields(part).map(fields -> fields.getOrDefault(key, "")).orElse("");
        }
        return part;
    }

    @Override
    public String toString() {
        return "${" + key() + "}";
    }
}
