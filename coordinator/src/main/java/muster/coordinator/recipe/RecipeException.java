package muster.coordinator.recipe;

import java.io.IOException;

/** Why a recipe cannot be had, and what to do about it. */
public final class RecipeException extends IOException {
    private static final long serialVersionUID = 1;

    private final String fix;

    RecipeException(String what, String fix) {
        super(what);
        this.fix = fix;
    }

    public static String fixFor(IOException error) {
        return error instanceof RecipeException known ? known.fix : "Mend that, and run the command again.";
    }
}
