package muster.e2e.lab;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.util.List;

/** JSON as another program would read it, with none of Muster's code. */
public final class Trees {
    private static final ObjectMapper MAPPER = new ObjectMapper();

    private Trees() {}

    public static JsonNode parse(String json) throws IOException {
        return MAPPER.readTree(json);
    }

    /** Values that follow one another, as in JSON lines. */
    public static List<JsonNode> parseAll(String json) throws IOException {
        return MAPPER.readerFor(JsonNode.class)
                .<JsonNode>readValues(MAPPER.createParser(json))
                .readAll();
    }
}
