package muster.steps;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import muster.protocol.Bundle;
import muster.protocol.Task;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;

/** The versions of a recipe's folder that one machine keeps, each under its sum. */
public final class RecipeShelf {
    static final String FOLDER = "MUSTER_RECIPE";

    private static final String LATEST = "latest";
    private static final Pattern SUM = Pattern.compile("[0-9a-f]{64}");

    private final Path root;

    public RecipeShelf(Path root) {
        this.root = root.toAbsolutePath();
    }

    /** The sum of the one that came last, if its files are still as they came. */
    public synchronized Optional<String> latest() {
        return noted().filter(this::isWhole);
    }

    /**
     * It is on disk when this returns.
     *
     * @param needed the sums of those that must stay. So does the one before, which a running step may be using.
     */
    public synchronized void keep(Bundle bundle, Set<String> needed) throws IOException {
        if (!Bundle.sumOf(bundle.files()).equals(bundle.sum())) {
            throw new IOException("the recipe's folder does not match its sum");
        }
        Set<String> kept = new HashSet<>(needed);
        kept.addAll(List.of(bundle.sum(), LATEST));
        noted().ifPresent(kept::add);
        SafeFiles.createPrivateFolder(root);
        if (!isWhole(bundle.sum())) {
            Path draft = Files.createTempDirectory(root, "draft-");
            write(bundle.files(), draft);
            sync(draft);
            SafeFiles.deleteTree(root.resolve(bundle.sum()));
            SafeFiles.replace(draft, root.resolve(bundle.sum()));
        }
        SafeFiles.write(root.resolve(LATEST), bundle.sum().getBytes(UTF_8));
        try (Stream<Path> all = Files.list(root)) {
            for (Path old : all.filter(path -> !kept.contains(String.valueOf(path.getFileName())))
                    .toList()) {
                SafeFiles.deleteTree(old);
            }
        }
    }

    /** With the variable that says where its folder is, if it needs one. */
    public Task placing(Task task) {
        return Bundle.neededBy(task)
                .filter(SUM.asMatchPredicate())
                .map(sum -> task.withContext(
                        task.context().with(FOLDER, root.resolve(sum).toString())))
                .orElse(task);
    }

    /** Every user may read them. */
    public static void write(Map<String, String> files, Path folder) throws IOException {
        for (Map.Entry<String, String> file : files.entrySet()) {
            Path path = folder.resolve(file.getKey()).normalize();
            if (!path.startsWith(folder.normalize())) {
                throw new IOException("the name " + file.getKey() + " leads out of the recipe's folder");
            }
            Files.createDirectories(SafeFiles.folderOf(path));
            Files.write(path, Text.toBytes(file.getValue()), StandardOpenOption.CREATE_NEW);
            Files.setAttribute(path, "unix:mode", Bundle.isProgram(file.getKey(), file.getValue()) ? 0755 : 0644);
        }
        for (Path path : tree(folder)) {
            if (Files.isDirectory(path)) {
                Files.setAttribute(path, "unix:mode", 0755);
            }
        }
    }

    static Map<String, String> read(Path folder) throws IOException {
        Map<String, String> files = new TreeMap<>();
        for (Path path : tree(folder)) {
            if (Files.isRegularFile(path)) {
                files.put(folder.relativize(path).toString(), Text.fromBytes(Files.readAllBytes(path)));
            }
        }
        return files;
    }

    private Optional<String> noted() {
        try {
            return Optional.of(Files.readString(root.resolve(LATEST))).filter(SUM.asMatchPredicate());
        } catch (IOException e) {
            return Optional.empty();
        }
    }

    private boolean isWhole(String sum) {
        try {
            return Bundle.sumOf(read(root.resolve(sum))).equals(sum);
        } catch (IOException e) {
            return false;
        }
    }

    private static void sync(Path folder) throws IOException {
        for (Path path : tree(folder)) {
            try (FileChannel channel = FileChannel.open(path, StandardOpenOption.READ)) {
                channel.force(true);
            }
        }
    }

    private static List<Path> tree(Path folder) throws IOException {
        try (Stream<Path> paths = Files.walk(folder)) {
            return paths.toList();
        } catch (UncheckedIOException e) {
            throw e.getCause();
        }
    }
}
