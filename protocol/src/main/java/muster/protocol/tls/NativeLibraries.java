package muster.protocol.tls;

import io.netty.util.internal.PlatformDependent;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import muster.protocol.util.SafeFiles;

/**
 * Unpacks this platform's BoringSSL into a folder, once for each installation. Otherwise every start unpacks it into the temporary
 * folder, which takes time and which hardened machines do not run code from.
 */
public final class NativeLibraries {
    private NativeLibraries() {}

    public static void main(String[] args) throws IOException {
        String name = System.mapLibraryName(
                "netty_tcnative_" + PlatformDependent.normalizedOs() + "_" + PlatformDependent.normalizedArch());
        unpack("/META-INF/native/" + name, Path.of(args[0]));
    }

    /** By a rename, since a running program may have the earlier file mapped. */
    public static void unpack(String resource, Path folder) throws IOException {
        try (InputStream in = NativeLibraries.class.getResourceAsStream(resource)) {
            if (in != null) {
                Path file = Files.createDirectories(folder).resolve(resource.substring(resource.lastIndexOf('/') + 1));
                SafeFiles.write(file, in.readAllBytes());
                Files.setPosixFilePermissions(file, PosixFilePermissions.fromString("rwxr-xr-x"));
            }
        }
    }
}
