package muster.coordinator.view;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import java.io.File;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.PrintStream;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import muster.coordinator.model.NodeState;
import muster.protocol.util.Text;

/** One output stream, and what it can show. All text passes through here, so none can carry control characters. */
public final class Terminal {
    /** A colour or weight. */
    public enum Style {
        PLAIN(""),
        BOLD("1"),
        DIM("2"),
        RED("31"),
        GREEN("32"),
        YELLOW("33"),
        CYAN("36");

        private final String code;

        Style(String code) {
            this.code = code;
        }

        public static Style of(NodeState state) {
            return switch (state) {
                case READY -> GREEN;
                case FAILED -> RED;
                case ABSENT, LEAVING -> YELLOW;
                case SETUP, INITIALIZING, JOINING, CONFIGURING -> CYAN;
                case WAITING, LEFT, EVICTED -> DIM;
            };
        }
    }

    /** One line, built of styled pieces. */
    public static final class Line {
        private final List<Map.Entry<Style, String>> pieces = new ArrayList<>();

        public Line add(String text) {
            return add(Style.PLAIN, text);
        }

        public Line add(Style style, String text) {
            pieces.add(Map.entry(style, Text.printable(text)));
            return this;
        }

        @Override
        public String toString() {
            return pieces.stream().map(Map.Entry::getValue).collect(Collectors.joining());
        }

        public Line pad(Style style, String text, int width) {
            return add(style, text).add(" ".repeat(Math.max(0, width - text.length())));
        }
    }

    private static final String CSI = "\u001b[";

    private final PrintStream stream;
    private final boolean live;
    private final boolean colour;
    private int width = Integer.MAX_VALUE;
    private int height = Integer.MAX_VALUE;
    private long measuredAt;
    private int footerLines;

    /** The launcher says which streams are terminals, which Java 17 cannot tell apart. */
    public Terminal(FileDescriptor descriptor, String name) {
        this.stream = new PrintStream(new FileOutputStream(descriptor), false, UTF_8);
        this.live = System.getProperty("muster.tty", "").contains(name) && !"dumb".equals(System.getenv("TERM"));
        this.colour = live && requireNonNullElse(System.getenv("NO_COLOR"), "").isEmpty();
    }

    public static Line line() {
        return new Line();
    }

    public static Line line(Style style, String text) {
        return new Line().add(style, text);
    }

    public boolean isLive() {
        return live;
    }

    public synchronized int width() {
        if (live && System.currentTimeMillis() - measuredAt > 1_000) {
            measuredAt = System.currentTimeMillis();
            width = 80;
            height = 24;
            try (InputStream in = new ProcessBuilder("stty", "size")
                    .redirectInput(new File("/dev/tty"))
                    .start()
                    .getInputStream()) {
                Matcher size = Pattern.compile("([1-9]\\d*) ([1-9]\\d*)").matcher(new String(in.readAllBytes(), UTF_8));
                if (size.find()) {
                    height = Integer.parseInt(size.group(1));
                    width = Integer.parseInt(size.group(2));
                }
            } catch (IOException ignored) {
                // The classic size will do.
            }
        }
        return width;
    }

    public synchronized int height() {
        width();
        return height;
    }

    public void print(String text) {
        print(text.lines().map(line -> line().add(line)).toList());
    }

    public synchronized void print(List<Line> lines) {
        print(lines, List.of());
    }

    /** Adds lines above a footer, which the next call replaces. */
    public synchronized void print(List<Line> lines, List<Line> footer) {
        StringBuilder out = new StringBuilder(footerLines > 0 ? CSI + footerLines + "A" + CSI + "J" : "");
        lines.forEach(line -> render(line, Integer.MAX_VALUE, out));
        List<Line> shown = live && !footer.isEmpty()
                ? footer.subList(0, Math.max(0, Math.min(footer.size(), height() - 1)))
                : List.of();
        // Wrapping is switched off as well, since wide characters take more room than they count for.
        out.append(shown.isEmpty() ? "" : CSI + "?7l");
        shown.forEach(line -> render(line, width(), out));
        out.append(shown.isEmpty() ? "" : CSI + "?7h");
        footerLines = shown.size();
        stream.print(out);
        stream.flush();
    }

    /** For results that programs read, which must arrive unchanged. */
    public synchronized void write(String data) {
        stream.writeBytes(Text.toBytes(data));
        stream.flush();
    }

    /** The reader has gone, as after {@code | head}. */
    public synchronized boolean isBroken() {
        return stream.checkError();
    }

    private void render(Line line, int limit, StringBuilder out) {
        int room = limit;
        for (Map.Entry<Style, String> piece : line.pieces) {
            String text = piece.getValue().length() <= room
                    ? piece.getValue()
                    : room > 3 ? Text.shorten(piece.getValue(), room) : "";
            room = text.equals(piece.getValue()) ? room - text.length() : 0;
            out.append(
                    colour && piece.getKey() != Style.PLAIN && !text.isEmpty()
                            ? CSI + piece.getKey().code + "m" + text + CSI + "0m"
                            : text);
        }
        while (!out.isEmpty() && out.charAt(out.length() - 1) == ' ') {
            out.setLength(out.length() - 1);
        }
        out.append('\n');
    }
}
