package muster.coordinator.cli.project;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.List;
import java.util.Objects;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;

/** A folder's {@code .gitignore}, which keeps the keys that commands write out of the next {@code git add}. */
public record GitIgnore(Path file) {
    /** A crash can leave a secret in its draft. */
    public static final String DRAFTS = ".muster-*.tmp";

    public static GitIgnore beside(Path other) {
        return new GitIgnore(other.resolveSibling(".gitignore"));
    }

    /** Before the secret is written. A folder that has nothing to do with git is left as it is. */
    public static void keepOut(Path secret) throws IOException {
        GitIgnore ignore = beside(secret);
        if (ignore.isUsed()) {
            ignore.add(List.of(patternFor(secret), DRAFTS));
        }
    }

    /** Adds the patterns that it lacks, and says whether there were any. */
    public boolean add(List<String> patterns) throws IOException {
        String present = Files.exists(file) ? Text.fromBytes(Files.readAllBytes(file)) : "";
        String missing = patterns.stream()
                .filter(pattern -> present.lines().map(String::strip).noneMatch(pattern::equals))
                .map(pattern -> pattern + "\n")
                .collect(Collectors.joining());
        if (missing.isEmpty()) {
            return false;
        }
        Files.writeString(
                file, (present.isEmpty() ? "" : "\n") + missing, StandardOpenOption.CREATE, StandardOpenOption.APPEND);
        return true;
    }

    private static String patternFor(Path file) {
        return String.valueOf(file.getFileName()).replaceAll("[\\\\*?\\[#! ]", "\\\\$0");
    }

    private boolean isUsed() throws IOException {
        return Files.exists(file)
                || Stream.iterate(SafeFiles.folderOf(file).toRealPath(), Objects::nonNull, Path::getParent)
                        .anyMatch(above -> Files.exists(above.resolve(".git")));
    }
}
