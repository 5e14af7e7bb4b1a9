package muster.coordinator.runtime;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Pattern;
import muster.coordinator.model.LocalPath;
import muster.coordinator.plan.Plan;
import muster.protocol.util.SafeFiles;
import muster.steps.SafePaths;
import muster.steps.UserPaths;
import org.jspecify.annotations.Nullable;

/** Says where a path beside the coordinator leads, and keeps one that varies with a node away from the project's own files. */
final class ProjectFiles {
    private static final Pattern TERRAFORM = Pattern.compile("(?i).*\\.(tf|tofu|tfvars|tfstate)(\\..*)?");

    private final Path folder;
    private final Map<Path, String> fixed;
    private final SafePaths paths;
    private volatile Map<Path, String> reserved = Map.of();
    private @Nullable Plan plan;

    ProjectFiles(Settings settings) {
        this.folder = settings.folder();
        this.fixed = settings.reserved();
        this.paths = SafePaths.trustingOwnerOf(folder);
    }

    @SuppressWarnings("ReferenceEquality")
    void follow(Plan current) {
        if (current == plan) {
            return;
        }
        plan = current;
        Map<Path, String> all = new LinkedHashMap<>(fixed);
        current.source().scripts().keySet().forEach(script -> reserve(all, script, "a script of the plan"));
        current.secrets().forEach((name, secret) -> {
            if (secret.origin() == Plan.Secret.Origin.FILE) {
                reserve(all, secret.location(), "the file of the secret '" + name + "'");
            }
        });
        reserved = all;
    }

    SafePaths paths() {
        return paths;
    }

    /**
     * The real path.
     *
     * @param written a link in the file's own place is replaced, and not followed
     */
    Path resolve(LocalPath local, boolean written) throws IOException {
        Path path;
        try {
            Path given = UserPaths.resolve(folder, local.text());
            LocalPath name = local.inside();
            // A node's own word may pick a folder only where the plan says that it is one.
            if (name != null
                    && (UserPaths.namesFolder(local.text())
                            || (local.steering() != LocalPath.Steering.NODE && Files.isDirectory(given)))) {
                return inside(local, name);
            }
            path = written && given.getFileName() != null
                    ? paths.resolve(SafeFiles.folderOf(given))
                            .resolve(given.getFileName())
                            .normalize()
                    : paths.resolve(given);
        } catch (InvalidPathException e) {
            throw new IOException("its path is not valid: " + e.getReason(), e);
        }
        if (local.steering() == LocalPath.Steering.PLAN) {
            return path;
        }
        for (Map.Entry<Path, String> own : reserved.entrySet()) {
            if (overlap(path, own.getKey())) {
                throw refusal(local, "reaches " + own.getValue());
            }
        }
        if (local.steering() == LocalPath.Steering.NODE && Files.isDirectory(path)) {
            throw refusal(local, "is a folder");
        }
        if (local.steering() == LocalPath.Steering.NODE
                && TERRAFORM.matcher(String.valueOf(path.getFileName())).matches()) {
            throw refusal(local, "is one of Terraform's files");
        }
        return path;
    }

    private Path inside(LocalPath parent, LocalPath name) throws IOException {
        LocalPath whole = new LocalPath(
                (parent.text().isEmpty() ? "." : parent.text().replaceFirst("/$", "")) + "/" + name.text(),
                Collections.max(List.of(parent.steering(), name.steering())));
        if (name.steering() == LocalPath.Steering.NODE && name.text().startsWith(".")) {
            throw refusal(whole, "is a hidden file");
        }
        return resolve(whole, true);
    }

    private void reserve(Map<Path, String> all, String name, String what) {
        try {
            all.put(UserPaths.resolve(folder, name), what);
        } catch (IOException | InvalidPathException ignored) {
            // Then nothing can reach it.
        }
    }

    /** Whatever the case, since macOS ignores it. */
    private boolean overlap(Path path, Path own) throws IOException {
        boolean exists = Files.exists(own);
        Path parent = SafeFiles.folderOf(own);
        Path real;
        try {
            real = exists ? own.toRealPath() : parent.toRealPath().resolve(own.getFileName());
        } catch (IOException e) {
            real = own.normalize();
        }
        Path one = Path.of(path.toString().toLowerCase(Locale.ROOT));
        Path other = Path.of(real.toString().toLowerCase(Locale.ROOT));
        return one.startsWith(other)
                || other.startsWith(one)
                || (exists && Files.exists(path) && Files.isSameFile(path, own));
    }

    private static IOException refusal(LocalPath local, String why) {
        return new IOException(
                "the path '" + local.text() + "' " + why
                        + ", which a node's name or output may not choose. Keep such files in a folder of their own, as in nodes/${node.name}.conf");
    }
}
