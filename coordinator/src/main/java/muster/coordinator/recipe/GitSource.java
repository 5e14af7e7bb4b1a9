package muster.coordinator.recipe;

import static java.util.Objects.requireNonNullElse;

import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import muster.protocol.util.Text;

/**
 * {@code git::URL//FOLDER?ref=REF}.
 *
 * @param name as it is shown and locked
 * @param folder empty for the repository's top
 */
record GitSource(String name, String url, String folder, String ref) {
    static final String PREFIX = "git::";
    static final String FORM = "git::URL//FOLDER?ref=REF";

    private static final Pattern PARTS =
            Pattern.compile("git::((?:[a-z+]+://)?+[^?]+?)(?://([^?]*))?(?:\\?ref=([^&?]+))?");

    static GitSource parse(String text) throws RecipeException {
        Matcher parts = PARTS.matcher(text);
        String name = withoutPassword(text);
        if (!parts.matches()
                || !text.equals(Text.printable(text))
                || parts.group(1).startsWith("-")) {
            throw new RecipeException(
                    "'" + name + "' does not name a git recipe",
                    "Write " + FORM + "; the folder and the ref may be left out.");
        }
        String folder = requireNonNullElse(parts.group(2), "");
        String ref = requireNonNullElse(parts.group(3), "HEAD");
        if (folder.startsWith("/") || List.of(folder.split("/", -1)).contains("..")) {
            throw new RecipeException(
                    "the folder '" + folder + "' leads outside the repository",
                    "Give its path from the repository's top.");
        }
        if (!ref.matches("\\w[^\\s:^~*\\[\\\\]*")) {
            throw new RecipeException("'" + ref + "' is no ref", "Use a tag, a branch or a commit.");
        }
        return new GitSource(name, parts.group(1), folder, ref);
    }

    static String withoutPassword(String text) {
        return text.replaceAll("(https?://)[^/@\\s]+@", "$1");
    }
}
