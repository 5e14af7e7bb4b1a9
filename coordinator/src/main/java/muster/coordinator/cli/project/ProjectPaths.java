package muster.coordinator.cli.project;

import java.io.File;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;
import java.util.function.BiConsumer;
import java.util.function.Function;
import java.util.stream.Stream;
import muster.coordinator.cli.Environment;
import muster.coordinator.cli.GlobalOptions;
import muster.protocol.util.SafeFiles;
import org.jspecify.annotations.Nullable;

/** Where a project's files are. */
public record ProjectPaths(GlobalOptions options) {
    public Path planFile() {
        Path json = Path.of("muster.json");
        return options.plan != null
                ? Path.of(options.plan)
                : Files.exists(json) && !Files.exists(Path.of("muster.yaml")) ? json : Path.of("muster.yaml");
    }

    public Optional<Path> listBesidePlan() {
        return placesOfList().filter(Files::exists).findFirst();
    }

    private Stream<Path> placesOfList() {
        return Stream.of("nodes.yaml", "nodes.json").map(planFile()::resolveSibling);
    }

    public boolean isKeyInline() {
        return Environment.variable("KEY") != null && options.key == null;
    }

    @Nullable
    public String givenKeyFile() {
        return options.key != null ? options.key : Environment.variable("KEY_FILE");
    }

    public Path keyFile() {
        String given = givenKeyFile();
        return given != null ? Path.of(given) : planFile().resolveSibling("muster.key");
    }

    public String store() {
        return options.store != null
                ? options.store
                : planFile().resolveSibling(".muster").toString();
    }

    /** Those in use, and those that a later command would find beside the plan. */
    Map<Path, String> reserved() {
        Map<Path, String> reserved = new LinkedHashMap<>();
        BiConsumer<String, Stream<Path>> reserve =
                (what, paths) -> paths.forEach(path -> reserved.put(path.toAbsolutePath(), what));
        Function<String, Path> beside = planFile()::resolveSibling;
        reserve.accept("the cluster's key", Stream.of(keyFile(), beside.apply("muster.key")));
        reserve.accept(
                "an earlier key",
                Stream.ofNullable(SafeFiles.folderOf(keyFile())
                                .toFile()
                                .listFiles((folder, name) ->
                                        name.startsWith(keyFile().getFileName() + KeyFile.OLD)))
                        .flatMap(Stream::of)
                        .map(File::toPath));
        reserve.accept("the plan", Stream.of(planFile(), beside.apply("muster.yaml"), beside.apply("muster.json")));
        reserve.accept("the node list", placesOfList());
        reserve.accept("the node list", Stream.ofNullable(options.nodes).map(Path::of));
        Path store = Path.of(store()).toAbsolutePath().normalize();
        reserve.accept("the store", Stream.of(beside.apply(".muster")));
        reserve.accept(
                "the store",
                planFile().toAbsolutePath().normalize().startsWith(store)
                        ? Stream.of("store.db", "store.db-wal", "store.db-shm", "store.db-journal", "lock")
                                .map(store::resolve)
                        : Stream.of(store));
        reserve.accept("the server's settings", Stream.of(beside.apply("env")).filter(Files::isRegularFile));
        reserve.accept(
                "a credential of the store",
                Stream.of("CONSUL_HTTP_TOKEN_FILE", "CONSUL_CLIENT_KEY")
                        .map(System::getenv)
                        .filter(name -> name != null && !name.isEmpty())
                        .map(Path::of));
        return reserved;
    }
}
