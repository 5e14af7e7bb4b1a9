package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import muster.e2e.lab.Lab;
import muster.e2e.lab.Recipes;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What a Consul server makes of its own gossip, which may be out of date. */
class ConsulSurveyTest {
    private static final String CONSUL = """
    ME=s1 MUSTER_REASON=shutdown
    ctl() { case $1 in join) $REACHED ;; members) answers && echo "$members" ;; esac; }
    answers() { members=$(printf '%s\\n' 's1 a:8301 alive' 's2 b:8301 alive' "s3 c:8301 $STATUS"); }
    has_quorum() { peers=$(printf '%s\\n' 's1 1 a follower true' 's2 2 b leader true' 's3 3 c follower true'); }
    """;

    @RegisterExtension
    final Lab lab = new Lab();

    @ParameterizedTest
    @CsvSource({"alive, turn", "leaving, turn", "failed, the others would have no quorum"})
    void onlyAVoterThatIsGoneHoldsItBack(String status, String verdict) {
        assertThat(run("STATUS=" + status + "; judge \"$(survey)\"")).isEqualTo(verdict + "\n");
    }

    @ParameterizedTest
    @CsvSource({"alive, true, runs", "leaving, true, runs", "leaving, false, gone", "left, true, gone"})
    void oneThatStillAnswersIsNotTakenForGone(String status, boolean reached, String verdict) {
        String ask = "answers; if still_runs s3; then echo runs; else echo gone; fi";
        assertThat(run("STATUS=" + status + " REACHED=" + reached + "; " + ask)).isEqualTo(verdict + "\n");
    }

    private String run(String script) {
        return lab.exec("", "sh", "-ec", Recipes.functions("consul") + CONSUL + script)
                .ok()
                .out();
    }
}
