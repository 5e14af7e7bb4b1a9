package muster.coordinator.cli;

import java.io.IOException;
import java.nio.file.Path;
import muster.coordinator.store.sqlite.SqliteStore;
import muster.protocol.tls.NativeLibraries;

/** As {@link NativeLibraries}, with SQLite's too. */
public final class Libraries {
    private Libraries() {}

    public static void main(String[] args) throws IOException {
        NativeLibraries.unpack(SqliteStore.libraryResource(), Path.of(args[0]));
        NativeLibraries.main(args);
    }
}
