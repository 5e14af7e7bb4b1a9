package muster.coordinator.recipe;

import java.io.IOException;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.Map;
import muster.steps.UserPaths;

/** What the plan key {@code recipe} names, as Terraform names modules. */
public final class RecipeSource {
    private RecipeSource() {}

    /** Any other is a built-in recipe's name. */
    public static boolean isFolder(String source) {
        return source.contains("/") || source.startsWith(".") || isGit(source);
    }

    public static boolean isGit(String source) {
        return source.startsWith(GitSource.PREFIX);
    }

    /** For the places of problems. */
    public static String shown(String source) {
        return isGit(source)
                ? GitSource.withoutPassword(source).replaceFirst("\\?.*", "")
                : source.replaceFirst("/+$", "");
    }

    /** @param project the plan's folder */
    public static Map<String, String> read(String source, Path project) throws IOException {
        if (isGit(source)) {
            return new GitRecipes(project).read(GitSource.parse(source));
        }
        if (source.matches("(\\w+://|git@|github\\.com/).*")) {
            throw new RecipeException(
                    "'" + GitSource.withoutPassword(source) + "' is no folder",
                    "For a repository, write " + GitSource.FORM + ".");
        }
        try {
            return RecipeFolder.read(UserPaths.resolve(project, source), project);
        } catch (InvalidPathException e) {
            throw new RecipeException("that is no path: " + e.getReason(), "Name a folder, such as ./mine.");
        }
    }
}
