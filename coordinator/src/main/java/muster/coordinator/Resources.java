package muster.coordinator;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.net.JarURLConnection;
import java.net.URISyntaxException;
import java.net.URL;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;

/** Files packaged with the coordinator. */
public final class Resources {
    private Resources() {}

    public static String text(String name) {
        try (InputStream in = requireNonNull(Resources.class.getResourceAsStream("/muster/" + name), name)) {
            return new String(in.readAllBytes(), UTF_8);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** The names of the files in these folders, in order. */
    public static List<String> list(String... folders) {
        try {
            URL known = requireNonNull(Resources.class.getResource("/muster/recipe-lib/common.sh"));
            if (known.openConnection() instanceof JarURLConnection jar) {
                return among(
                        jar.getJarFile().stream()
                                .filter(entry ->
                                        !entry.isDirectory() && entry.getName().startsWith("muster/"))
                                .map(entry -> entry.getName().substring("muster/".length())),
                        folders);
            }
            Path root = Path.of(known.toURI().resolve(".."));
            try (Stream<Path> files = Files.walk(root)) {
                return among(
                        files.filter(Files::isRegularFile)
                                .map(file -> root.relativize(file).toString()),
                        folders);
            }
        } catch (IOException | URISyntaxException e) {
            throw new IllegalStateException(e);
        }
    }

    private static List<String> among(Stream<String> names, String... folders) {
        return names.filter(name -> Stream.of(folders).anyMatch(name::startsWith))
                .sorted()
                .toList();
    }
}
