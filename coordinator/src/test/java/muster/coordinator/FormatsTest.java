package muster.coordinator;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.lang.reflect.Constructor;
import java.lang.reflect.ParameterizedType;
import java.lang.reflect.RecordComponent;
import java.lang.reflect.Type;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Stream;
import muster.agent.journal.Change;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.model.AuditEvent;
import muster.coordinator.model.ClusterRecord;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.Roster;
import muster.coordinator.model.Viewer;
import muster.coordinator.pki.Keyring;
import muster.coordinator.pki.ViewerCredential;
import muster.coordinator.plan.PlanSource;
import muster.coordinator.store.Records;
import muster.protocol.AgentConfig;
import muster.protocol.Message;
import muster.protocol.tls.CertificateFiles;
import muster.protocol.util.Json;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;

/** The bytes of all that is stored or sent. Names in Java are names in JSON, so a rename shows here. */
class FormatsTest {
    private static final Path EXPECTED = Path.of("src/test/resources/formats.txt");
    private static final List<Class<?>> ROOTS = List.of(
            ClusterRecord.class,
            NodeRecord.class,
            Roster.class,
            AuditEvent.class,
            Records.Intent.class,
            Records.ServerFiles.class,
            PlanSource.class,
            ViewerCredential.class,
            Viewer.class,
            Keyring.Rest.class,
            CertificateFiles.class,
            AgentConfig.class,
            Change.class,
            Message.class,
            Request.class,
            Reply.class);

    private final Set<String> enums = new TreeSet<>();

    @Test
    void everyRecordIsWrittenAsBeforeAndReadsBackTheSame() throws Exception {
        List<String> lines = new ArrayList<>();
        for (Class<?> root : ROOTS) {
            // The compiler may list a sealed type's records in any order.
            Class<?>[] types = root.isSealed() ? root.getPermittedSubclasses() : new Class<?>[] {root};
            Arrays.sort(types, Comparator.comparing(Class::getName));
            for (Class<?> type : types) {
                for (boolean whole : List.of(true, false)) {
                    String json = Json.text(sample(type, "", whole));
                    assertThat(Json.text(Json.read(json, root))).isEqualTo(json);
                    lines.add(json);
                }
            }
        }
        lines.addAll(enums);
        lines.add(Json.text("\"\\/\b\t\n\u0001\u007f é\u2028😀"));
        lines.add(Json.pretty(sample(Reply.Report.class, "", true)));
        lines.add(Json.pretty(sample(Reply.Report.class, "", false)));
        compare(String.join("\n", lines) + "\n");
    }

    private static void compare(String actual) throws IOException {
        if (Boolean.getBoolean("muster.rewrite")) {
            Files.writeString(EXPECTED, actual);
        }
        assertThat(actual.lines())
                .as(
                        "a released format may only change with a migration; if it has one, run again with -Dmuster.rewrite=true")
                .containsExactlyElementsOf(Files.readAllLines(EXPECTED));
    }

    /** With every part filled in, or with as few as it can have. */
    private Object sample(Type type, String name, boolean whole) throws ReflectiveOperationException {
        if (type instanceof ParameterizedType generic) {
            Type[] arguments = generic.getActualTypeArguments();
            Object item = sample(arguments[arguments.length - 1], name, whole);
            if (generic.getRawType() == List.class) {
                return whole ? List.of(item) : List.of();
            }
            Map<String, Object> unsorted = new LinkedHashMap<>();
            (whole ? List.of("b", "A") : List.<String>of()).forEach(key -> unsorted.put(key, item));
            return unsorted;
        }
        Class<?> plain = (Class<?>) type;
        if (plain.isEnum()) {
            enums.add(Json.text(List.of(plain.getEnumConstants())));
            return plain.getEnumConstants()[whole ? plain.getEnumConstants().length - 1 : 0];
        }
        return switch (plain.getSimpleName()) {
            case "String" -> whole ? name : "";
            case "int", "Integer" -> whole ? 7 : 0;
            case "long", "Long" -> whole ? 1L << 40 : 0L;
            case "boolean", "Boolean" -> whole;
            case "byte[]" -> whole ? new byte[] {-1, -2, 3, 4} : new byte[0];
            default -> record(plain, whole);
        };
    }

    private Object record(Class<?> type, boolean whole) throws ReflectiveOperationException {
        List<Object> parts = new ArrayList<>();
        for (RecordComponent part : type.getRecordComponents()) {
            boolean optional = part.getAnnotatedType().isAnnotationPresent(Nullable.class);
            parts.add(optional && !whole ? null : sample(part.getGenericType(), part.getName(), whole));
        }
        Constructor<?> constructor = type.getDeclaredConstructor(Stream.of(type.getRecordComponents())
                .map(RecordComponent::getType)
                .toArray(Class<?>[]::new));
        constructor.setAccessible(true);
        return constructor.newInstance(parts.toArray());
    }
}
