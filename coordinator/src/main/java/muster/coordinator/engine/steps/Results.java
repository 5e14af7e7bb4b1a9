package muster.coordinator.engine.steps;

import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import muster.coordinator.plan.Step;
import muster.coordinator.secrets.Secrecy;
import muster.protocol.LeaveReport;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.tls.CertificateFiles;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/** What a node reports is shown to operators and stored, so it is masked, made printable and cut down to size first. */
public final class Results {
    private static final int LINE = 500;

    private Results() {}

    /**
     * Keeps only the outputs that the step declares, under the coordinator's own label.
     *
     * @param step absent if the plan no longer has it
     */
    public static StepResult clean(StepResult result, String label, @Nullable Step step, Secrecy secrecy) {
        Map<String, String> outputs = new TreeMap<>(result.outputs());
        outputs.keySet()
                .retainAll(
                        step == null
                                ? List.of()
                                : step.isCertificate()
                                        ? List.of(CertificateFiles.STAMP)
                                        : step.capture().names());
        outputs.values().removeIf(value -> value.length() > Task.MAX_OUTPUT_BYTES);
        return masked(
                new StepResult(
                        result.id(),
                        result.round(),
                        Text.shorten(result.run(), 80),
                        Text.shorten(result.input(), 80),
                        label,
                        result.status(),
                        result.attempt(),
                        result.exitCode(),
                        result.detail(),
                        outputs,
                        result.secret(),
                        result.tail(),
                        result.unchanged()),
                secrecy);
    }

    /** Again whenever it is shown, since a secret may have become known after it arrived. */
    static StepResult masked(StepResult result, Secrecy secrecy) {
        return result.attempted(result.attempt(), result.exitCode(), result.outputs(), lines(result.tail(), secrecy))
                .with(result.status(), secrecy.clean(result.detail(), LINE));
    }

    public static LeaveReport clean(LeaveReport report, Secrecy secrecy) {
        return new LeaveReport(
                report.reason(), report.finished(), lines(report.unconfirmed(), secrecy), report.returning());
    }

    private static List<String> lines(List<String> lines, Secrecy secrecy) {
        return lines.stream().limit(20).map(line -> secrecy.clean(line, LINE)).toList();
    }
}
