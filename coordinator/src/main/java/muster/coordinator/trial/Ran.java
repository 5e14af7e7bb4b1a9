package muster.coordinator.trial;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;
import muster.steps.Cancellation;

/** How a command ended. The code is -1 if its time ran out. */
public record Ran(int code, String out, String err) {
    public boolean succeeded() {
        return code == 0;
    }

    public String lastWords() {
        return (out + "\n" + err)
                .lines()
                .filter(line -> !line.isBlank())
                .reduce((earlier, later) -> later)
                .map(line -> Text.shorten(Text.printable(line.strip()), 400))
                .orElse(code < 0 ? "it did not end in time" : "it printed nothing, and exited " + code);
    }

    /** Its output goes to files, so that a daemon which it leaves behind holds nothing up. */
    static Ran of(ProcessBuilder command, String input, Duration limit) {
        try {
            Path folder = Files.createTempDirectory("muster-ran-");
            try {
                Process process = command.redirectInput(Files.write(folder.resolve("in"), Text.toBytes(input))
                                .toFile())
                        .redirectOutput(folder.resolve("out").toFile())
                        .redirectError(folder.resolve("err").toFile())
                        .start();
                boolean ended = new Cancellation().await(process.onExit(), limit.toMillis());
                if (!ended) {
                    process.descendants().forEach(ProcessHandle::destroyForcibly);
                    process.destroyForcibly();
                }
                return new Ran(
                        ended ? process.exitValue() : -1,
                        Text.fromBytes(Files.readAllBytes(folder.resolve("out"))),
                        Text.fromBytes(Files.readAllBytes(folder.resolve("err"))));
            } finally {
                SafeFiles.deleteTree(folder);
            }
        } catch (IOException e) {
            throw new MusterException(
                    Exit.FAILED, "cannot run " + command.command().get(0) + ": " + SafeFiles.describe(e));
        }
    }
}
