package muster.protocol.util;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class JsonTest {
    sealed interface Shape {
        record Dot() implements Shape {}

        record WideBox(
                String label,
                int width,
                boolean solid,
                @Nullable Colour colour,
                List<String> tags,
                Map<String, Long> marks)
                implements Shape {
            public boolean isEmpty() {
                return width == 0;
            }
        }

        record Frame(Dot corner) implements Shape {}
    }

    enum Colour {
        DARK_RED
    }

    private static final String BOX = "{'type':'wide_box','label':'a','tags':[],'marks':{}";

    @Test
    void onlyComponentsAreWrittenAndMapsAreSorted() {
        Shape box = new Shape.WideBox("a", 0, true, Colour.DARK_RED, List.of("x"), Map.of("b", 2L, "A", 1L, "c", 3L));

        assertThat(Json.text(box))
                .isEqualTo(
                        json(
                                "{'type':'wide_box','label':'a','width':0,'solid':true,'colour':'dark_red','tags':['x'],'marks':{'A':1,'b':2,'c':3}}"));
    }

    @ParameterizedTest
    @ValueSource(
            strings = {"}", ",'width':null,'solid':null,'colour':null}", ",'later':{'a':[1,null]}}", ",'empty':3}"})
    void unknownKeysArePassedOverAndOptionalOnesMayBeLeftOut(String rest) throws IOException {
        assertThat(Json.read(json(BOX + rest), Shape.class))
                .isEqualTo(new Shape.WideBox("a", 0, false, null, List.of(), Map.of()));
    }

    @ParameterizedTest
    @ValueSource(strings = {"{}", "{'type':'dot'}"})
    void aRecordOfAKnownTypeNeedsNoTag(String corner) throws IOException {
        assertThat(Json.read(json("{'type':'frame','corner':" + corner + "}"), Shape.class))
                .isEqualTo(new Shape.Frame(new Shape.Dot()));
    }

    @ParameterizedTest
    @ValueSource(strings = {",'label':'b'}", ",'width':0,'solid':false,'colour':null,'label':'b'}"})
    void theLastOfARepeatedKeyWins(String rest) throws IOException {
        assertThat(Json.read(json(BOX + rest), Shape.class))
                .isEqualTo(new Shape.WideBox("b", 0, false, null, List.of(), Map.of()));
        assertThatThrownBy(() -> Json.read(json(BOX + rest + " hunter2"), Shape.class))
                .hasMessage("malformed JSON at line 1");
    }

    @Test
    void aMapIsReadInOrder() throws IOException {
        Shape box = Json.read(json("{'type':'wide_box','label':'a','tags':[],'marks':{'b':1,'a':2}}"), Shape.class);

        assertThat(((Shape.WideBox) box).marks().keySet()).containsExactly("a", "b");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            ``                                                        | the value is missing
            null                                                      | the value is missing
            'hunter2'                                                 | the value has an unexpected value at line 1
            []                                                        | the value has an unexpected value at line 1
            {}                                                        | the value has an unexpected value at line 1
            ['dot',{}]                                                | the value has an unexpected value at line 1
            {'later':1,'type':'dot'}                                  | the value has an unexpected value at line 1
            {'type':'hunter2'}                                        | type has an unexpected value at line 1
            {'type':'dot'} hunter2                                    | malformed JSON at line 1
            {'type':'dot'} {}                                         | malformed JSON at line 1
            {'type':'wide_box','label':hunter2}                       | malformed JSON at line 1
            {'type':'wide_box','tags':[],'marks':{}}                  | label is missing
            {'type':'wide_box','label':null,'tags':[],'marks':{}}     | label is missing
            {'type':'wide_box','label':'a','marks':{}}                | tags is missing
            {'type':'wide_box','tags':[null]}                         | tags is missing
            {'type':'wide_box','marks':{'hunter2':null}}              | marks is missing
            {'type':'wide_box','marks':{'hunter2':'1'}}               | marks has an unexpected value at line 1
            {'type':'wide_box','marks':[]}                            | marks has an unexpected value at line 1
            {'type':'wide_box','tags':'hunter2'}                      | tags has an unexpected value at line 1
            {'type':'wide_box','tags':[1]}                            | tags has an unexpected value at line 1
            {'type':'wide_box','label':7}                             | label has an unexpected value at line 1
            {'type':'wide_box','label':true}                          | label has an unexpected value at line 1
            {'type':'wide_box','label':{}}                            | label has an unexpected value at line 1
            {'type':'wide_box','width':'7'}                           | width has an unexpected value at line 1
            {'type':'wide_box','width':''}                            | width has an unexpected value at line 1
            {'type':'wide_box','width':1.5}                           | width has an unexpected value at line 1
            {'type':'wide_box','width':4294967296}                    | malformed JSON at line 1
            {'type':'wide_box','solid':1}                             | solid has an unexpected value at line 1
            {'type':'wide_box','solid':'true'}                        | solid has an unexpected value at line 1
            {'type':'wide_box','colour':0}                            | colour has an unexpected value at line 1
            {'type':'wide_box','colour':'0'}                          | colour has an unexpected value at line 1
            {'type':'wide_box','colour':''}                           | colour has an unexpected value at line 1
            {'type':'wide_box','colour':'DARK_RED'}                   | colour has an unexpected value at line 1
            {'type':'frame','corner':'hunter2'}                       | corner has an unexpected value at line 1
            """)
    void anErrorNamesTheKeyAndNeverQuotesTheInput(String input, String message) {
        assertThatThrownBy(() -> Json.read(json(input), Shape.class))
                .isInstanceOf(IOException.class)
                .hasMessage(message);
    }

    @Test
    void whatAnotherPartySendsIsBounded() {
        String flood = json("{'type':'dot','later':[" + "0,".repeat(1_200_000) + "0]}");

        assertThatThrownBy(() -> Json.readBounded(flood.getBytes(UTF_8), Shape.class))
                .hasMessageStartingWith("malformed JSON");
    }

    private static String json(String text) {
        return text.replace('\'', '"');
    }
}
