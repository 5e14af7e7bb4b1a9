package muster.coordinator.plan;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.networknt.schema.InputFormat;
import com.networknt.schema.Schema;
import com.networknt.schema.SchemaRegistry;
import com.networknt.schema.SpecificationVersion;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import muster.coordinator.Resources;
import muster.coordinator.recipe.BuiltIn;
import org.assertj.core.api.Assertions;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.snakeyaml.engine.v2.api.Load;
import org.snakeyaml.engine.v2.api.LoadSettings;
import org.snakeyaml.engine.v2.schema.CoreSchema;

/** Holds the JSON Schema to the validator. */
class SchemaTest {
    private static final String TEXT = Resources.text("plan.schema.json");
    private static final Schema SCHEMA =
            SchemaRegistry.withDefaultDialect(SpecificationVersion.DRAFT_7).getSchema(TEXT);

    @Test
    void bothKnowTheSameKeysAndRecipes() throws IOException {
        JsonNode schema = new ObjectMapper().readTree(TEXT);
        assertThat(schema.at("/properties").fieldNames())
                .toIterable()
                .containsExactlyInAnyOrderElementsOf(PlanReader.KEYS);
        assertThat(schema.at("/definitions/role/properties").fieldNames())
                .toIterable()
                .containsExactlyInAnyOrderElementsOf(PlanReader.ROLE_KEYS);
        assertThat(Stream.of("step", "certificateStep")
                        .flatMap(kind -> schema.at("/definitions/" + kind + "/properties")
                                .propertyStream())
                        .map(Map.Entry::getKey))
                .hasSameElementsAs(StepReader.KEYS);
    }

    @Test
    void everyRecipeAndExampleFits() throws IOException {
        assertThat(BuiltIn.names())
                .allSatisfy(name -> assertThat(errors(BuiltIn.asOnePlan(name).orElseThrow()))
                        .isEmpty());
        try (Stream<Path> files = Files.walk(Path.of("../examples"))) {
            assertThat(files.filter(file -> file.endsWith("muster.yaml")))
                    .hasSizeGreaterThan(6)
                    .allSatisfy(file -> assertThat(errors(Files.readString(file)))
                            .as("%s", file)
                            .isEmpty());
        }
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
        true  | setup: {run: a, retry: 1h30m, on_failure: continue}
        true  | setup: [{run: [a, 1], output: x, raw: yes, x-note: hello}]
        true  | setup: [{file: a, content: '', mode: 0644, retry: 0}]
        true  | configure: [{run: a, triggers: [always, {path: b}]}]
        true  | secrets: {a: {env: A}}
        true  | vars: {a: 1.10, b: no}
        true  | env: {A: "${node.name}"}
        true  | configure: [{file: a, content: b, mode: keep, where: leader}]
        true  | setup: [{certificate: /a, authority: b, names: [c], lifetime: 90d, owner: d, retry: 1m}]
        false | setup: [{certificate: /a}]
        false | setup: [{certificate: /a, authority: b, run: c}]
        false | setup: [{certificate: /a, authority: b, user: c}]
        false | setup: [{run: a, owner: b}]
        false | setup: [{run: a, lifetime: 90d}]
        false | env: {1A: b}
        false | setup: [{run: a, args: [b]}]
        false | setup: [{run: a, template: b}]
        false | setup: [a]
        false | setup: [{name: a}]
        false | setup: [{run: a, script: b}]
        false | setup: [{run: a, retyr: 1m}]
        false | setup: [{run: a, timeout: 30}]
        false | setup: [{run: a, on_failure: ignore}]
        false | setup: [{run: a, env: {1A: b}}]
        false | setup: [{run: a, raw: true}]
        false | setup: [{run: a, output: b, outputs: [c]}]
        false | setup: [{run: a, mode: '0644'}]
        false | setup: [{file: a}]
        false | setup: [{file: a, content: b, mode: rw}]
        false | setup: [{fetch: a}]
        false | secrets: {a: hunter2}
        false | secrets: {a: {env: A, file: b}}
        false | vars: {a: [b]}
        false | recipe: nomad
        false | stup: []
        """)
    void bothGiveTheSameVerdict(boolean valid, String lines) {
        String plan = "cluster: c\nroles: {r: {parallel: 1, leave_on: stop}}\n" + lines;
        assertThat(errors(plan).isEmpty()).isEqualTo(valid);
        assertThat(Assertions.catchThrowable(() -> PlanReader.read(new PlanSource("plan", plan, Map.of()))) == null)
                .isEqualTo(valid);
    }

    private static List<?> errors(String yaml) {
        Object plan =
                new Load(LoadSettings.builder().setSchema(new CoreSchema()).build()).loadFromString(yaml);
        return SCHEMA.validate(new ObjectMapper().valueToTree(plan).toString(), InputFormat.JSON);
    }
}
