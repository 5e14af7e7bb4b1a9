package muster.coordinator.plan;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.List;
import java.util.Map;
import muster.coordinator.recipe.BuiltIn;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** {@code certificate}, {@code when}, {@code fixed} and {@code notes}, as the plan is read. */
class CertificateStepsTest {
    private static final String HEAD = "cluster: c\nroles: {m: {}}\nvars: {on: true, word: maybe}\n";

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            setup: {certificate: d}                                              | needs 'authority'
            setup: {certificate: '', authority: a}                               | Use a folder on the node
            setup: {certificate: d, authority: 'a b'}                            | 'authority' cannot be 'a b'
            setup: {certificate: d, authority: a, lifetime: 90}                  | such as 90d
            setup: {certificate: d, authority: a, names: ['a/b']}                | a DNS name or an IP address
            setup: {certificate: d, authority: a, names: [10.0.0.256]}           | a DNS name or an IP address
            setup: [{run: a, output: x}, {certificate: d, authority: a, names: '${node.x}'}] | only the plan and the node list decide
            setup: {certificate: d, authority: '${node.name}'}                   | only the plan and the node list decide
            setup: {certificate: d, authority: a, names: '${role.m.addresses}'}  | only the plan and the node list decide
            setup: {certificate: d, authority: a, unless: b}                     | 'unless' has no meaning
            setup: {certificate: d, authority: a, mode: 0644}                    | 'mode' has no meaning
            setup: {certificate: d, authority: a, lifetime: '${var.word}'}       | 'lifetime' cannot be 'maybe'
            setup: [{certificate: d, authority: a}, {certificate: d/, authority: b}] | two certificates have the folder
            setup: {run: a, authority: a}                                        | 'authority' has no meaning
            join: {certificate: d, authority: a}                                 | Move it to 'setup'
            setup: {run: a, when: 'test -e x'}                                   | To ask the node, use 'unless'
            setup: {run: a, when: '${var.word}'}                                 | the var 'word' cannot be 'maybe'
            setup: {run: a, when: '${var.none}'}                                 | there is no var 'none'
            fixed: {no: advice}                                                  | there is no var 'no'
            notes: [{text: '${init.token}'}]                                     | has no value in a note
            notes: [{when: true}]                                                | has no 'text'
            """)
    void aFaultHasItsLineAndItsFix(String plan, String words) {
        assertThatThrownBy(() -> read(HEAD + plan)).hasMessageContainingAll("muster.yaml:4: ", words);
    }

    @Test
    void aRoleHasItsOwnAnswerToWhenAndANodeHasNone() {
        Plan plan = read("""
                cluster: c
                leader: m
                vars: {on: true}
                roles: {m: {}, w: {vars: {on: false}}}
                setup: [{name: a, run: a, when: "${var.on}"}]
                """);
        Problems problems = new Problems();
        VarChecker.check(plan, List.of(new Listing("w1", "w", null, null, null, Map.of("on", "true"))), problems);

        assertThat(plan.leaderRole().steps(Phase.SETUP)).hasSize(1);
        assertThat(plan.roles().get("w").steps(Phase.SETUP)).isEmpty();
        assertThatThrownBy(problems::throwIfAny).hasMessageContaining("the node 'w1' cannot have its own 'on'");
    }

    @Test
    void aSwitchMayBeSpeltAsAnyFlag() {
        Plan plan = read("cluster: c\nrecipe: etcd\nvars: {tls: Yes}");

        assertThat(plan.vars()).containsEntry("tls", "true");
        assertThat(plan.steps()).anyMatch(Step::isCertificate);
    }

    @Test
    void aNotePutsAnIpv6AddressInBracketsBeforeAPort() {
        Plan plan = read(HEAD + "notes: [{text: 'https://${node.address}:1 ${var.word}'}, {text: never, when: false}]");

        assertThat(Remarks.notes(plan, new Listing("m1", "m", null, null, null), "fd00::1"))
                .containsExactly("https://[fd00::1]:1 maybe");
    }

    /** Agents of the first release run such plans, and their members must run nothing new. */
    @Test
    void withoutTlsNoRecipeHasACertificateOrAChange() {
        for (String recipe : BuiltIn.names()) {
            Plan plan = read("cluster: c\nvars: {tls: false}\nrecipe: " + recipe);

            assertThat(plan.steps()).noneMatch(step -> step.isCertificate() || step.phase() == Phase.CONFIGURE);
            assertThat(plan.notes()).isEmpty();
        }
    }

    private static Plan read(String text) {
        return PlanReader.read(new PlanSource("muster.yaml", text, Map.of()));
    }
}
