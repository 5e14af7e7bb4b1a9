package muster.coordinator.plan;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.regex.Pattern;
import muster.coordinator.recipe.BuiltIn;
import muster.protocol.Bundle;
import muster.protocol.Task;
import muster.protocol.util.Text;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What a plan takes from a recipe's folder, and what it refuses to. */
class RecipeReadingTest {
    private static final String ROLES = "roles: {r: {}}\n";

    @TempDir
    Path folder;

    @BeforeEach
    void writeProject() throws IOException {
        write("muster.yaml", "cluster: c\nrecipe: ./mine\n");
        write("secret", "not for nodes");
        write("mine/recipe.yaml", ROLES);
        write("mine/templates/conf", "own");
    }

    @Test
    void aRecipesPathsStartInItsFolderAndThePlansBesideIt() throws IOException {
        write("templates/conf", "the plan's");
        write("muster.yaml", "cluster: c\nrecipe: ./mine\nsetup: [{file: c, template: templates/conf}]");
        write(
                "mine/recipe.yaml",
                ROLES + "setup: [{file: a, template: templates/conf}, {file: b, source: ./lib/../templates/conf}]");

        Plan plan = read();

        assertThat(plan.steps().map(step -> step.action().text().toString()))
                .containsExactly("own", "own", "the plan's");
        assertThat(PlanReader.read(plan.source()).bundle())
                .as("as a server reads it")
                .isEqualTo(plan.bundle());
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "setup: [{file: a, template: ../secret}]",
                "setup: [{script: /etc/passwd}]",
                "setup: [{file: a, source: ../secret}]",
                "setup: [{file: a, source: secret}]",
                "setup: [{file: a, source: ~/.ssh/id_rsa}]",
                "vars: {v: secret}\nsetup: [{file: a, source: '${var.v}'}]",
                "vars: {v: ''}\nsetup: [{file: a, source: '${var.v}/../secret'}]",
                "vars: {v: ''}\nsetup: [{file: a, source: '${var.v}/etc/passwd'}]",
                "vars: {v: ''}\nsetup: [{file: a, source: '${var.v}secret'}]",
                "configure: [{run: a, triggers: [{path: ../secret}]}]",
                "secrets: {s: {file: secret}}",
                "setup: [{fetch: a, to: ../b}]",
                "setup: [{fetch: a, to: .git/hooks/pre-commit}]",
                "vars: {v: /etc}\nsetup: [{fetch: a, to: '${var.v}/b'}]",
                "vars: {v: ''}\nsetup: [{fetch: a, to: '${var.v}/etc/b'}]",
                "setup: [{file: ~/.profile, content: a, where: coordinator}]"
            })
    void noPathLeadsOutside(String text) throws IOException {
        write("mine/recipe.yaml", ROLES + text);

        assertThatThrownBy(this::read)
                .hasMessageContaining("mine/recipe.yaml:")
                .hasMessageMatching("(?s).*(recipe's folder|a recipe cannot).*");
    }

    @Test
    void aPlanMayHandItAFileInAVar() throws IOException {
        write("mine/recipe.yaml", ROLES + "vars: {licence: ''}\nsetup: [{file: a, source: '${var.licence}'}]");

        assertThat(read().steps().map(step -> step.action().kind())).containsExactly(Task.Kind.RECEIVE);
    }

    @ParameterizedTest
    @CsvSource({
        "../../secret, leads outside",
        "/etc, leads outside",
        "../.git/config, leads outside",
        "../example/muster.key, leads outside",
        "gone, leads nowhere",
        ".., in a circle"
    })
    void noLinkLeadsOutside(String target, String why) throws IOException {
        write("mine/.git/config", "a token");
        write("mine/example/muster.key", "a key");
        Files.createSymbolicLink(folder.resolve("mine/templates/link"), Path.of(target));

        assertThatThrownBy(this::read).hasMessageContainingAll("templates/link", why);
    }

    @Test
    void hiddenFilesAndProjectsStayBehind() throws IOException {
        write("mine/.env", "a token");
        write("mine/example/muster.key", "a key");
        Files.createSymbolicLink(folder.resolve("mine/link"), Path.of("templates/conf"));

        assertThat(read().recipe().files()).containsOnlyKeys("recipe.yaml", "templates/conf", "link");

        write("recipe.yaml", ROLES);
        write("muster.yaml", "cluster: c\nrecipe: .\n");
        assertThatThrownBy(this::read).hasMessageContaining("a folder of its own");
    }

    @Test
    void textIsTheSameHoweverItWasSavedAndOtherFilesKeepTheirBytes() throws IOException {
        byte[] binary = {0x7f, 'E', '\r', '\n', 0, -1};
        Files.write(folder.resolve("mine/data"), binary);
        write("mine/bin/tool", "#!/bin/sh\necho\n");
        Bundle clean = read().bundle();
        write("mine/bin/tool", "\ufeff#!/bin/sh\r\necho\r\n");
        Files.writeString(folder.resolve("mine/recipe.yaml"), ROLES, StandardCharsets.UTF_16);

        assertThat(read().bundle()).isEqualTo(clean);
        assertThat(Text.toBytes(clean.files().get("data"))).isEqualTo(binary);
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "prepare: [{run: a, triggers: [{step: later}]}, {name: later, run: b}] | no earlier step is named 'later'",
                "prepare: [{name: conf, run: a}, {run: b, triggers: [{step: cnof}]}] | Did you mean 'conf'",
                "prepare: [{service: app}] | needs 'command'",
                "prepare: [{service: a/b, command: [c]}] | cannot name a service",
                "prepare: [{service: muster-agent, command: [c]}] | cannot name a service",
                "prepare: [{service: app, command: 'c ${node.name}'}] | could run as code",
                "leave: [{service: app, command: [c]}] | muster-service stop",
                "prepare: [{run: a, env: {T: '${init.token}'}}] | has no value in 'prepare'",
                "test: {change: {colour: red}} | there is no var 'colour'",
                "recipe: etcd | cannot extend another"
            })
    void aMistakeIsNamed(String text, String said) throws IOException {
        write("mine/recipe.yaml", ROLES + text);

        assertThatThrownBy(this::read).hasMessageContainingAll("mine/recipe.yaml:2", said);
    }

    @Test
    void aPrintedRecipeHasTheStepsAndProgramsOfItsFolder() {
        for (String name : BuiltIn.names()) {
            Plan extended = PlanReader.read(new PlanSource("plan", "cluster: c\nrecipe: " + name, Map.of()));
            Plan printed = PlanReader.read(
                    new PlanSource("plan", BuiltIn.asOnePlan(name).orElseThrow(), Map.of()));

            assertThat(printed.steps().map(Step::id))
                    .containsExactlyElementsOf(extended.steps().map(Step::id).toList());
            assertThat(printed.bundle().files()).containsKey("bin/" + name + "-recipe");
            assertThat(extended.bundle().files())
                    .containsAllEntriesOf(printed.bundle().files());
            assertThat(extended.bundle().files().values())
                    .noneMatch(Pattern.compile("(?m)(^|[;&|:] *)eval ").asPredicate());
        }
    }

    private Plan read() {
        Problems problems = new Problems();
        Plan plan = PlanReader.read(folder.resolve("muster.yaml"), problems);
        problems.throwIfAny();
        return plan;
    }

    private void write(String name, String text) throws IOException {
        Files.createDirectories(folder.resolve(name).getParent());
        Files.writeString(folder.resolve(name), text);
    }
}
