package muster.coordinator.store;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class ServerFilesTest {
    private final Records.ServerFiles formed = Records.ServerFiles.NONE.after("a", "first");

    @Test
    void anEditOnEveryServerTakesEffectOnce() {
        assertThat(formed.isEdit("b", "second")).isTrue();
        assertThat(formed.after("b", "second").isEdit("a", "second")).isFalse();
    }

    @Test
    void aStandbysOldCopyIsNoEditAndGoingBackToItIs() {
        Records.ServerFiles edited = formed.after("a", "second");
        assertThat(edited.isEdit("b", "first")).isFalse();
        assertThat(edited.isEdit("a", "first")).isTrue();
    }
}
