package muster.steps;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Random;
import muster.protocol.util.Digests;
import org.junit.jupiter.api.Assumptions;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ChecksumTest {
    @TempDir
    Path folder;

    @ParameterizedTest
    @ValueSource(ints = {0, 1, (1 << 20) - 1, 1 << 20, 3_000_001})
    void itIsJavasOwnAtAnySize(int size) throws IOException {
        byte[] content = new byte[size];
        new Random(size).nextBytes(content);

        assertThat(Checksum.of(Files.write(folder.resolve("-a file"), content))).isEqualTo(Digests.hex(content));
        try (Checksum sum = Checksum.forAbout(size)) {
            sum.update(content, 0, size / 3);
            sum.update(content, size / 3, size - size / 3);
            assertThat(sum.hex()).isEqualTo(Digests.hex(content));
        }
    }

    @Test
    void anOpensslThatIsKilledGivesNoChecksum() throws IOException {
        try (Checksum sum = Checksum.forAbout(Checksum.LARGE_BYTES)) {
            Assumptions.assumeTrue(sum instanceof Checksum.ByOpenssl);
            ((Checksum.ByOpenssl) sum).process().toHandle().destroyForcibly();

            assertThatThrownBy(sum::hex).hasMessageContaining("openssl stopped");
        }
    }
}
