package muster.coordinator.plan;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Plans as people write them who know other tools. */
class PlanHabitsTest {
    private static final String HEAD = "cluster: c\nleader: m\nroles: {m: {}, w: {}}\n";

    @TempDir
    Path folder;

    @ParameterizedTest
    @ValueSource(
            strings = {
                "${node.unique.name}",
                "${node.datacenter}",
                "${var.region}",
                "${secret.db}",
                "${role.name}",
                "${peer.id}"
            })
    void anotherProgramsReferenceIsShownItsEscape(String reference) {
        Function<String, Plan> read = text -> PlanReader.read(new PlanSource(
                "muster.yaml", HEAD + "setup: [{file: /job, template: job.hcl}]", Map.of("job.hcl", text)));

        assertThatThrownBy(() -> read.apply(reference))
                .hasMessageEndingWith("For the text itself, write $" + reference + ".");
        assertThat(read.apply("$" + reference)
                        .leaderRole()
                        .steps(Phase.SETUP)
                        .get(0)
                        .action()
                        .text())
                .hasToString(reference);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "[pwsh, -c]",
                "[lua, -e]",
                "[psql, -c]",
                "[su, app, -c]",
                "[awk, -f]",
                "[/usr/bin/env, sed, -f]",
                "[perl, -ne]",
                "[perl, -n]",
                "[perl, '-0777', -lpe]"
            })
    void anOutputIsNoArgumentWhereItCouldBeAnOption(String interpreter) {
        assertThatThrownBy(() -> admitting(interpreter, "${peer.o}"))
                .hasMessageContaining("could take it for an option or for code");
        assertThat(admitting(interpreter, "${var.v}")).hasSize(1);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "[zsh, -f]",
                "[Rscript, --vanilla]",
                "[pwsh, -File]",
                "[deno, run, -A]",
                "[perl, -Mstrict, -we]",
                "[sudo, -n, perl, -e]"
            })
    void anOutputIsAnArgumentWhereItStaysOne(String interpreter) {
        assertThat(admitting(interpreter, "${peer.o}")).hasSize(1);
    }

    private static List<Step> admitting(String interpreter, String argument) {
        String steps = "vars: {v: a}\nsetup: [{run: a, output: o}]\nadmit: [{script: s, interpreter: %s, args: ['%s']}]"
                .formatted(interpreter, argument);
        return PlanReader.read(new PlanSource("muster.yaml", HEAD + steps, Map.of("s", "text")))
                .leaderRole()
                .steps(Phase.ADMIT);
    }

    @ParameterizedTest
    @ValueSource(strings = {"setup:\n__- run: a\n", "setup:_[]\ninit: []\n", "setup:\n  - name: a\n____run: b\n"})
    void spacesThatWereCopiedFromAWebPageAreNamed(String steps) {
        assertThatThrownBy(() -> PlanReaderTest.read(HEAD + steps.replace('_', '\u00a0')))
                .hasMessageContaining("no-break spaces (U+00A0)");
    }

    @Test
    void stepsThatEveryRoleReplacesAreNamed() throws IOException {
        assertThat(warningsOn("recipe: etcd\nsetup: [{run: a}]\nroles: {server: {setup: [{run: b}]}}"))
                .singleElement()
                .asString()
                .contains(":3: warning: these 'setup' steps run nowhere: those under server take their place");
        assertThat(warningsOn("recipe: swarm\nrecover: [{run: a}]\nroles: {manager: {recover: []}}"))
                .hasSize(1);
        assertThat(warningsOn("recipe: swarm\nsetup: [{run: a}]\nroles: {manager: {setup: [{run: b}]}}"))
                .isEmpty();
    }

    @Test
    void aRecipeWritesToItsFolderAfterThePlansOwnSetup() {
        assertThat(PlanReaderTest.read(
                                "cluster: c\nrecipe: etcd\nsetup: [{name: late, run: b, last: true}, {name: mount, run: a}]")
                        .leaderRole()
                        .steps(Phase.SETUP))
                .extracting(Step::label)
                .endsWith(
                        "setup/mount",
                        "setup/folder",
                        "setup/certificate",
                        "setup/user",
                        "setup/service",
                        "setup/late");
    }

    @Test
    void aRoleSettlesAsThePlanSaysUnlessItSaysOtherwise() {
        Plan plan = PlanReaderTest.read(
                "cluster: c\nleader: m\nsettle: {timeout: 1h, on_failure: continue}\nroles: {m: {}, w: {settle: false}, x: {settle: true}}");

        assertThat(plan.roles().values())
                .extracting(Plan.Role::settle)
                .containsExactly(new Settle(3_600_000, true), new Settle(0, true), Settle.DEFAULT);
        assertThatThrownBy(() -> PlanReaderTest.read(HEAD + "settle: 20m"))
                .hasMessageContaining("settle: {timeout: 20m");
    }

    private List<String> warningsOn(String plan) throws IOException {
        Problems problems = new Problems();
        PlanReader.read(Files.writeString(folder.resolve("muster.yaml"), "cluster: c\n" + plan), problems);
        problems.throwIfAny();
        return problems.warnings();
    }
}
