package muster.coordinator.plan;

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
        ROLE
    }

    public String key() {
        return Text.lower(scope) + "." + name;
    }

    public boolean isOutput() {
        return switch (scope) {
            case VAR, SECRET, ROLE -> false;
            case INIT, ADMIT, FINISH -> true;
            case NODE, VIA, PEER -> !ReferenceChecker.NODE_FACTS.contains(name);
        };
    }

    /** For {@code secret.NAME.KEY}, the secret's name. */
    public String secretName() {
        return name.split("\\.", 2)[0];
    }

    @Override
    public String toString() {
        return "${" + key() + "}";
    }
}
