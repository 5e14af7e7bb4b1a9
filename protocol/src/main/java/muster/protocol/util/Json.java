package muster.protocol.util;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.core.util.ByteArrayBuilder;
import com.fasterxml.jackson.core.util.DefaultIndenter;
import com.fasterxml.jackson.core.util.DefaultPrettyPrinter;
import com.fasterxml.jackson.core.util.Separators;
import com.fasterxml.jackson.databind.JsonMappingException;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.exc.InvalidDefinitionException;
import com.fasterxml.jackson.databind.exc.InvalidNullException;
import com.fasterxml.jackson.databind.exc.InvalidTypeIdException;
import com.fasterxml.jackson.databind.exc.MismatchedInputException;
import java.io.IOException;
import java.io.StringWriter;
import java.io.UncheckedIOException;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The JSON form of records, on the wire and on disk. Keys are components' names in snake case, and a record of a sealed
 * interface starts with {@code type}, its own name: renaming either changes the format.
 *
 * <p>Unknown keys are ignored and missing ones are errors unless nullable or primitive. So a later version can add
 * components of those two kinds without a new format.
 */
public final class Json {
    /** A record whose null components are written, where they are otherwise left out. */
    public interface WithNulls {}

    private static final JsonFactory FACTORY = new JsonFactory();

    /** A small value takes ten times its text in memory. So the tokens in a message are bounded too. */
    private static final JsonFactory BOUNDED = new JsonFactory()
            .setStreamReadConstraints(
                    StreamReadConstraints.builder().maxTokenCount(1_100_000).build());

    private Json() {}

    /** Loads the library, and works out how to read these types, ahead of need. */
    public static void prepare(Class<?>... types) {
        Stream.of(types).forEach(RecordFormat.MAPPER::readerFor);
    }

    public static byte[] bytes(Object value) {
        return write(value, false);
    }

    public static String text(Object value) {
        return new String(write(value, false), UTF_8);
    }

    public static String pretty(Object value) {
        return new String(write(value, true), UTF_8);
    }

    /** Errors give a line but never quote the input, which may hold secrets. */
    public static <T> T read(byte[] json, Class<T> type) throws IOException {
        try {
            return read(FACTORY, json, type);
        } catch (IOException e) {
            if (!(e.getCause() instanceof InvalidDefinitionException)) {
                throw e;
            }
            // So the library reports a key that is repeated once a record is whole. In a tree the last one wins.
            return read(FACTORY, bytes(read(FACTORY, json, JsonNode.class)), type);
        }
    }

    /** For what another party sends. */
    public static <T> T readBounded(byte[] json, Class<T> type) throws IOException {
        return read(BOUNDED, json, type);
    }

    private static <T> T read(JsonFactory factory, byte[] json, Class<T> type) throws IOException {
        try (JsonParser in = factory.createParser(json)) {
            T value = in.nextToken() == null ? null : bind(in, type);
            if (value == null) {
                throw new IOException("the value is missing");
            }
            if (in.nextToken() != null) {
                throw new IOException(
                        "malformed JSON at line " + in.currentLocation().getLineNr());
            }
            return value;
        } catch (InvalidNullException e) {
            throw new IOException(keyOf(e) + " is missing");
        } catch (MismatchedInputException e) {
            boolean badTag = e instanceof InvalidTypeIdException tag && tag.getTypeId() != null;
            throw new IOException((badTag ? "type" : keyOf(e)) + " has an unexpected value" + lineOf(e));
        } catch (JsonProcessingException e) {
            throw new IOException("malformed JSON" + lineOf(e), e);
        }
    }

    private static <T> @Nullable T bind(JsonParser in, Class<T> type) throws IOException {
        // The library would buffer whatever came before the tag.
        if (RecordFormat.isChoice(type)
                && in.currentToken() != JsonToken.VALUE_NULL
                && !(in.isExpectedStartObjectToken() && "type".equals(in.nextFieldName()))) {
            throw MismatchedInputException.from(in, type, "the tag is not first");
        }
        return RecordFormat.MAPPER.readValue(in, type);
    }

    /** The innermost component. A map's keys are input. */
    private static String keyOf(JsonMappingException e) {
        return e.getPath().stream()
                .filter(step -> step.getFieldName() != null && !(step.getFrom() instanceof Map))
                .map(JsonMappingException.Reference::getFieldName)
                .reduce("the value", (outer, inner) -> inner);
    }

    private static String lineOf(JsonProcessingException e) {
        return e.getLocation() == null ? "" : " at line " + e.getLocation().getLineNr();
    }

    public static <T> T read(String json, Class<T> type) throws IOException {
        return read(json.getBytes(UTF_8), type);
    }

    /** The keys of a JSON object. A string value is given as it is, null is left out, anything else stays JSON. */
    public static Optional<Map<String, String>> fields(String json) {
        try (JsonParser in = FACTORY.createParser(json)) {
            if (in.nextToken() != JsonToken.START_OBJECT) {
                return Optional.empty();
            }
            Map<String, String> fields = new LinkedHashMap<>();
            for (String key = in.nextFieldName(); key != null; key = in.nextFieldName()) {
                if (in.nextToken().isStructStart()) {
                    StringWriter nested = new StringWriter();
                    try (JsonGenerator out = FACTORY.createGenerator(nested)) {
                        out.copyCurrentStructure(in);
                    }
                    fields.put(key, nested.toString());
                } else if (in.currentToken() != JsonToken.VALUE_NULL) {
                    fields.put(key, in.getText());
                }
            }
            return in.nextToken() == null ? Optional.of(fields) : Optional.empty();
        } catch (IOException e) {
            return Optional.empty();
        }
    }

    private static byte[] write(Object value, boolean pretty) {
        ByteArrayBuilder bytes = new ByteArrayBuilder();
        try (JsonGenerator out = FACTORY.createGenerator(bytes)) {
            if (pretty) {
                out.setPrettyPrinter(new DefaultPrettyPrinter(Separators.createDefaultInstance()
                                .withObjectFieldValueSpacing(Separators.Spacing.AFTER)
                                .withObjectEmptySeparator("")
                                .withArrayEmptySeparator(""))
                        .withArrayIndenter(new DefaultIndenter()));
            }
            RecordFormat.MAPPER.writeValue(out, value);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return bytes.toByteArray();
    }
}
