package muster.coordinator.recipe;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Map;
import java.util.TreeMap;
import muster.protocol.util.Json;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.TextFiles;

/** {@code muster.lock}: the commit of each git recipe that a plan in its folder names. */
public record LockFile(int version, Map<String, Pin> recipes) {
    public static final String NAME = "muster.lock";

    private static final int VERSION = 1;

    /** @param sum of the recipe's files */
    public record Pin(String commit, String sum) {}

    static LockFile in(Path project) throws IOException {
        Path file = project.resolve(NAME);
        if (!Files.exists(file)) {
            return new LockFile(VERSION, Map.of());
        }
        String fix = "Restore it from git; or delete it, to take each recipe as its ref now has it.";
        LockFile lock;
        try {
            lock = Json.read(TextFiles.read(file), LockFile.class);
        } catch (IOException e) {
            throw new RecipeException("cannot read " + file + ": " + SafeFiles.describe(e), fix);
        }
        if (lock.version() > VERSION) {
            throw new RecipeException(file + " is from a newer muster", "Use that one.");
        }
        if (!lock.recipes().values().stream().allMatch(pin -> pin.commit().matches("[0-9a-f]{40}|[0-9a-f]{64}"))) {
            throw new RecipeException(file + " names something that is no commit", fix);
        }
        return lock;
    }

    void writeWith(String source, Pin pin, Path project) throws IOException {
        Map<String, Pin> all = new TreeMap<>(recipes);
        all.put(source, pin);
        Path file = project.resolve(NAME);
        SafeFiles.write(file, (Json.pretty(new LockFile(VERSION, all)) + "\n").getBytes(UTF_8));
        Files.setPosixFilePermissions(file, PosixFilePermissions.fromString("rw-r--r--"));
    }
}
