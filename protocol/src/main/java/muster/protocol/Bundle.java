package muster.protocol;

import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import muster.protocol.util.Digests;
import muster.protocol.util.Text;

/**
 * A recipe's folder as nodes get it.
 *
 * @param files their content by path, in the form of {@link Text#fromBytes}
 */
public record Bundle(String sum, Map<String, String> files) {
    /** The variable by which a task names the bundle that it needs. */
    public static final String SUM = "MUSTER_RECIPE_SUM";

    /** Where Muster's own library lies in it. No file of a recipe has a name that starts with a dot. */
    public static final String LIBRARY = ".muster";

    public static Bundle of(Map<String, String> files) {
        return new Bundle(sumOf(files), new TreeMap<>(files));
    }

    /** Of names and content alone, so it is the same on every machine. Lock files hold it. */
    public static String sumOf(Map<String, String> files) {
        StringBuilder list = new StringBuilder();
        new TreeMap<>(files)
                .forEach((path, content) -> list.append(Digests.hex(Text.toBytes(content)))
                        .append("  ")
                        .append(path)
                        .append('\n'));
        return Digests.hex(Text.toBytes(list.toString()));
    }

    /** Jars, archives and some checkouts lose a file's mode, so it goes by the place and the content. */
    public static boolean isProgram(String path, String content) {
        return path.startsWith("bin/") || path.startsWith("test/") || content.startsWith("#!");
    }

    public static Optional<String> neededBy(Task task) {
        return Optional.ofNullable(task.context().env().get(SUM));
    }
}
