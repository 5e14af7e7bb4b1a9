package muster.agent.host;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import muster.agent.journal.JournalFile;
import muster.protocol.util.Json;
import muster.protocol.util.Text;
import muster.steps.Masker;

/** Prints of the secrets that have passed through this node, on disk, so that it goes on masking them after a restart. */
public final class MaskBook {
    /** Of each kind, so that the tokens that a leader makes for joiners do not push out what it was given. */
    static final int KEPT = 2_000;

    private record Line(Masker.Print print, boolean given) {}

    private final Path file;
    private final Masker masker;
    private final Set<Line> lines = new LinkedHashSet<>();
    private boolean appendable;

    public MaskBook(Path file, Masker masker) throws IOException {
        this.file = file;
        this.masker = masker;
        for (String text : Files.exists(file)
                ? Text.fromBytes(Files.readAllBytes(file)).lines().toList()
                : List.<String>of()) {
            try {
                Line line = Json.read(text, Line.class);
                lines.add(line);
                masker.add(line.print());
            } catch (IOException ignored) {
                // Torn by a crash, before the step that it was for began.
            }
        }
    }

    /** @param given a step is given them, as opposed to printing them as its outputs */
    public synchronized void remember(Collection<String> secrets, boolean given) {
        secrets.forEach(masker::add);
        List<Line> added = new ArrayList<>();
        for (String secret : secrets) {
            for (Masker.Print print : Masker.printsOf(secret)) {
                Line line = new Line(print, given);
                // Moved to the end, since the longest unused are dropped first.
                if (!lines.remove(line)) {
                    added.add(line);
                }
                lines.add(line);
            }
        }
        if (!added.isEmpty()) {
            save(added);
        }
    }

    private void save(List<Line> added) {
        JournalFile disk = JournalFile.at(file);
        boolean appends = appendable && lines.size() <= 3 * KEPT;
        appendable = false;
        try {
            if (appends) {
                disk.append(encode(added));
            } else {
                for (boolean given : List.of(true, false)) {
                    List<Line> kind =
                            lines.stream().filter(line -> line.given() == given).toList();
                    kind.subList(0, Math.max(0, kind.size() - KEPT)).forEach(lines::remove);
                }
                disk.replace(encode(lines));
            }
            appendable = true;
        } catch (IOException ignored) {
            // A broken disk must not keep a node from leaving. The journal reports it, and the next save writes all.
        }
    }

    private static byte[] encode(Collection<Line> some) {
        return some.stream()
                .map(line -> Json.text(line) + "\n")
                .collect(Collectors.joining())
                .getBytes(UTF_8);
    }
}
