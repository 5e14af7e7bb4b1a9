package muster.coordinator.view;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.model.Cause;
import muster.protocol.util.Text;
import org.junit.jupiter.api.Test;

class PageTest {
    @Test
    void itsHeadlineLeavesOutTheNodesThatTheTablesDoes() throws IOException {
        String causes = Stream.concat(
                        Stream.of(Cause.NONE, Cause.UNLISTED),
                        Stream.of(Cause.values()).filter(cause -> cause.sort() == Cause.Sort.REFUSED))
                .map(cause -> '"' + Text.lower(cause) + '"')
                .collect(Collectors.joining(", "));
        try (InputStream script = Summary.class.getResourceAsStream("/muster/ui/app.js")) {
            assertThat(new String(script.readAllBytes(), StandardCharsets.UTF_8))
                    .contains("const UNCOUNTED = [" + causes + "];");
        }
    }
}
