package muster.steps;

import java.io.ByteArrayOutputStream;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.IntConsumer;
import java.util.regex.Pattern;
import muster.protocol.util.Text;

/** Cuts a stream into masked, printable lines of bounded length. A line that is redrawn is its last frame. */
final class LineSink implements Shell.Sink {
    private static final int LONGEST_LINE = 8 << 10;

    private static final Pattern TO_LINE_START = Pattern.compile("\\e\\[(?:[01]?G|\\d{2,}D)");
    private static final Pattern CURSOR_UP = Pattern.compile("\\e\\[(\\d{0,3})[AF]");

    private final Masker masker;
    private final Consumer<List<String>> out;
    private final ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    private final StringBuilder line = new StringBuilder();
    private final IntConsumer rewind;
    private String frame = "";
    private int linesUp;

    /** @param rewind hears how many earlier lines the next one is drawn over */
    LineSink(Masker masker, Consumer<List<String>> out, IntConsumer rewind) {
        this.rewind = rewind;
        this.masker = masker;
        this.out = out;
    }

    @Override
    public synchronized void write(byte[] chunk, int length) {
        List<String> lines = new ArrayList<>();
        for (int at = 0; at < length; at++) {
            byte next = chunk[at];
            if (next == '\r') {
                endFrame();
            } else if (next == '\n') {
                endLine(lines);
            } else {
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
        }
        if (!lines.isEmpty()) {
            out.accept(lines);
        }
    }

    synchronized void flush() {
        if (bytes.size() > 0 || !line.isEmpty() || !frame.isEmpty()) {
            List<String> lines = new ArrayList<>();
            endLine(lines);
            out.accept(lines);
        }
    }

    private void endLine(List<String> lines) {
        endFrame();
        if (linesUp > 0) {
            out.accept(List.copyOf(lines));
            lines.clear();
            rewind.accept(linesUp);
            linesUp = 0;
        }
        lines.add(frame);
        frame = "";
    }

    /** A blank frame only wipes a bar, and may be the last. */
    private void endFrame() {
        decode();
        String text = masker.mask(line.toString());
        line.setLength(0);
        boolean moves = text.indexOf('\033') >= 0;
        if (moves) {
            linesUp += CURSOR_UP
                    .matcher(text)
                    .results()
                    .mapToInt(up -> up.group(1).isEmpty() ? 1 : Integer.parseInt(up.group(1)))
                    .sum();
        }
        for (String drawn : moves ? TO_LINE_START.split(text, -1) : new String[] {text}) {
            String clean = cleaned(drawn);
            frame = clean.isBlank() && !frame.isEmpty() ? frame : clean;
        }
    }

    /** A backspace that nothing follows draws over nothing. */
    private static String backspaced(String text) {
        int end = text.length();
        while (end > 0 && text.charAt(end - 1) == '\b') {
            end--;
        }
        StringBuilder shown = new StringBuilder();
        text.chars().limit(end).forEach(next -> {
            if (next == '\b') {
                shown.setLength(Math.max(0, shown.length() - 1));
            } else {
                shown.append((char) next);
            }
        });
        return shown + text.substring(end);
    }

    private String cleaned(String masked) {
        // Masked on both sides of the clean-up, since removing a colour code can join a secret's halves.
        String clean = Text.printable(masked.indexOf('\b') < 0 ? masked : backspaced(masked));
        return clean.equals(masked) ? clean : masker.mask(clean);
    }

    private void decode() {
        line.append(Text.fromBytes(bytes.toByteArray()));
        bytes.reset();
    }
}
