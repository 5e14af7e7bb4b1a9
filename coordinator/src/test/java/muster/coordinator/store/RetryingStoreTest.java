package muster.coordinator.store;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import muster.coordinator.store.sqlite.SqliteStore;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class RetryingStoreTest {
    @TempDir
    Path folder;

    private final List<String> notes = new ArrayList<>();

    /** The real store, with commits that fail before or after taking effect. */
    private Store flaky(int failures, boolean afterWriting, Duration patience) {
        SqliteStore real = new SqliteStore(folder);
        AtomicInteger left = new AtomicInteger(failures);
        Store store = new RetryingStore(
                (Store) java.lang.reflect.Proxy.newProxyInstance(
                        Store.class.getClassLoader(), new Class<?>[] {Store.class}, (proxy, method, arguments) -> {
                            boolean fails = method.getName().equals("commit") && left.getAndDecrement() > 0;
                            Object result = fails && !afterWriting ? null : method.invoke(real, arguments);
                            if (fails) {
                                throw new StoreException(StoreException.Kind.TRANSIENT, "connection reset", null);
                            }
                            return result;
                        }),
                patience,
                notes::add);
        store.tryLock("test", () -> {});
        return store;
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void anUnclearWriteEndsUpAppliedAndReportedSo(boolean afterWriting) {
        try (Store store = flaky(2, afterWriting, Duration.ofMinutes(1))) {
            assertThat(store.commit(new Store.Batch("", "1", List.of(new Store.Write("a", new byte[] {1})))))
                    .isTrue();
            assertThat(store.get("a").orElseThrow()).containsExactly(1);
            assertThat(notes).singleElement().asString().contains("connection reset", "retrying");
        }
    }

    @Test
    void givesUpWhenItsPatienceEnds() {
        try (Store store = flaky(Integer.MAX_VALUE, false, Duration.ofMillis(200))) {
            assertThatThrownBy(() -> store.commit(new Store.Batch("", "1", List.of())))
                    .hasMessage("connection reset");
        }
    }
}
