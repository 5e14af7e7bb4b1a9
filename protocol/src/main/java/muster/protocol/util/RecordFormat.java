package muster.protocol.util;

import com.fasterxml.jackson.annotation.JsonAutoDetect.Visibility;
import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.JsonSetter;
import com.fasterxml.jackson.annotation.JsonTypeInfo;
import com.fasterxml.jackson.annotation.Nulls;
import com.fasterxml.jackson.annotation.PropertyAccessor;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JavaType;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.PropertyNamingStrategies;
import com.fasterxml.jackson.databind.SerializationFeature;
import com.fasterxml.jackson.databind.cfg.CoercionAction;
import com.fasterxml.jackson.databind.cfg.CoercionInputShape;
import com.fasterxml.jackson.databind.cfg.MapperConfig;
import com.fasterxml.jackson.databind.introspect.Annotated;
import com.fasterxml.jackson.databind.introspect.AnnotatedClass;
import com.fasterxml.jackson.databind.introspect.AnnotatedParameter;
import com.fasterxml.jackson.databind.introspect.NopAnnotationIntrospector;
import com.fasterxml.jackson.databind.json.JsonMapper;
import com.fasterxml.jackson.databind.jsontype.NamedType;
import com.fasterxml.jackson.databind.jsontype.TypeResolverBuilder;
import com.fasterxml.jackson.databind.jsontype.impl.StdTypeResolverBuilder;
import com.fasterxml.jackson.databind.module.SimpleModule;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Tells Jackson the rules that {@link Json} describes, so that no record needs an annotation. */
final class RecordFormat extends NopAnnotationIntrospector {
    /** It is always written, and may be left out where the type is known. */
    private static final JsonTypeInfo.Value TAG = JsonTypeInfo.Value.construct(
            JsonTypeInfo.Id.NAME, JsonTypeInfo.As.PROPERTY, "type", null, false, false, null);

    /** Some 500 classes, which load when a record is first read or written. */
    static final ObjectMapper MAPPER = JsonMapper.builder()
            .annotationIntrospector(new RecordFormat())
            .propertyNamingStrategy(PropertyNamingStrategies.SNAKE_CASE)
            .visibility(PropertyAccessor.FIELD, Visibility.ANY)
            .visibility(PropertyAccessor.GETTER, Visibility.NONE)
            .visibility(PropertyAccessor.IS_GETTER, Visibility.NONE)
            .disable(SerializationFeature.FAIL_ON_EMPTY_BEANS)
            .enable(SerializationFeature.ORDER_MAP_ENTRIES_BY_KEYS)
            .addModule(new SimpleModule().addAbstractTypeMapping(Map.class, TreeMap.class))
            .enable(DeserializationFeature.FAIL_ON_NUMBERS_FOR_ENUMS)
            .withCoercionConfigDefaults(coercions -> Stream.of(CoercionInputShape.values())
                    .forEach(shape -> coercions.setCoercion(shape, CoercionAction.Fail)))
            .build();

    private RecordFormat() {}

    @Override
    public @Nullable TypeResolverBuilder<?> findTypeResolver(
            MapperConfig<?> config, AnnotatedClass annotated, JavaType base) {
        Class<?> type = annotated.getRawType();
        boolean tagged = isChoice(type) || Stream.of(type.getInterfaces()).anyMatch(RecordFormat::isChoice);
        return tagged ? new StdTypeResolverBuilder(TAG) : null;
    }

    @Override
    public @Nullable List<NamedType> findSubtypes(Annotated annotated) {
        Class<?> type = annotated.getRawType();
        return annotated instanceof AnnotatedClass && isChoice(type)
                ? Stream.of(type.getPermittedSubclasses())
                        .map(choice -> new NamedType(choice, tagOf(choice)))
                        .toList()
                : null;
    }

    @Override
    public String findTypeName(AnnotatedClass type) {
        return tagOf(type.getRawType());
    }

    @Override
    public String[] findEnumValues(MapperConfig<?> config, AnnotatedClass type, Enum<?>[] constants, String[] names) {
        return Stream.of(constants).map(Text::lower).toArray(String[]::new);
    }

    @Override
    public JsonInclude.Value findPropertyInclusion(Annotated annotated) {
        if (!(annotated instanceof AnnotatedClass) || !annotated.getRawType().isRecord()) {
            return JsonInclude.Value.empty();
        }
        boolean withNulls = Json.WithNulls.class.isAssignableFrom(annotated.getRawType());
        return JsonInclude.Value.construct(withNulls ? JsonInclude.Include.ALWAYS : JsonInclude.Include.NON_NULL, null);
    }

    @Override
    public JsonIgnoreProperties.Value findPropertyIgnoralByName(MapperConfig<?> config, Annotated annotated) {
        return JsonIgnoreProperties.Value.forIgnoreUnknown(annotated instanceof AnnotatedClass);
    }

    /** A key that is left out counts as null. */
    @Override
    public JsonSetter.Value findSetterInfo(Annotated annotated) {
        if (!(annotated instanceof AnnotatedParameter parameter)
                || parameter.getRawType().isPrimitive()
                || !parameter.getDeclaringClass().isRecord()) {
            return JsonSetter.Value.empty();
        }
        boolean optional = parameter
                .getDeclaringClass()
                .getRecordComponents()[parameter.getIndex()]
                .getAnnotatedType()
                .isAnnotationPresent(Nullable.class);
        return JsonSetter.Value.construct(optional ? Nulls.SET : Nulls.FAIL, Nulls.FAIL);
    }

    /** Later JDKs seal some interfaces of their own. */
    static boolean isChoice(Class<?> type) {
        return type.isInterface() && type.getClassLoader() != null && type.isSealed();
    }

    private static String tagOf(Class<?> type) {
        return PropertyNamingStrategies.SnakeCaseStrategy.INSTANCE.translate(type.getSimpleName());
    }
}
