package muster.agent.member;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.Stream;
import muster.agent.host.LocalHost;
import muster.agent.host.MaskBook;
import muster.agent.journal.Change;
import muster.agent.journal.Journal;
import muster.agent.journal.JournalFile;
import muster.protocol.AgentConfig;
import muster.protocol.LeaveReport;
import muster.protocol.Membership;
import muster.protocol.RepeatPolicy;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.steps.Masker;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** A member on a real journal, whose hooks end as their names say. One named {@code cut} never ends. */
class MemberTest {
    private static final AgentConfig CONFIG =
            new AgentConfig(1, "c", "r", "n", "pin", "t", "default", 0, null, List.of());

    @TempDir
    Path state;

    private final List<String> ran = new ArrayList<>();

    @ParameterizedTest
    @CsvSource({
        "if:1 ok, if:1 ok, true",
        "if:0 ok, if:0, false",
        "if:124 ok, if:124, false",
        "if:127 ok, if:127, false",
        "if:137 ok, if:137, false",
        "if:-1 ok, if:-1, false",
        "ok if:0 ok, ok if:0, false",
        "if:1 cut ok, if:1 cut, true",
        "cut if:1 ok, cut if:1, true",
        "cut if:0 ok, cut if:0, false",
        "cut if:127 ok, cut if:127, false",
        "if:1 cut if:1 ok, if:1 cut if:1 if:1, true"
    })
    void aPowerOffAndTheNextStartAgreeOnWhetherItLeft(String hooks, String expected, boolean left) throws IOException {
        start();
        List<Membership.Hook> steps = Stream.of(hooks.split(" "))
                .map(name -> Task.plain(
                        name,
                        Task.Scope.OWN,
                        new Task.Action(
                                name.startsWith("if:") ? Task.Kind.STAY_IF : Task.Kind.SCRIPT,
                                "",
                                List.of(),
                                "",
                                0,
                                null),
                        Map.of(),
                        1))
                .map(task -> new Membership.Hook(task, false))
                .toList();
        journal()
                .record(new Change.Stood(new Membership(
                        "", "", true, "", new Membership.Hooks(steps, Membership.LeaveOn.POWEROFF, 1_000, List.of()))));

        start().stop(() -> true);
        assertThat(start().resumeLeaving()).isDone();
        assertThat(start().resumeLeaving()).isDone();

        assertThat(ran).containsExactly(expected.split(" "));
        assertThat(journal().leaveReport().isPresent()).isEqualTo(left);
        assertThat(journal().leaveReport().map(LeaveReport::unconfirmed).orElse(List.of()))
                .hasSize(left && hooks.contains("cut") ? 1 : 0);
    }

    private Journal journal() throws IOException {
        return Journal.read(JournalFile.at(state.resolve("journal")));
    }

    private Member start() throws IOException {
        Masker masker = new Masker();
        return new Member(
                CONFIG,
                journal(),
                new LocalHost(state, masker, new MaskBook(state.resolve("masks"), masker), line -> {}) {
                    @Override
                    public void stopSteps(Runnable then) {
                        then.run();
                    }

                    @Override
                    public void runHook(
                            Task task, long budgetMillis, Consumer<List<String>> output, Consumer<StepResult> done) {
                        ran.add(task.label());
                        int code = task.label().startsWith("if:")
                                ? Integer.parseInt(task.label().substring(3))
                                : 0;
                        if (!task.label().equals("cut")) {
                            done.accept(StepResult.started(task)
                                    .attempted(1, code, Map.of(), List.of())
                                    .with(RepeatPolicy.statusOf(code, false), ""));
                        }
                    }
                });
    }
}
