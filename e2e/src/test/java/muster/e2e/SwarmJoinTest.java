package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import muster.e2e.lab.Lab;
import muster.e2e.lab.Recipes;
import muster.e2e.lab.Run;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What the Swarm recipe does about a join that did not finish. */
class SwarmJoinTest {
    private static final String SETTINGS = "swarm/docker-state.json";

    /** Docker's state is a file, and no wait takes any time. */
    private static final String DOCKER = """
    MUSTER_ADDRESS=127.0.0.1 VIA=127.0.0.2 PORT=2377 TOKEN=token RECOVERING=recovering JOINING=joining HOLD=systemd/docker.service.d/hold
    patiently() { shift; "$@"; }
    look() { ! rm down 2>/dev/null && state=$(cat state) ME=joiner root=. && [ -n "$state" ]; }
    swarm_error() { echo no leader; }
    docker() { echo "$2" >>calls; [ "$2" != join ] || echo active >state; }
    systemctl() { echo "$1" >>calls; [ "$1" != start ] || grep -q :true swarm/docker-state.json || echo active >state; }
    """;

    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void oneWithNoVoteStartsAgain() {
        assertThat(joinFrom("error").ok().out()).isEqualTo("joiner\n");
        assertThat(lab.read("calls")).isEqualTo("leave\njoin\n");
    }

    @Test
    void oneThatTheSwarmKnowsIsGivenTimeToFinish() {
        lab.write("state", "pending\n");
        String slow = "swarm_id() { echo ours; }; patiently() { [ $1 -lt 60 ] || echo active >state; $2; }; join";
        assertThat(run(slow).ok().out()).isEqualTo("joiner\n");
        assertThat(lab.path("calls")).doesNotExist();
    }

    @ParameterizedTest
    @ValueSource(strings = {"pending", "error", "locked"})
    void oneWithAVoteIsNeverTakenOut(String state) {
        giveVote();
        assertThat(joinFrom(state).exits(1).err()).contains("has a manager's vote", state, "no leader");
        assertThat(lab.path("calls")).doesNotExist();
    }

    @Test
    void oneThatWasRestartedGoesOnFromItsData() {
        giveVote();
        lab.write(SETTINGS, "{\"JoinInProgress\":true}");
        joinFrom("pending").exits(1);
        assertThat(joinFrom("error").ok().out()).isEqualTo("joiner\n");
        assertThat(lab.read("calls")).isEqualTo("stop\nstart\n");
    }

    @Test
    void aDockerThatIsSlowToAnswerIsNotTakenForBlank() {
        giveVote();
        lab.write("down", "");
        assertThat(joinFrom("pending").exits(1).err()).contains("has a manager's vote");
        assertThat(joinFrom("").exits(1).err()).contains("systemctl start docker");
        assertThat(lab.path("calls")).doesNotExist();
    }

    @Test
    void onlyAnEntryThatStaysNamelessIsDropped() {
        joinAsManager();
        sweep();
        assertThat(lab.read("calls")).isEqualTo("join\nnode rm abandoned\n");
    }

    @Test
    void aManagerThatWasAdoptedDropsNoEntry() {
        sweep();
        assertThat(lab.path("calls")).doesNotExist();
    }

    @Test
    void aManagerIsNeitherReadyNorASurvivorUntilItHasCaughtUp() {
        joinAsManager();
        giveVote();
        String docker = "MUSTER_ROLE=manager; check() { look; }; dk() { [ $1 != events ] || cat events; }; ";
        lab.write("events", "create\n");
        assertThat(run(docker + "ready").exits(1).err()).contains("yet to catch up");
        assertThat(run(docker + "others_may_lead() { false; }; recover")
                        .exits(1)
                        .err())
                .contains("only the start of the swarm's log");

        lab.write("events", "create\nupdate\n");
        run(docker + "COPIES=copies; nameless() { false; }; ready").ok();
        assertThat(lab.path("joining")).doesNotExist();
    }

    private void joinAsManager() {
        lab.write("state", "inactive\n");
        run("MUSTER_ROLE=manager; join").ok();
    }

    private void sweep() {
        lab.write("nameless", "abandoned\nslow\n");
        lab.write("bin/docker", "#!/bin/sh\necho \"$*\" >>calls\n");
        run("""
            chmod +x bin/docker
            PATH=$PWD/bin:$PATH MUSTER_ROLE=manager COPIES=copies
            check() { :; }
            has_caught_up() { :; }
            nameless() { cat nameless; printf 'abandoned\\nnewcomer\\n' >nameless; }
            ready
            """).ok();
    }

    private void giveVote() {
        lab.write("swarm/raft/wal-v3-encrypted/0.wal", "");
    }

    private Run joinFrom(String state) {
        lab.write("state", state + "\n");
        return run("join");
    }

    private Run run(String script) {
        return lab.exec("", "sh", "-ec", Recipes.functions("swarm") + DOCKER + script);
    }
}
