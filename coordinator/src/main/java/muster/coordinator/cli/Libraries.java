package muster.coordinator.cli;

import io.netty.util.internal.PlatformDependent;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import muster.coordinator.store.sqlite.SqliteStore;
import muster.protocol.util.SafeFiles;

/**
 * Unpacks this platform's native libraries into a folder, once for each installation. Otherwise every command unpacks them into the temporary
 * folder, which takes time and which hardened machines do not run code from.
 */
public final class Libraries {
    private Libraries() {}

    public static void main(String[] args) throws IOException {
        Path folder = Files.createDirectories(Path.of(args[0]));
        unpack(SqliteStore.libraryResource(), folder);
        String tls = System.mapLibraryName(
                "netty_tcnative_" + PlatformDependent.normalizedOs() + "_" + PlatformDependent.normalizedArch());
        unpack("/META-INF/native/" + tls, folder);
    }

    /** By a rename, since a running command may have the earlier file mapped. */
    private static void unpack(String resource, Path folder) throws IOException {
        try (InputStream in = Libraries.class.getResourceAsStream(resource)) {
            if (in != null) {
                Path file = folder.resolve(resource.substring(resource.lastIndexOf('/') + 1));
                SafeFiles.write(file, in.readAllBytes());
                Files.setPosixFilePermissions(file, PosixFilePermissions.fromString("rwxr-xr-x"));
            }
        }
    }
}
