package muster.coordinator.engine.member;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.model.Stage;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class MoveTest {
    private static final List<Standing> ALL = Stream.of(Stage.values())
            .flatMap(stage -> Stream.<Standing>of(
                    new Standing.Staying(stage), new Standing.Leaving(stage), new Standing.Gone(stage)))
            .toList();

    @ParameterizedTest
    @EnumSource
    void theArchitecturePageHasItsRow(Move move) throws IOException {
        List<Standing> from = ALL.stream().filter(move::isOpenTo).toList();
        String row = "| `" + move + "` | " + describe(from) + " | "
                + describe(from.stream().map(move::apply).distinct().toList()) + " |";
        assertThat(Files.readString(Path.of("../docs/architecture.md"))).contains(row);
    }

    @Test
    void aMoveThatTheTableLacksIsAnError() {
        assertThatThrownBy(() -> Move.BEGIN_CHANGE.apply(new Standing.Leaving(Stage.MEMBER)))
                .isInstanceOf(IllegalStateException.class);
    }

    /** By their kind, where that is at every stage, and otherwise by their stages. */
    private static String describe(List<Standing> some) {
        return some.size() < Stage.values().length
                ? some.stream().map(standing -> "`" + standing.stage() + "`").collect(Collectors.joining(", "))
                : some.stream()
                        .map(standing -> standing.getClass().getSimpleName())
                        .distinct()
                        .collect(Collectors.joining(" or "));
    }
}
