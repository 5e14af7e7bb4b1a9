package muster.coordinator.recipe;

import static java.util.Objects.requireNonNullElse;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import muster.protocol.Bundle;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;
import muster.steps.Cancellation;

/** Fetches recipes with the system's {@code git}, pins them in the {@link LockFile}, and keeps each commit in a cache. */
public final class GitRecipes {
    private static final long FETCH_MINUTES = 5;

    private final Path project;
    private final Path cache = Path.of(
            Optional.ofNullable(System.getenv("XDG_CACHE_HOME"))
                    .filter(path -> path.startsWith("/"))
                    .orElseGet(() ->
                            requireNonNullElse(System.getenv("HOME"), System.getProperty("user.home")) + "/.cache"),
            "muster",
            "recipes");

    /** @param project the plan's folder */
    public GitRecipes(Path project) {
        this.project = project.toAbsolutePath();
    }

    /** Pins it to what its ref names now, and says what became of it. */
    public String update(String recipe) throws IOException {
        GitSource source = GitSource.parse(recipe);
        LockFile.Pin before = LockFile.in(project).recipes().get(source.name());
        String now = pin(source).commit();
        return source.name()
                + (before == null || before.commit().equals(now)
                        ? " is at "
                        : " moves from " + before.commit() + " to ")
                + now;
    }

    Map<String, String> read(GitSource source) throws IOException {
        LockFile.Pin locked = LockFile.in(project).recipes().get(source.name());
        LockFile.Pin pin = locked == null ? pin(source) : locked;
        Optional<Map<String, String>> cached = cached(source, pin);
        if (cached.isPresent()) {
            return cached.get();
        }
        SafeFiles.deleteTree(cache.resolve(pin.commit()));
        fetch(source, pin.commit());
        Map<String, String> files = filesOf(source, pin.commit());
        if (!Bundle.sumOf(files).equals(pin.sum())) {
            throw new RecipeException(
                    "the recipe at the commit " + pin.commit() + " does not have the sum that " + LockFile.NAME
                            + " gives",
                    "Restore that file from git. To take what the ref names now: muster recipe update");
        }
        return files;
    }

    private Optional<Map<String, String>> cached(GitSource source, LockFile.Pin pin) {
        try {
            return Optional.of(filesOf(source, pin.commit()))
                    .filter(files -> Bundle.sumOf(files).equals(pin.sum()));
        } catch (IOException missingOrDamaged) {
            return Optional.empty();
        }
    }

    private LockFile.Pin pin(GitSource source) throws IOException {
        String commit = fetch(source, source.ref());
        LockFile.Pin pin = new LockFile.Pin(commit, Bundle.sumOf(filesOf(source, commit)));
        LockFile.in(project).writeWith(source.name(), pin, project);
        return pin;
    }

    private Map<String, String> filesOf(GitSource source, String commit) throws IOException {
        Path top = cache.resolve(commit);
        Path folder = top.resolve(source.folder());
        if (!Files.exists(folder.resolve(RecipeFolder.PLAN))
                || !folder.toRealPath().startsWith(top.toRealPath())) {
            throw new RecipeException(
                    "the repository has no " + Path.of(source.folder(), RecipeFolder.PLAN) + " at the commit " + commit,
                    "Name the recipe's folder after two slashes, as in " + GitSource.FORM + ".");
        }
        return RecipeFolder.read(folder, project);
    }

    /** Puts its files in the cache, in the place of any that are there, and returns the commit. */
    private String fetch(GitSource source, String ref) throws IOException {
        SafeFiles.createPrivateFolder(cache);
        Path work = Files.createTempDirectory(cache, "fetch-");
        try {
            Path tree = Files.createDirectory(work.resolve("tree"));
            git(work, "init", "--quiet", "--bare");
            String found = "FETCH_HEAD";
            try {
                git(work, "fetch", "--quiet", "--depth", "1", "--", source.url(), ref);
            } catch (IOException e) {
                // Not every server hands out a commit by its id, and none by a short one.
                git(work, "fetch", "--quiet", "--tags", "--", source.url(), "+refs/heads/*:refs/heads/*");
                found = ref;
            }
            String commit = commitOf(work, found, source);
            git(work, "--work-tree", tree.toString(), "checkout", "--quiet", "--force", commit, "--", ":/");
            place(tree, source, commit);
            return commit;
        } finally {
            SafeFiles.deleteTree(work);
        }
    }

