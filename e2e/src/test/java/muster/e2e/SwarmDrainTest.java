package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import muster.e2e.lab.Lab;
import muster.e2e.lab.Recipes;
import muster.e2e.lab.Run;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** No container starts on the test hosts, so tasks that take time to stop are played by a stand-in for Docker. */
class SwarmDrainTest {
    private static final String DOCKER = """
            ID=abc PATIENCE=9 MUSTER_PEER_NODE=w1 MUSTER_PEER_ROLE=worker
            patiently() { shift; "$@" >/dev/null || "$@" >/dev/null || "$@" >/dev/null; }
            dk() {
              case "$2 $4" in
                ls*) echo abc ;;
                inspect*Role*) echo "$ROLE pause" ;;
                inspect*) echo ready ;;
                update*) echo "$4" >>updates ;;
                ps*) head -n 1 tasks; [ "$(wc -l <tasks)" = 1 ] || sed -i 1d tasks ;;
              esac
            }
            """;

    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void itWaitsUntilNoTaskRunsThere() {
        lab.write("tasks", "web.1 Running 2 hours ago\nweb.1 Running 2 hours ago\nweb.1 Shutdown 1 second ago\n");
        drain("worker").ok();
        assertThat(lab.read("tasks")).startsWith("web.1 Shutdown");
        assertThat(lab.read("updates")).isEqualTo("drain\n");
    }

    @Test
    void oneThatFailsNamesTheTasksAndIsUndone() {
        lab.write("tasks", "web.1 Running 2 hours ago\n");
        assertThat(drain("worker").exits(1).err()).contains("web.1 Running", "drain_seconds");
        assertThat(lab.read("updates")).isEqualTo("drain\npause\n");
    }

    @Test
    void aWorkerCannotHaveAManagerDrained() {
        assertThat(drain("manager").exits(1).err()).contains("gave a manager's id");
        assertThat(lab.path("updates")).doesNotExist();
    }

    private Run drain(String role) {
        return lab.exec("", "sh", "-ec", Recipes.functions("swarm") + DOCKER + "ROLE=" + role + "; drain");
    }
}
