package muster.steps;

import java.io.IOException;
import java.util.Map;
import java.util.TreeMap;
import muster.protocol.Task;
import muster.protocol.util.Json;
import muster.protocol.util.Text;

/** Turns a step's stdout into its named outputs. */
final class Outputs {
    private Outputs() {}

    /** The exception says what is wrong without quoting the output. */
    static Map<String, String> of(Task.Capture capture, BoundedSink stdout) throws IOException {
        if (stdout.overflowed()) {
            throw new IOException("its output is over the limit of 256 KiB, for '"
                    + String.join("', '", capture.names()) + "'; use `fetch` for large files");
        }
        String text = Text.fromBytes(stdout.bytes());
        Map<String, String> found = capture.json()
                ? Json.fields(text)
                        .orElseThrow(
                                () -> new IOException("its stdout is not one JSON object; send other text to stderr"))
                : Map.of(capture.names().get(0), capture.raw() ? text : text.replaceFirst("\r?\n\\z", ""));
        Map<String, String> outputs = new TreeMap<>();
        for (String name : capture.names()) {
            String value = found.getOrDefault(name, "");
            if (value.isEmpty()) {
                throw new IOException("it printed no value for the output '" + name + "'");
            }
            outputs.put(name, value);
        }
        return outputs;
    }

    /** Nothing is an answer too. */
    static Map<String, String> ofProbe(Task.Capture capture, BoundedSink stdout) throws IOException {
        if (stdout.overflowed()) {
            throw new IOException("its answer is over the limit of 4 MiB");
        }
        return Map.of(capture.names().get(0), Text.fromBytes(stdout.bytes()).strip());
    }
}
