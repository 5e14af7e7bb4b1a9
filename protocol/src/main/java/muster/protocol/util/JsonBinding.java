package muster.protocol.util;

import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.io.SerializedString;
import java.io.IOException;
import java.lang.reflect.Constructor;
import java.lang.reflect.Field;
import java.lang.reflect.ParameterizedType;
import java.lang.reflect.RecordComponent;
import java.lang.reflect.Type;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Binds records to Jackson's streams. Jackson's own binding loads some 600 classes, which every command and every
 * node would pay for in start-up and memory.
 */
final class JsonBinding {
    private record Part(int position, SerializedString key, Type type, Field field, RecordComponent component) {}

    /** @param tag absent unless the record belongs to a sealed interface */
    private record Shape(
            @Nullable String tag,
            boolean withNulls,
            List<Part> parts,
            Map<String, Part> byKey,
            Constructor<?> constructor,
            Set<Integer> knownNullable) {}

    private static final ClassValue<Shape> SHAPES = new ClassValue<>() {
        @Override
        protected Shape computeValue(Class<?> type) {
            return shapeOf(type);
        }
    };

    /** An enum's constants, or a sealed interface's records. */
    private static final ClassValue<Map<String, Object>> CHOICES = new ClassValue<>() {
        @Override
        protected Map<String, Object> computeValue(Class<?> type) {
            Map<String, Object> choices = new HashMap<>();
            for (Object choice : type.isEnum() ? type.getEnumConstants() : type.getPermittedSubclasses()) {
                choices.put(
                        choice instanceof Enum<?> constant
                                ? Text.lower(constant)
                                : snakeCase(((Class<?>) choice).getSimpleName()),
                        choice);
            }
            return choices;
        }
    };

    private JsonBinding() {}

    /** Maps are sorted, so that equal values give equal bytes. */
    static void write(JsonGenerator out, @Nullable Object value) throws IOException {
        if (value == null) {
            out.writeNull();
        } else if (value instanceof String text) {
            out.writeString(text);
        } else if (value instanceof Record) {
            writeRecord(out, value);
        } else if (value instanceof Integer || value instanceof Long) {
            out.writeNumber(((Number) value).longValue());
        } else if (value instanceof Boolean flag) {
            out.writeBoolean(flag);
        } else if (value instanceof Enum<?> constant) {
            out.writeString(Text.lower(constant));
        } else if (value instanceof byte[] bytes) {
            out.writeBinary(bytes);
        } else if (value instanceof Map<?, ?> map) {
            out.writeStartObject();
            for (Map.Entry<?, ?> entry :
                    (map.size() < 2 || map instanceof TreeMap ? map : new TreeMap<>(map)).entrySet()) {
                out.writeFieldName((String) entry.getKey());
                write(out, entry.getValue());
            }
            out.writeEndObject();
        } else {
            out.writeStartArray();
            for (Object item : (Collection<?>) value) {
                write(out, item);
            }
            out.writeEndArray();
        }
    }

    /** The parser stands at the value's first token, and is left at its last. */
    static Object read(JsonParser in, Type type, String name) throws IOException {
        JsonToken token = in.currentToken();
        if (token == null || token == JsonToken.VALUE_NULL) {
            throw new IOException(name + " is missing");
        } else if (type == String.class && token == JsonToken.VALUE_STRING) {
            return in.getText();
        } else if (type == byte[].class && token == JsonToken.VALUE_STRING) {
            return in.getBinaryValue();
        } else if (type instanceof ParameterizedType generic) {
            return readMany(in, generic, name);
        } else if (token == JsonToken.VALUE_NUMBER_INT && (type == int.class || type == Integer.class)) {
            return in.getIntValue();
        } else if (token == JsonToken.VALUE_NUMBER_INT && (type == long.class || type == Long.class)) {
            return in.getLongValue();
        } else if (token.isBoolean() && type == boolean.class) {
            return in.getBooleanValue();
        }
        Class<?> wanted = (Class<?>) type;
        if (token == JsonToken.VALUE_STRING && wanted.isEnum()) {
            return choose(in, wanted, in.getText(), name);
        } else if (token == JsonToken.START_OBJECT && wanted.isInterface() && "type".equals(in.nextFieldName())) {
            return readRecord(in, (Class<?>) choose(in, wanted, in.nextTextValue(), "type"));
        } else if (token == JsonToken.START_OBJECT && wanted.isRecord()) {
            return readRecord(in, wanted);
        }
        throw unfit(in, name);
    }

