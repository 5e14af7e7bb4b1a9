package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.util.function.Supplier;
import muster.e2e.lab.Disk;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Run;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class DamageTest {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void aNodeWithAFullOrReadOnlyDiskRunsNothingUntilItIsMended() {
        Disk disk = Disk.mount(lab, "state-m1");
        lab.cluster(Lab.PLAN, "m1");
        disk.fill();
        assertThat(lab.up().exits(1).out()).contains("init/1 failed: No space left on device");
        // Until now the journal had room in its last block. A new agent begins by writing it afresh.
        lab.agent("m1").terminate();
        lab.boot("m1");
        Run up = lab.start("up").awaitOutput("it cannot write its journal");
        assertThat(lab.node("m1").fix()).contains("Free space");
        assertThat(lab.ran()).isEmpty();
        disk.free();
        up.ok();

        lab.agent("m1").terminate();
        disk.remount("ro");
        assertThat(lab.startAgent("m1").exits(1).err())
                .contains("Read-only file system")
                .doesNotContain("\tat ");
        disk.remount("rw");
        lab.boot("m1");
        lab.up().ok();
        assertThat(lab.ran()).containsExactly("init m1");
    }

    @Test
    void aStoreOnAFullOrReadOnlyDiskStartsNothing() {
        Disk disk = Disk.mount(lab, ".muster");
        lab.cluster(Lab.PLAN, "m1");
        disk.fill();
        assertThat(lab.up("--store-timeout", "1s").exits(5).err()).contains("No space left");
        disk.free();
        disk.remount("ro");
        assertThat(lab.up().exits(5).err()).contains("Read-only file system");
        assertThat(lab.ran()).isEmpty();
        disk.remount("rw");
        lab.up().ok();
    }

    @Test
    void damageIsNamedAndNothingIsOverwritten() throws SQLException {
        lab.cluster(Lab.PLAN, "m1");
        lab.up().ok();
        try (Connection database = DriverManager.getConnection(
                "jdbc:sqlite:" + lab.path(".muster/store.db").toUri())) {
            database.createStatement()
                    .execute(
                            "UPDATE records SET value = (SELECT value FROM records WHERE key = 'plan') WHERE key = 'node/m1'");
        }
        refusesAndKeeps(".muster/store.db", () -> lab.up().exits(5), "cannot read the record node/m1", "move it aside");
        lab.write(".muster/store.db", "not a database ".repeat(1_000));
        refusesAndKeeps(".muster/store.db", () -> lab.up().exits(5), "is damaged", "rebuilds it from the nodes");
        lab.delete(".muster");
        lab.up().ok();
        assertThat(lab.ran()).containsExactly("init m1");

        lab.agent("m1").terminate();
        lab.write("state-m1/journal", lab.read("state-m1/journal").replaceFirst("\"named\"", "\"nemad\""));
        refusesAndKeeps("state-m1/journal", () -> lab.startAgent("m1").exits(1), "is damaged at line", "Restore it");
    }

    private void refusesAndKeeps(String file, Supplier<Run> command, String... words) {
        String before = lab.read(file);
        assertThat(command.get().err()).contains(words).doesNotContain("\tat ");
        assertThat(lab.read(file)).isEqualTo(before);
    }
}
