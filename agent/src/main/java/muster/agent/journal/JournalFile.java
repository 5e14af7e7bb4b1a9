package muster.agent.journal;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import muster.protocol.util.SafeFiles;

/** Where a journal's bytes live. A write that returns is durable. */
public interface JournalFile {
    byte[] read() throws IOException;

    /** A failure may leave part of the bytes behind. */
    void append(byte[] bytes) throws IOException;

    /** Atomic. */
    void replace(byte[] bytes) throws IOException;

    static JournalFile at(Path file) {
        return new JournalFile() {
            @Override
            public byte[] read() throws IOException {
                return Files.notExists(file) ? new byte[0] : Files.readAllBytes(file);
            }

            @Override
            public void append(byte[] bytes) throws IOException {
                try (FileChannel channel = FileChannel.open(file, StandardOpenOption.APPEND)) {
                    SafeFiles.writeFully(channel, bytes);
                    channel.force(false);
                }
            }

            @Override
            public void replace(byte[] bytes) throws IOException {
                SafeFiles.write(file, bytes);
            }

            @Override
            public String toString() {
                return file.toString();
            }
        };
    }
}
