package muster.e2e.soak;

import static org.assertj.core.api.Assertions.assertThatCode;

import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A few events of what {@code scripts/soak} runs at length. */
class SoakTest {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    @LongRun
    void etcdOnACurrentHostKeepsItsWritesThroughPowerOffs() {
        assertThatCode(() -> Soak.run(lab, "etcd", 1, "all-off,power-off,lose-store", "image-13", false))
                .doesNotThrowAnyException();
    }
}
