package muster.steps;

import java.io.ByteArrayOutputStream;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import muster.protocol.util.Text;

/** Cuts a stream into masked, printable lines of bounded length. */
final class LineSink implements Shell.Sink {
    private static final int LONGEST_LINE = 8 << 10;

    private final Masker masker;
    private final Consumer<List<String>> out;
    private final ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    private final StringBuilder line = new StringBuilder();
    private boolean afterReturn;

    LineSink(Masker masker, Consumer<List<String>> out) {
        this.masker = masker;
        this.out = out;
    }

    @Override
    public synchronized void write(byte[] chunk, int length) {
        List<String> lines = new ArrayList<>();
        for (int at = 0; at < length; at++) {
            byte next = chunk[at];
            if (next == '\r' || (next == '\n' && !afterReturn)) {
                lines.add(endLine());
            } else if (next != '\n') {
                boolean insideCharacter = (next & 0xc0) == 0x80 && bytes.size() < LONGEST_LINE + 4;
                if (bytes.size() >= LONGEST_LINE && !insideCharacter) {
                    decode();
                    lines.add(Text.printable(masker.maskFront(line)));
                }
                int end = at + 1;
                int limit = Math.min(length, at + LONGEST_LINE - bytes.size());
                while (end < limit && chunk[end] != '\n' && chunk[end] != '\r') {
                    end++;
                }
                bytes.write(chunk, at, end - at);
                at = end - 1;
            }
            afterReturn = next == '\r';
        }
        if (!lines.isEmpty()) {
            out.accept(lines);
        }
    }

    synchronized void flush() {
        if (bytes.size() > 0 || !line.isEmpty()) {
            out.accept(List.of(endLine()));
        }
    }

    private String endLine() {
        decode();
        // Masked on both sides of the clean-up, since removing a colour code can join a secret's halves.
        String masked = masker.mask(line.toString());
        String clean = Text.printable(masked);
        line.setLength(0);
        return clean.equals(masked) ? clean : masker.mask(clean);
    }

    private void decode() {
        line.append(Text.fromBytes(bytes.toByteArray()));
        bytes.reset();
    }
}
