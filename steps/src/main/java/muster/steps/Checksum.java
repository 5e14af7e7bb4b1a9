package muster.steps;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.util.HexFormat;
import java.util.Optional;
import muster.protocol.util.Digests;

/**
 * The SHA-256 of a file's content. A large one goes through the system's {@code openssl} where there is one, which is over ten times
 * as fast as Java is without the optimising compiler.
 */
public sealed interface Checksum extends AutoCloseable {
    /** Below this, starting a process costs more than it saves. */
    long LARGE_BYTES = 1 << 20;

    void update(byte[] bytes, int offset, int length) throws IOException;

    /** Once, at the end. */
    String hex() throws IOException;

    @Override
    void close();

    /** @param size about how much it will be given */
    static Checksum forAbout(long size) {
        return ByOpenssl.ifWorthIt(size, ProcessBuilder.Redirect.PIPE).orElseGet(() -> new InJava(Digests.sha256()));
    }

    static String of(Path file) throws IOException {
        // Opened here in any case, for the usual errors.
        try (InputStream in = Files.newInputStream(file)) {
            long size = Files.size(file);
            Optional<Checksum> quick = ByOpenssl.ifWorthIt(size, ProcessBuilder.Redirect.from(file.toFile()));
            if (quick.isPresent()) {
                try (Checksum sum = quick.get()) {
                    return sum.hex();
                }
            }
            MessageDigest digest = Digests.sha256();
            byte[] buffer = new byte[(int) Math.min(64 << 10, size + 512)];
            for (int read = in.read(buffer); read >= 0; read = in.read(buffer)) {
                digest.update(buffer, 0, read);
            }
            return HexFormat.of().formatHex(digest.digest());
        }
    }

    /** For what is small, and on machines without {@code openssl}. */
    record InJava(MessageDigest digest) implements Checksum {
        @Override
        public void update(byte[] bytes, int offset, int length) {
            digest.update(bytes, offset, length);
        }

        @Override
        public String hex() {
            return HexFormat.of().formatHex(digest.digest());
        }

        @Override
        public void close() {}
    }

    /** It reads standard input alone, and gets none of this process's variables. */
    record ByOpenssl(Process process) implements Checksum {
        private static final int DIGEST_BYTES = 32;

        /** Apart, so that it is tried only once a large file comes. */
        private static final class Trial {
            static final boolean PASSED = agreesWithJava();
        }

        @Override
        public void update(byte[] bytes, int offset, int length) throws IOException {
            try {
                process.getOutputStream().write(bytes, offset, length);
            } catch (IOException e) {
                throw ended(e);
            }
        }

        @Override
        public String hex() throws IOException {
            try (OutputStream in = process.getOutputStream()) {
                in.flush();
            } catch (IOException e) {
                throw ended(e);
            }
            byte[] digest = process.getInputStream().readNBytes(DIGEST_BYTES + 1);
            if (process.onExit().join().exitValue() != 0 || digest.length != DIGEST_BYTES) {
                throw ended(new IOException("exit status " + process.exitValue()));
            }
            return HexFormat.of().formatHex(digest);
        }

        @Override
        public void close() {
            process.destroyForcibly();
        }

        private static Optional<Checksum> ifWorthIt(long size, ProcessBuilder.Redirect input) {
            try {
                return size >= LARGE_BYTES && Trial.PASSED
                        ? Optional.of(new ByOpenssl(start(input)))
                        : Optional.empty();
            } catch (IOException e) {
                // The machine is out of processes or memory, and Java needs neither.
                return Optional.empty();
            }
        }

        private static IOException ended(IOException cause) {
            return new IOException("openssl stopped while it worked out a checksum: " + cause.getMessage(), cause);
        }

        private static Process start(ProcessBuilder.Redirect input) throws IOException {
            ProcessBuilder builder = new ProcessBuilder("/usr/bin/openssl", "dgst", "-sha256", "-binary")
                    .redirectInput(input)
                    .redirectError(ProcessBuilder.Redirect.DISCARD);
            builder.environment().clear();
            return builder.start();
        }

        private static boolean agreesWithJava() {
            byte[] sample = {1, 2, 3};
            try (Checksum sum = new ByOpenssl(start(ProcessBuilder.Redirect.PIPE))) {
                sum.update(sample, 0, sample.length);
                return sum.hex().equals(Digests.hex(sample));
            } catch (IOException e) {
                return false;
            }
        }
    }
}
