package muster.protocol;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class VersionTest {
    @ParameterizedTest
    @CsvSource({
        "0.10.0+aa, false",
        "0.10.0+bb, true",
        "0.10.0, true",
        "0.9.3+aa, true",
        "0.10.1+bb, false",
        "1.0.0, false",
        "development, false",
        "'', false"
    })
    void anAgentIsSupersededIfItIsOfAnEarlierReleaseOrAnotherBuild(String agent, boolean superseded) {
        assertThat(Version.supersedes("0.10.0", () -> "0.10.0+aa", agent)).isEqualTo(superseded);
    }
}