    private static void writeRecord(JsonGenerator out, Object record) throws IOException {
        Shape shape = SHAPES.get(record.getClass());
        out.writeStartObject();
        if (shape.tag() != null) {
            out.writeStringField("type", shape.tag());
        }
        try {
            for (Part part : shape.parts()) {
                Object value = part.field().get(record);
                if (value != null || shape.withNulls()) {
                    out.writeFieldName(part.key());
                    write(out, value);
                }
            }
        } catch (IllegalAccessException e) {
            throw new LinkageError(e.getMessage(), e);
        }
        out.writeEndObject();
    }

    private static Object readMany(JsonParser in, ParameterizedType type, String name) throws IOException {
        Type[] arguments = type.getActualTypeArguments();
        if (type.getRawType() == List.class && in.currentToken() == JsonToken.START_ARRAY) {
            List<Object> items = new ArrayList<>();
            while (in.nextToken() != JsonToken.END_ARRAY) {
                items.add(read(in, arguments[0], name));
            }
            return items;
        } else if (type.getRawType() == Map.class && in.currentToken() == JsonToken.START_OBJECT) {
            Map<String, Object> entries = new TreeMap<>();
            for (String key = in.nextFieldName(); key != null; key = in.nextFieldName()) {
                in.nextToken();
                entries.put(key, read(in, arguments[1], name));
            }
            return entries;
        }
        throw unfit(in, name);
    }

    private static Object readRecord(JsonParser in, Class<?> type) throws IOException {
        Shape shape = SHAPES.get(type);
        Object[] values = new Object[shape.parts().size()];
        for (String key = in.nextFieldName(); key != null; key = in.nextFieldName()) {
            Part part = shape.byKey().get(key);
            if (in.nextToken() == JsonToken.VALUE_NULL || part == null) {
                in.skipChildren();
            } else {
                values[part.position()] = read(in, part.type(), key);
            }
        }
        for (Part part : shape.parts()) {
            if (values[part.position()] != null) {
                continue;
            }
            if (part.field().getType().isPrimitive()) {
                values[part.position()] = part.type() == boolean.class ? (Object) false : (Object) 0;
            } else if (!shape.knownNullable().contains(part.position())) {
                if (!part.component().getAnnotatedType().isAnnotationPresent(Nullable.class)) {
                    throw new IOException(part.key() + " is missing");
                }
                shape.knownNullable().add(part.position());
            }
        }
        try {
            return shape.constructor().newInstance(values);
        } catch (ReflectiveOperationException e) {
            throw new LinkageError(e.getMessage(), e);
        }
    }

    private static Object choose(JsonParser in, Class<?> type, @Nullable String choice, String name)
            throws IOException {
        Object chosen = CHOICES.get(type).get(choice);
        if (chosen == null) {
            throw unfit(in, name);
        }
        return chosen;
    }

    private static Shape shapeOf(Class<?> type) {
        RecordComponent[] components = type.getRecordComponents();
        Class<?>[] types = new Class<?>[components.length];
        List<Part> parts = new ArrayList<>();
        Map<String, Part> byKey = new HashMap<>();
        String tag = null;
        for (Class<?> parent : type.getInterfaces()) {
            tag = parent.isSealed() ? snakeCase(type.getSimpleName()) : tag;
        }
        try {
            for (RecordComponent component : components) {
                Field field = type.getDeclaredField(component.getName());
                field.setAccessible(true);
                Part part = new Part(
                        parts.size(),
                        new SerializedString(snakeCase(component.getName())),
                        component.getGenericType(),
                        field,
                        component);
                types[part.position()] = component.getType();
                parts.add(part);
                byKey.put(part.key().getValue(), part);
            }
            Constructor<?> constructor = type.getDeclaredConstructor(types);
            constructor.setAccessible(true);
            return new Shape(
                    tag,
                    Json.WithNulls.class.isAssignableFrom(type),
                    parts,
                    byKey,
                    constructor,
                    ConcurrentHashMap.newKeySet());
        } catch (ReflectiveOperationException e) {
            throw new LinkageError(e.getMessage(), e);
        }
    }

    private static String snakeCase(String name) {
        StringBuilder out = new StringBuilder();
        for (int at = 0; at < name.length(); at++) {
            out.append(at > 0 && Character.isUpperCase(name.charAt(at)) ? "_" : "")
                    .append(Character.toLowerCase(name.charAt(at)));
        }
        return out.toString();
    }

    private static IOException unfit(JsonParser in, String name) {
        return new IOException(name + " has an unexpected value at line "
                + in.currentLocation().getLineNr());
    }
}
