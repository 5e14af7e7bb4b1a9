package muster.coordinator.plan;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PlanReaderTest {
    private static final String HEAD = "cluster: c\nleader: m\nroles: {m: {}, w: {}}\n";

    static Plan read(String text) {
        return PlanReader.read(new PlanSource("muster.yaml", text, Map.of()));
    }

    @Test
    void reportsEveryProblemWithItsLineAndFix() {
        assertThatThrownBy(() -> read("""
                cluster: c
                leader: manger
                roles:
                  manager: {paralel: 1}
                init:
                  - run: make-token
                    output: token
                join:
                  - run: |
                      set -u
                      join ${init.token}
                    env:
                      A: ${init.tokn}
                      B: ${role.managers.addresses}
                    retry: 5
                """)).hasMessage("""
                6 problems:
                muster.yaml:2: the leader 'manger' is not a role
                    Did you mean 'manager'?
                muster.yaml:4: unknown key 'paralel' in the role 'manager'
                    Did you mean 'parallel'?
                muster.yaml:11: ${init.token} is in shell text, where a value could run as code
                    Write "$TOKEN" there, and add to the step: env: {TOKEN: "${init.token}"}
                muster.yaml:13: no earlier step makes ${init.tokn}
                    Did you mean ${init.token}?
                muster.yaml:14: ${role.managers.addresses} names an unknown role or fact
                    Did you mean 'manager.addresses'?
                muster.yaml:15: 'retry' cannot be '5'
                    Use a length of time with its unit, such as 30s, 5m or 1h30m.""");
    }

    @Test
    void aKeyOfTheWholeClusterIsSentToTheTop() {
        assertThatThrownBy(() -> read("cluster: c\nroles: {manager: {members: [{run: list}]}}\n"))
                .hasMessageContaining("'members' in the role 'manager'")
                .hasMessageContaining("move it to the top of the plan");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            setup: [{run: x, stdin: "${init.a}"}]                                 | has no value in 'setup'
            init: [{run: x, stdin: "${init.a}"}, {run: y, output: a}]             | no earlier step makes ${init.a}
            check: [{run: x, on_failure: continue}]                               | would tell Muster nothing
            detect: [{run: x, output: id}]                                        | what the step prints is the cluster's id
            check: [{file: a, content: b}]                                        | must change nothing
            setup: [{run: x, where: leader}]                                      | belongs in 'check'
            join: [{run: x, stdin: "${peer.name}"}]                               | 'peer' is for admit and evict
            join: [{run: x, stdin: "${var.nope}"}]                                | there is no var 'nope'
            join: [{run: x, stdin: "${vars.port}"}]                               | Did you mean ${var.port}?
            join: [{run: x, unless: "test ${node.name}"}]                         | is in shell text
            join: [{run: x, file: y}]                                             | has both 'run' and 'file'
            join: [echo hi]                                                       | Write: - run: echo hi
            join: [{name: a, run: x}, {name: a, run: y}]                          | two join steps are named 'a'
            join: [{run: x, triggers: always}]                                    | take no triggers
            join: [{run: x, raw: true}]                                           | 'raw' needs 'output'
            join: [{run: x, env: {A-B: c}}]                                       | cannot name an environment variable
            join: [{run: x, mode: 0644}]                                          | 'mode' has no meaning in a 'run' step
            join: [{script: gone.sh}]                                             | cannot read the script gone.sh
            leave: [{run: x, where: coordinator}]                                 | Move it to 'evict'
            secrets: {a: hunter2}                                                 | needs exactly one source
            cluster: again                                                        | 'cluster' is given twice; the first is on line 1
            """)
    void namesTheMistake(String line, String message) {
        assertThatThrownBy(() -> read(HEAD + line))
                .hasMessageContaining("muster.yaml:4:")
                .hasMessageContaining(message)
                .hasMessageNotContaining("hunter2");
    }

    @Test
    void anOutputOfJoinAloneIsMissingOnTheNodeThatRunsInit() {
        String plan = HEAD + "join: [{run: x, output: id}]\nleave: [{run: x, stdin: '${node.id}'}]\n";
        assertThatThrownBy(() -> read(plan)).hasMessageContaining("Give both init and join a step with output: id");
        assertThat(read(plan + "init: [{run: y, output: id}]").leaderRole().steps(Phase.LEAVE))
                .hasSize(1);
    }

    @Test
    void valuesMeanWhatTheirAuthorTyped() {
        Plan plan = read(
                HEAD
                        + "vars: {version: 1.10, country: no, on: on, zip: 007, big: 1e3}\nsetup: [{file: f, content: '', mode: 0644}]");
        assertThat(plan.vars())
                .isEqualTo(Map.of("version", "1.10", "country", "no", "on", "on", "zip", "007", "big", "1e3"));
        assertThat(plan.leaderRole().steps(Phase.SETUP).get(0).action().mode()).isEqualTo(0644);
    }

    @Test
    void shellVariablesAndEscapedReferencesStayText() {
        Step step = read(HEAD + "setup: [{run: 'echo ${HOME} ${x:-y}', stdin: '${HOME} $${var.x} ${node.name}'}]")
                .leaderRole()
                .steps(Phase.SETUP)
                .get(0);
        assertThat(step.context().stdin().fill(reference -> "N")).isEqualTo("${HOME} ${var.x} N");
    }

    @Test
    void aRolesPhaseReplacesTheSharedOne() {
        Plan plan = read("cluster: c\nleader: m\nroles: {m: {}, w: {join: []}}\njoin: [{run: x}]");
        assertThat(plan.roles().get("m").steps(Phase.JOIN)).hasSize(1);
        assertThat(plan.roles().get("w").steps(Phase.JOIN)).isEmpty();
    }

    @Test
    void extraStepsFollowARecipesExceptOnTheWayOut() {
        Plan plan = read(
                "cluster: c\nrecipe: etcd\nroles: {server: {count: 5}}\nvars: {peer_port: 1}\njoin: [{name: mine, run: x}]\nleave: [{name: mine, run: x}]");
        assertThat(plan.leaderRole().steps(Phase.JOIN))
                .extracting(Step::label)
                .containsExactly("join/start", "join/promote", "join/mine");
        assertThat(plan.leaderRole().steps(Phase.LEAVE))
                .extracting(Step::label)
                .startsWith("leave/mine", "leave/remove");
        assertThat(List.of(plan.leaderRole().parallel(), plan.leaderRole().count()))
                .containsExactly(1, 5);
        assertThat(plan.vars()).containsEntry("peer_port", "1").containsEntry("client_port", "2379");
    }

    @Test
    void aStepKeepsItsIdWhenOthersMoveOrItsSettingsChange() {
        String id = read(HEAD + "join: [{run: b}]")
                .leaderRole()
                .steps(Phase.JOIN)
                .get(0)
                .id();
        assertThat(read(HEAD + "join: [{run: a}, {run: b, retry: 1m}, {run: b}]")
                        .leaderRole()
                        .steps(Phase.JOIN))
                .extracting(Step::id)
                .doesNotHaveDuplicates()
                .element(1)
                .isEqualTo(id);
    }

    @Test
    void jsonIsAcceptedWithTabsAndEscapes() {
        assertThat(
                        read("{\n\t\"cluster\": \"c\",\n\t\"roles\": {\"m\":{}},\"vars\":{\"a\":\"\\u003c\\/\\ud83d\\ude00\"}}")
                                .vars())
                .containsEntry("a", "</\ud83d\ude00");
        assertThatThrownBy(() -> read("cluster: c\nroles:\n\tm: {}\n"))
                .hasMessageContaining("muster.yaml:3: a tab is used for indentation");
    }
}
