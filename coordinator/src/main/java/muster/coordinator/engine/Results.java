package muster.coordinator.engine;

import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import muster.protocol.Farewell;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.util.Text;

/** What a node reports is shown to operators and stored, so it is cut down to size and made printable first. */
final class Results {
    private Results() {}

    static StepResult clean(StepResult result) {
        Map<String, String> outputs = new TreeMap<>(result.outputs());
        outputs.values().removeIf(value -> value.length() > Task.MAX_OUTPUT_BYTES);
        return new StepResult(
                Text.shorten(result.id(), 300),
                result.round(),
                Text.shorten(result.run(), 80),
                Text.shorten(result.input(), 80),
                line(result.label()),
                result.status(),
                result.attempt(),
                result.exitCode(),
                line(result.detail()),
                outputs,
                result.secret(),
                lines(result.tail()));
    }

    static Farewell clean(Farewell farewell) {
        return new Farewell(
                farewell.reason(), farewell.finished(), lines(farewell.unconfirmed()), farewell.returning());
    }

    private static List<String> lines(List<String> lines) {
        return lines.stream().limit(20).map(Results::line).toList();
    }

    private static String line(String text) {
        return Text.printable(Text.shorten(text, 500));
    }
}