    /** Several commands may fetch at once, as under Terraform, and one may be reading what another has put there. */
    private void place(Path tree, GitSource source, String commit) throws IOException {
        Path folder = tree.resolve(source.folder());
        if (Files.exists(cache.resolve(commit)) && Files.exists(folder.resolve(RecipeFolder.PLAN))) {
            if (cached(source, new LockFile.Pin(commit, Bundle.sumOf(RecipeFolder.read(folder, project))))
                    .isPresent()) {
                return;
            }
            SafeFiles.deleteTree(cache.resolve(commit));
        }
        try {
            Files.move(tree, cache.resolve(commit), StandardCopyOption.ATOMIC_MOVE);
        } catch (IOException e) {
            if (!Files.isDirectory(cache.resolve(commit))) {
                throw e;
            }
        }
    }

    private String commitOf(Path work, String ref, GitSource source) throws IOException {
        try {
            return git(work, "rev-parse", "--verify", "--quiet", ref + "^{commit}");
        } catch (RecipeException e) {
            throw new RecipeException(
                    GitSource.withoutPassword(source.url()) + " has no '" + ref + "'",
                    ref.equals(source.ref())
                            ? "Give a tag, a branch or a commit that it has, as ?ref=REF."
                            : LockFile.NAME
                                    + " pins that commit. To take what the ref names now: muster recipe update");
        }
    }

    private String git(Path work, String... arguments) throws IOException {
        List<String> command =
                new ArrayList<>(List.of("git", "--git-dir", work.resolve("git").toString()));
        Stream.of("core.autocrlf=false", "core.hooksPath=/dev/null", "protocol.ext.allow=never")
                .forEach(setting -> command.addAll(List.of("-c", setting)));
        command.addAll(List.of(arguments));
        ProcessBuilder builder = new ProcessBuilder(command)
                .directory(project.toFile())
                .redirectInput(new File("/dev/null"))
                .redirectOutput(work.resolve("out").toFile())
                .redirectError(work.resolve("err").toFile());
        // In a hook of the project's own repository, these would have git write there.
        builder.environment()
                .keySet()
                .removeIf(name -> name.matches("GIT_(DIR|WORK_TREE|INDEX_FILE|OBJECT_DIRECTORY|COMMON_DIR)"));
        builder.environment().putIfAbsent("GIT_TERMINAL_PROMPT", "0");
        Process git;
        try {
            git = builder.start();
        } catch (IOException e) {
            throw new RecipeException("a git recipe needs the program git", "Install it.");
        }
        boolean ended = new Cancellation().await(git.onExit(), TimeUnit.MINUTES.toMillis(FETCH_MINUTES));
        if (!ended || git.exitValue() != 0) {
            git.descendants().forEach(ProcessHandle::destroyForcibly);
            git.destroyForcibly();
            String said = Text.fromBytes(Files.readAllBytes(work.resolve("err")))
                    .lines()
                    .findFirst()
                    .orElse("it failed");
            throw new RecipeException(
                    "git cannot fetch the recipe: "
                            + (ended
                                    ? Text.shorten(GitSource.withoutPassword(said), 300)
                                    : "it had not ended after " + FETCH_MINUTES + " minutes"),
                    "See that `git ls-remote` works for its URL here. With " + LockFile.NAME + " and " + cache
                            + ", no network is needed.");
        }
        return Files.readString(work.resolve("out")).strip();
    }
}
