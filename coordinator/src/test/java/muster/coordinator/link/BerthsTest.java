package muster.coordinator.link;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class BerthsTest {
    @Test
    void oneNamesTicketShutsNobodyElseOut() {
        Berths berths = new Berths();

        long held = IntStream.range(0, 100)
                .filter(address -> berths.take(new Berths.Taker("10.0.0." + address, "w9")))
                .count();

        assertThat(held).isEqualTo(2);
        assertThat(berths.take(new Berths.Taker("10.0.0.0", "w1"))).isTrue();
        berths.free(new Berths.Taker("10.0.0.0", "w9"));
        assertThat(berths.take(new Berths.Taker("10.0.0.7", "w9"))).isTrue();
    }
}
