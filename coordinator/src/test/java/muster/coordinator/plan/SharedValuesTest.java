package muster.coordinator.plan;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** {@code env}, {@code template}, {@code args}, {@code after} and a role's outputs, as the plan is read. */
class SharedValuesTest {
    private static final String HEAD = "cluster: c\nleader: m\n";

    @Test
    void aStepsEnvWinsOverItsRolesAndThatOverThePlans() {
        Plan plan = read("""
                env: {A: plan, B: plan, C: plan}
                roles: {m: {}, w: {env: {B: role, C: role}}}
                setup: [{run: a, env: {C: step}}, {file: f, content: x}]
                """, "");
        List<Step> steps = plan.roles().get("w").steps(Phase.SETUP);
        assertThat(steps.get(0).context().env()).hasToString("{A=plan, B=role, C=step}");
        assertThat(steps.get(1).context().env()).isEmpty();
        assertThat(plan.leaderRole().steps(Phase.SETUP).get(0).context().env()).hasToString("{A=plan, B=plan, C=step}");
    }

    @Test
    void aSharedEnvMakesNoNewStepOfOneThatHasRun() {
        String plan = "roles: {m: {}}\nsetup: [{run: a}]\n";
        assertThat(read(plan + "env: {A: b}", "").steps().map(Step::id))
                .isEqualTo(read(plan, "").steps().map(Step::id).toList());
    }

    @Test
    void aTemplatesFaultsHaveItsOwnLines() {
        assertThatThrownBy(() -> read(
                        "roles: {m: {}}\nvars: {port: 1}\nsetup: [{file: f, template: t}]",
                        "ok ${var.port}\n\n${node.adress}\n${vars.port}\n"))
                .hasMessageContainingAll(
                        "t:3: no earlier step makes ${node.adress}",
                        "Did you mean ${node.address}?",
                        "t:4: ${vars.port} is not a reference");
    }

    @Test
    void aTemplateKeepsWhatIsNotAReference() {
        Plan plan = read(
                "roles: {m: {}}\nsetup: [{file: f, template: t}]",
                "$HOME ${x} $${var.x} $${mode.x} $${user.name} ${node.name}");
        assertThat(plan.steps().findFirst().orElseThrow().action().text().fill(reference -> "${var.y}"))
                .isEqualTo("$HOME ${x} ${var.x} ${mode.x} $${user.name} ${var.y}");
    }

    @Test
    void theDefaultOrderGivesWayAndIsPassedOn() {
        assertThat(orders("roles: {m: {}, a: {}, b: {after: a}, c: {after: []}}"))
                .isEqualTo("m[] a[m] b[a, m] c[]");
        assertThat(orders("roles: {m: {after: [a]}, a: {}, b: {}}")).isEqualTo("m[a] a[] b[a, m]");
        assertThat(orders(
                        "roles: {m: {configure: {run: a, stdin: '${role.a.x}'}}, a: {configure: {run: a, output: x}}}"))
                .isEqualTo("m[] a[m]");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '"', textBlock = """
        roles: {m: {}, web: {after: [wbe]}}                                          | Did you mean 'web'?
        roles: {m: {after: m}}                                                       | would wait for itself
        roles: {m: {after: a}, a: {after: b}, b: {after: m}}                         | 'm' comes after 'a'; 'a' comes after 'b'
        roles: {m: {setup: [{run: a, stdin: '${role.m.x}'}, {run: b, output: x}]}}   | ${role.m.x} is in a cycle
        roles: {m: {setup: {run: a, stdin: '${role.w.x}'}}, w: {join: {run: b, output: x}}} | ${role.w.x} is in a cycle
        roles: {m: {}, w: {parallel: 1, join: [{run: a, output: x}, {run: b, stdin: '${role.w.x}'}]}} | 'parallel' lets only some
        roles: {m: {configure: {run: a, stdin: '${role.w.x}'}}, w: {after: m, configure: {run: b, output: x}}} | 'm' needs ${role.w.x} at muster.yaml:3
        roles: {m: {setup: {run: a, output: key}, configure: {run: b, stdin: '${role.m.kye}'}}} | Did you mean 'm.key'?
        roles: {m: {join: {run: a, output: x}, configure: {run: b, stdin: '${role.m.x}'}}} | Give both init and join
        roles: {m: {env: {T: '${admit.x}'}, setup: {run: a}}}                        | has no value in 'setup'
        roles: {m: {env: {1A: b}, setup: {run: a}}}                                  | cannot name an environment variable
        roles: {m: {setup: {run: a, args: [b]}}}                                     | write 'run' as a list
        roles: {m: {setup: {script: t, args: ['${var.none}']}}}                      | there is no var 'none'
        roles: {m: {setup: {file: a, template: '${node.name}.conf'}}}                | its path cannot hold a reference
        roles: {m: {setup: {file: a, template: gone}}}                               | cannot read the template
        roles: {m: {setup: {file: a, template: t, content: b}}}                      | needs exactly one of
        roles: {m: {setup: {file: a, content: b, mode: kept}}}                       | or keep
        roles: {m: {setup: {run: a, where: leader}}}                                 | belongs in 'check' or 'configure'
        roles: {m: {configure: {reboot: true, where: leader}}}                       | does not reboot
        roles: {m: {configure: {run: a, stdin: '${peer.name}'}}}                     | has no value in 'configure'
        """)
    void aFaultHasItsLineAndItsFix(String plan, String words) {
        assertThatThrownBy(() -> read(plan, "")).hasMessageContainingAll("muster.yaml:3: ", words);
    }

    private static String orders(String plan) {
        return read(plan, "").roles().values().stream()
                .map(role -> role.name() + role.order().changes())
                .collect(Collectors.joining(" "));
    }

    private static Plan read(String plan, String template) {
        return PlanReader.read(new PlanSource("muster.yaml", HEAD + plan, Map.of("t", template)));
    }
}
