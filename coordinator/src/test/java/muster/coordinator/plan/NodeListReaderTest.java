package muster.coordinator.plan;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.List;
import muster.protocol.Endpoint;
import muster.protocol.util.Json;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class NodeListReaderTest {
    private static final Plan PLAN = PlanReaderTest.read("cluster: c\nleader: m\nroles: {m: {max: 2}, w: {}}");
    private static final String LIST = "{\"m1\":{\"role\":\"m\",\"address\":\"192.0.2.1\",\"id\":null}}";

    private static List<Listing> read(String text) {
        Problems problems = new Problems();
        List<Listing> nodes = NodeListReader.read("nodes", text, PLAN, problems);
        problems.throwIfAny();
        return nodes;
    }

    @ParameterizedTest
    @CsvSource({
        "192.0.2.1, 192.0.2.1, 7423",
        "db.example:7500, db.example, 7500",
        "2001:db8::1, 2001:db8::1, 7423",
        "[::1]:9, ::1, 9"
    })
    void readsEveryFormOfAddress(String written, String host, int port) {
        assertThat(read("a: {role: m, address: '" + written + "'}").get(0).address())
                .isEqualTo(new Endpoint(host, port));
    }

    @Test
    void readsWhatTerraformOutputPrints() {
        String other = "\"url\":{\"sensitive\":false,\"type\":\"string\",\"value\":\"x\"}";
        assertThat(List.of(
                        read("{" + other + ",\"machines\":{\"sensitive\":false,\"type\":[\"object\",{}],\"value\":"
                                + LIST + "}}"),
                        read("{\"nodes\":{\"type\":\"string\",\"value\":" + Json.text(LIST) + "}," + other + "}"),
                        read(Json.text(LIST))))
                .containsOnly(read(LIST));
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            b: {role: m, address: "192.0.2.1:7423"} | 'b' and 'a' are both at 192.0.2.1:7423
            b: {role: m, address: ""}               | 'address' is empty
            b: {role: x}                            | the plan has no role 'x'
            b: {role: m, adress: h}                 | Did you mean 'address'?
            a: {role: m}                            | 'a' is given twice
            ../b: {role: m}                         | cannot name a node
            b: {role: m, address: "10.0.0.1/24"}    | 'address' cannot be
            """)
    void namesTheMistakeAndItsLine(String line, String message) {
        assertThatThrownBy(() -> read("a: {role: m, address: 192.0.2.1}\n" + line))
                .hasMessageContaining("nodes:2:")
                .hasMessageContaining(message);
    }

    /** With --prune, taking it for "no nodes" would remove them all. */
    @Test
    void anEmptyFileIsAnError() {
        assertThatThrownBy(() -> read("\n")).hasMessageContaining("the node list is empty");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            {"role":"w","address":null}                   | has null for its 'address'
            {"role":"w","address":null,"connect":null}    | has null for its 'address'
            {"role":"w"}                                  | has no 'address', and this command listens for none
            {"role":"w","address":""}                     | 'address' is empty
            {"role":"w","address":"h","connect":" "}      | 'connect' is empty
            {"role":"w","address":"10.0.0.256"}           | cannot be '10.0.0.256'
            {"role":"w","address":"10.0.0"}               | cannot be '10.0.0'
            {"role":"w","address":"10.0.0.010"}           | cannot be '10.0.0.010'
            {"role":"w","address":"0.0.0.0"}              | cannot be '0.0.0.0'
            {"role":"w","address":"2001:db8::1::2"}       | cannot be '2001:db8::1::2'
            {"role":"w","address":"10.0.0.5/24"}          | Leave out the '/'
            {"role":"w","address":["10.0.0.5"]}           | needs a single value
            {"role":"w","address":"2001:DB8:0::0:1"}      | and 'a' are both at
            {"role":"w","address":"::ffff:192.0.2.1"}     | and 'b' are both at
            {"role":"w","address":"DB.example."}          | and 'c' are both at
            {"role":"x","address":"h"}                    | the plan has no role 'x'
            {"role":"w","role":"w","address":"h"}         | 'role' is given twice
            {"role":"w","address":"h","vars":{"a b":"1"}} | cannot name a var
            {"role":"w","address":"h","vars":{"a":[1]}}   | needs a single value
            {"role":"w" "address":"h"}                    | not valid YAML
            "10.0.0.5"                                    | must be a mapping
            """)
    void aListOnOneLineNamesTheNode(String entry, String message) {
        String list =
                "{\"a\":{\"role\":\"w\",\"address\":\"2001:db8::1\"},\"b\":{\"role\":\"w\",\"address\":\"192.0.2.1\"},"
                        + "\"c\":{\"role\":\"w\",\"address\":\"db.example\"},\"bad\":" + entry + "}";
        assertThatThrownBy(() -> {
                    Problems problems = new Problems();
                    NodeListReader.read("nodes", list, PLAN, NodeListReader.DialIn.IMPOSSIBLE, problems);
                    problems.throwIfAny();
                })
                .hasMessageContainingAll("'bad'", message);
    }

    @Test
    void aNodeThatCanDialInNeedsNoAddress() {
        assertThat(read("{a: {role: m, address: null}, b: {role: w}}")).allMatch(node -> node.target() == null);
    }
}
