package muster.protocol.util;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.util.DefaultIndenter;
import com.fasterxml.jackson.core.util.DefaultPrettyPrinter;
import com.fasterxml.jackson.core.util.Separators;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.MapperFeature;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.PropertyNamingStrategies;
import com.fasterxml.jackson.databind.SerializationFeature;
import com.fasterxml.jackson.databind.cfg.EnumFeature;
import com.fasterxml.jackson.databind.json.JsonMapper;
import java.io.IOException;
import java.lang.reflect.RecordComponent;
import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * The JSON form of records, on the wire and on disk.
 *
 * <p>Unknown keys are ignored and missing ones are errors unless nullable or primitive. So a later version can add
 * components of those two kinds without a new format.
 */
public final class Json {
    private static final ObjectMapper MAPPER = JsonMapper.builder()
            .propertyNamingStrategy(PropertyNamingStrategies.SNAKE_CASE)
            .defaultPropertyInclusion(
                    JsonInclude.Value.construct(JsonInclude.Include.NON_NULL, JsonInclude.Include.ALWAYS))
            .disable(DeserializationFeature.FAIL_ON_UNKNOWN_PROPERTIES)
            .disable(SerializationFeature.FAIL_ON_EMPTY_BEANS)
            .disable(MapperFeature.AUTO_DETECT_IS_GETTERS)
            .enable(DeserializationFeature.FAIL_ON_TRAILING_TOKENS)
            .enable(SerializationFeature.ORDER_MAP_ENTRIES_BY_KEYS)
            .enable(EnumFeature.WRITE_ENUMS_TO_LOWERCASE)
            .enable(MapperFeature.ACCEPT_CASE_INSENSITIVE_ENUMS)
            .build();

    private record Component(RecordComponent reflected, boolean optional) {}

    private static final ClassValue<List<Component>> COMPONENTS = new ClassValue<>() {
        @Override
        protected List<Component> computeValue(Class<?> type) {
            List<Component> components = new ArrayList<>();
            for (RecordComponent component : type.getRecordComponents()) {
                if (!component.getType().isPrimitive()) {
                    component.getAccessor().setAccessible(true);
                    components.add(new Component(
                            component, component.getAnnotatedType().isAnnotationPresent(Nullable.class)));
                }
            }
            return components;
        }
    };

    private Json() {}

    public static byte[] bytes(Object value) {
        try {
            return MAPPER.writeValueAsBytes(value);
        } catch (JsonProcessingException e) {
            throw new IllegalStateException(e);
        }
    }

    public static String text(Object value) {
        return new String(bytes(value), UTF_8);
    }

    public static String pretty(Object value) {
        Separators separators = Separators.createDefaultInstance()
                .withObjectFieldValueSpacing(Separators.Spacing.AFTER)
                .withObjectEmptySeparator("")
                .withArrayEmptySeparator("");
        try {
            DefaultPrettyPrinter printer =
                    new DefaultPrettyPrinter(separators).withArrayIndenter(new DefaultIndenter());
            return new String(MAPPER.writer(printer).writeValueAsBytes(value), UTF_8);
        } catch (JsonProcessingException e) {
            throw new IllegalStateException(e);
        }
    }

    /** Errors give a line but never quote the input, which may hold secrets. */
    public static <T> T read(byte[] json, Class<T> type) throws IOException {
        try {
            T value = MAPPER.readValue(json, type);
            requireComplete(value, "the value");
            return value;
        } catch (JsonProcessingException e) {
            String where =
                    e.getLocation() == null ? "" : " at line " + e.getLocation().getLineNr();
            throw new IOException("malformed JSON" + where, e);
        }
    }

    public static <T> T read(String json, Class<T> type) throws IOException {
        return read(json.getBytes(UTF_8), type);
    }

    /** The keys of a JSON object. A string value is given as it is, null is left out, anything else stays JSON. */
    public static Optional<Map<String, String>> fields(String json) {
        try {
            JsonNode object = MAPPER.readTree(json);
            if (object == null || !object.isObject()) {
                return Optional.empty();
            }
            Map<String, String> fields = new LinkedHashMap<>();
            for (Map.Entry<String, JsonNode> field : object.properties()) {
                JsonNode value = field.getValue();
                if (!value.isNull()) {
                    fields.put(field.getKey(), value.isTextual() ? value.textValue() : value.toString());
                }
            }
            return Optional.of(fields);
        } catch (JsonProcessingException e) {
            return Optional.empty();
        }
    }

    private static void requireComplete(@Nullable Object value, String name) throws IOException {
        if (value == null) {
            throw new IOException(name + " is missing");
        } else if (value instanceof Collection<?> items) {
            for (Object item : items) {
                requireComplete(item, name);
            }
        } else if (value instanceof Map<?, ?> map) {
            requireComplete(map.values(), name);
        } else if (value instanceof Record) {
            for (Component component : COMPONENTS.get(value.getClass())) {
                try {
                    Object inner = component.reflected().getAccessor().invoke(value);
                    if (inner != null || !component.optional()) {
                        requireComplete(inner, component.reflected().getName());
                    }
                } catch (ReflectiveOperationException e) {
                    throw new LinkageError(e.getMessage(), e);
                }
            }
        }
    }
}
