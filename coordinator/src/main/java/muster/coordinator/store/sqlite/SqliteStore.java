package muster.coordinator.store.sqlite;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import muster.coordinator.store.Store;
import muster.coordinator.store.StoreException;
import muster.protocol.util.FolderLock;
import muster.protocol.util.SafeFiles;
import org.jspecify.annotations.Nullable;
import org.sqlite.SQLiteConfig;
import org.sqlite.SQLiteErrorCode;
import org.sqlite.SQLiteJDBCLoader;
import org.sqlite.util.LibraryLoaderUtil;

/** A folder with one SQLite database in WAL mode, and a lock file that the kernel frees when its holder dies. */
public final class SqliteStore implements Store {
    // No valid key starts with a dot.
    private static final String REVISION = ".revision";

    private final Path folder;
    private final FolderLock lock;
    private @Nullable Connection connection;

    public SqliteStore(Path folder) {
        this.folder = folder;
        this.lock = new FolderLock(folder);
    }

    /** Where this platform's native library is in the jar. */
    public static String libraryResource() {
        return LibraryLoaderUtil.getNativeLibResourcePath() + "/" + LibraryLoaderUtil.getNativeLibName();
    }

    /** Loads the native library ahead of need. */
    public static void preload() {
        try {
            SQLiteJDBCLoader.initialize();
        } catch (Exception | LinkageError ignored) {
            // The first real call reports it.
        }
    }

    @Override
    public synchronized Optional<byte[]> get(String key) {
        return read(Store.checkKey(key));
    }

    @Override
    public synchronized List<Entry> list(String prefix) {
        return select(
                "SELECT key, value FROM records WHERE instr(key, ?) = 1 AND key != '.revision' ORDER BY key", prefix);
    }

    @Override
    public synchronized String revision() {
        return read(REVISION).map(bytes -> new String(bytes, UTF_8)).orElse("");
    }

    @Override
    public synchronized boolean commit(Batch batch) {
        if (!lock.isHeld()) {
            throw new StoreException(StoreException.Kind.LOCK_LOST, "this process does not hold the lock", null);
        }
        batch.writes().forEach(write -> Store.checkKey(write.key()));
        try (Statement statement = connect().createStatement();
                PreparedStatement put = connect().prepareStatement("INSERT OR REPLACE INTO records VALUES (?, ?)");
                PreparedStatement delete = connect().prepareStatement("DELETE FROM records WHERE key = ?")) {
            statement.execute("BEGIN IMMEDIATE");
            if (!revision().equals(batch.expected())) {
                statement.execute("ROLLBACK");
                return false;
            }
            List<Write> writes = new ArrayList<>(batch.writes());
            writes.add(new Write(REVISION, batch.next().getBytes(UTF_8)));
            for (Write write : writes) {
                PreparedStatement change = write.value() == null ? delete : put;
                change.setString(1, write.key());
                if (write.value() != null) {
                    change.setBytes(2, write.value());
                }
                change.executeUpdate();
            }
            statement.execute("COMMIT");
            return true;
        } catch (SQLException e) {
            throw failure(e);
        }
    }

    @Override
    public synchronized boolean tryLock(String holder, Runnable onLost) {
        try {
            if (!lock.tryLock(holder)) {
                return false;
            }
            if (!Files.exists(database())) {
                SafeFiles.write(folder.resolve(".gitignore"), "*\n".getBytes(UTF_8));
            }
            return true;
        } catch (IOException e) {
            throw new StoreException(StoreException.Kind.PERMANENT, SafeFiles.describe(e), e);
        }
    }

    @Override
    public synchronized Optional<String> holder() {
        try {
            return lock.holder();
        } catch (IOException e) {
            throw new StoreException(StoreException.Kind.PERMANENT, SafeFiles.describe(e), e);
        }
    }

    @Override
    public synchronized void scrub() {
        try (Statement statement = connect().createStatement()) {
            statement.execute("VACUUM");
            statement.execute("PRAGMA wal_checkpoint(TRUNCATE)");
        } catch (SQLException e) {
            throw failure(e);
        }
    }

    @Override
    public String location() {
        return folder.toString();
    }

    @Override
    public synchronized void close() {
        disconnect();
        lock.close();
    }

    private Path database() {
        return folder.resolve("store.db");
    }

    private Optional<byte[]> read(String key) {
        return select("SELECT key, value FROM records WHERE key = ?", key).stream()
                .findFirst()
                .map(Entry::value);
    }

    private List<Entry> select(String sql, String argument) {
        if (Files.notExists(database())) {
            return List.of();
        }
        try (PreparedStatement query = connect().prepareStatement(sql)) {
            query.setString(1, argument);
            List<Entry> entries = new ArrayList<>();
            try (ResultSet rows = query.executeQuery()) {
                while (rows.next()) {
                    entries.add(new Entry(rows.getString(1), requireNonNullElse(rows.getBytes(2), new byte[0])));
                }
            }
            return entries;
        } catch (SQLException e) {
            throw failure(e);
        }
    }

    private Connection connect() throws SQLException {
        if (connection == null) {
            SQLiteConfig config = new SQLiteConfig();
            config.setJournalMode(SQLiteConfig.JournalMode.WAL);
            config.setSynchronous(SQLiteConfig.SynchronousMode.FULL);
            config.setBusyTimeout(2_000);

            connection = config.createConnection("jdbc:sqlite:" + database().toUri());
            try (Statement statement = connection.createStatement()) {
                statement.execute("CREATE TABLE IF NOT EXISTS records (key TEXT PRIMARY KEY, value BLOB)");
            }
        }
        return connection;
    }

    /** Drops the connection too, which rolls back whatever the failed call left open. */
    private StoreException failure(SQLException e) {
        disconnect();
        int code = e.getErrorCode() & 0xff;
        if (code == SQLiteErrorCode.SQLITE_CORRUPT.code || code == SQLiteErrorCode.SQLITE_NOTADB.code) {
            return new StoreException(
                    StoreException.Kind.PERMANENT,
                    database()
                            + " is damaged. Move the folder aside and run `muster up`, which rebuilds it from the nodes",
                    e);
        }
        boolean hopeless = code == SQLiteErrorCode.SQLITE_READONLY.code || code == SQLiteErrorCode.SQLITE_CANTOPEN.code;
        return new StoreException(
                hopeless ? StoreException.Kind.PERMANENT : StoreException.Kind.TRANSIENT,
                e.getMessage() + "; check the folder's permissions and free space",
                e);
    }

    private void disconnect() {
        try {
            if (connection != null) {
                connection.close();
            }
        } catch (SQLException ignored) {
            // Everything committed is already on disk.
        }
        connection = null;
    }
}
