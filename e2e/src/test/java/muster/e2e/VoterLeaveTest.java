package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.IntStream;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Recipes;
import muster.e2e.lab.Run;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The recipes' own {@code voter.sh}, for every number of voters that stop, on a store that is a folder. */
class VoterLeaveTest {
    /** A voter is a file that says up or down. Nothing works without a quorum, and one that has ended is down. */
    private static final String SYSTEM = """
    cd "$1"
    ME=$2 LEAVING=leaving-$2 MUSTER_REASON=shutdown
    trap '[ ! -e "voter/$ME" ] || echo down >"voter/$ME"' EXIT
    quorum() { [ $(($(cat voter/* 2>/dev/null | grep -c up) * 2)) -gt "$(ls voter | wc -l)" ]; }
    mark() { quorum && echo "$1 $(now)" >"draft-$ME" && mv "draft-$ME" "mark/$ME"; }
    unmark_all() { quorum && rm -f mark/*; }
    survey() { quorum && for id in $(ls voter); do echo "$id $(cat "voter/$id") $(cat "mark/$id" 2>/dev/null)"; done; }
    step_down() { mkdir removing || echo overlap >>broken; sleep 0.2; quorum && rm "voter/$ME"; rmdir removing; }
    """;

    @RegisterExtension
    final Lab lab = new Lab();

    @ParameterizedTest(name = "{0} voters")
    @ValueSource(ints = {1, 2, 3, 4, 5})
    void whoeverStopsTheRestKeepAQuorum(int size) {
        Map<String, List<Run>> runs = new TreeMap<>();
        for (int count = 1; count <= size; count++) {
            runs.put(
                    "stop" + count,
                    stop(
                            "stop" + count,
                            size,
                            IntStream.rangeClosed(size - count + 1, size)
                                    .boxed()
                                    .toList()));
        }
        runs.values().forEach(stopping -> stopping.forEach(Run::ok));
        for (int count = 1; count < size; count++) {
            assertThat(lab.bytesUnder("stop" + count + "/voter"))
                    .as("%d of %d stop", count, size)
                    .isEqualTo("up\n".repeat(size - count));
            assertThat(lab.read("stop" + count + "/broken")).isEmpty();
        }
        // One that is slow to say so may find that another has gone, but never that all have.
        assertThat(lab.bytesUnder("stop" + size + "/voter"))
                .startsWith("down\n")
                .doesNotContain("up");
    }

    @Test
    void itStaysWhereTheOthersWouldHaveNoQuorum() {
        fill("dead", 3);
        lab.write("dead/voter/1", "down\n");
        assertThat(leave("dead", 2).ok().out()).contains("it stays a voter: the others would have no quorum");
        assertThat(lab.path("dead/voter/2")).exists();
    }

    @Test
    void atDownItSaysThatItCouldNotStepDown() {
        fill("down", 3);
        lab.write("down/voter/1", "down\n");
        assertThat(run("down", 2, "MUSTER_REASON=down; try_to_step_down || fail_unless_last")
                        .exits(1)
                        .err())
                .contains("without stepping down, since the others would have no quorum");
        fill("last", 1);
        run("last", 1, "MUSTER_REASON=down; try_to_step_down || fail_unless_last")
                .ok();
    }

    @Test
    void oneThatHasLeftYieldsToAnyVoterThatRuns() {
        fill("left", 1);
        String ask = "MUSTER_LEADERS=1,3; has_data() { :; }; votes_at() { grep -qs up voter/$1; }; others_may_lead";
        run("left", 2, ask).exits(1);
        run("left", 2, "note_leaving; " + ask).ok();
        lab.write("left/voter/1", "down\n");
        run("left", 2, ask).exits(1);
    }

    private List<Run> stop(String folder, int size, List<Integer> stopping) {
        fill(folder, size);
        return stopping.stream().map(voter -> leave(folder, voter)).toList();
    }

    private void fill(String folder, int size) {
        IntStream.rangeClosed(1, size).forEach(voter -> lab.write(folder + "/voter/" + voter, "up\n"));
        lab.write(folder + "/mark/.keep", "");
    }

    private Run leave(String folder, int voter) {
        return run(folder, voter, "leave_as_voter");
    }

    private Run run(String folder, int voter, String script) {
        return lab.exec("", "sh", "-ec", Recipes.functions() + SYSTEM + script, "sh", folder, String.valueOf(voter));
    }
}
