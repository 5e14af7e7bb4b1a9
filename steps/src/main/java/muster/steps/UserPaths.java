package muster.steps;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import muster.protocol.util.HomePath;
import muster.protocol.util.SafeFiles;

/** Reads a path as a shell would hand it to {@code cp}: from a folder, or from a home. */
public final class UserPaths {
    private UserPaths() {}

    public static Path resolve(Path folder, String path) throws IOException {
        return resolve(folder, path, "");
    }

    /** @param user whose home a bare {@code ~} is; empty for this process's */
    static Path resolve(Path folder, String path, String user) throws IOException {
        HomePath inHome = HomePath.of(path).orElse(null);
        if (inHome == null) {
            return folder.resolve(path);
        }
        String whose = inHome.user().isEmpty() ? user : inHome.user();
        String home = whose.isEmpty()
                ? Account.ownHome()
                : Account.named(whose)
                        .orElseThrow(() -> new IOException(path + " is in the home of '" + whose
                                + "', and there is no such user here. For a name that starts with '~', write ./"
                                + path))
                        .home();
        if (!home.startsWith("/") || !Files.isDirectory(Path.of(home))) {
            throw new IOException(
                    path + " is in the home " + home + ", which does not exist; create it in an earlier step");
        }
        return Path.of(home).resolve(inHome.rest());
    }

    /** It can only mean a folder. */
    public static boolean namesFolder(String path) {
        return path.matches("(?s)(.*/)?\\.{0,2}");
    }

    /** As {@link SafeFiles#describe}, for a path that is read. */
    public static String describe(IOException error) {
        return SafeFiles.describe(error)
                + (error instanceof NoSuchFileException
                                && String.valueOf(error.getMessage()).matches("(?s).*[*?\\[{].*")
                        ? ". Wildcards are not expanded: name each file, or an archive that an earlier step makes"
                        : "");
    }
}
