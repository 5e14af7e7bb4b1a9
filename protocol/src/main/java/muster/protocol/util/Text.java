package muster.protocol.util;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.CharsetDecoder;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;

/** Conversions between bytes, users' text and what is safe to show or to hand to a shell. */
public final class Text {
    private static final char ESCAPED_BYTES = 0xDC00;
    private static final Pattern TERMINAL_ESCAPE =
            Pattern.compile("\\e(\\[[0-?]*[ -/]*[@-~]|\\][^\\a\\e]*(\\a|\\e\\\\))");

    private Text() {}

    /** UTF-8, except that invalid bytes become lone surrogates, which {@link #toBytes} turns back. */
    public static String fromBytes(byte[] bytes) {
        String plain = new String(bytes, UTF_8);
        if (plain.indexOf('\uFFFD') < 0) {
            return plain;
        }
        CharsetDecoder decoder = UTF_8.newDecoder();
        ByteBuffer in = ByteBuffer.wrap(bytes);
        CharBuffer out = CharBuffer.allocate(bytes.length);
        while (decoder.decode(in, out, true).isError()) {
            out.put((char) (ESCAPED_BYTES | (in.get() & 0xff)));
        }
        return out.flip().toString();
    }

    public static byte[] toBytes(String text) {
        ByteArrayOutputStream out = new ByteArrayOutputStream(text.length());
        int from = 0;
        for (int at = 0; at < text.length(); at += Character.charCount(text.codePointAt(at))) {
            if ((text.codePointAt(at) & ~0xff) == ESCAPED_BYTES) {
                out.writeBytes(text.substring(from, at).getBytes(UTF_8));
                out.write(text.charAt(at) & 0xff);
                from = at + 1;
            }
        }
        out.writeBytes(text.substring(from).getBytes(UTF_8));
        return out.toByteArray();
    }

    /** One line with no colours, cursor movement or direction overrides. */
    public static String printable(String text) {
        char[] characters = text.toCharArray();
        int plain = 0;
        while (plain < characters.length && characters[plain] >= ' ' && characters[plain] <= '~') {
            plain++;
        }
        if (plain == characters.length) {
            return text;
        }
        StringBuilder out = new StringBuilder(text.length());
        TERMINAL_ESCAPE.matcher(text).replaceAll("").codePoints().forEach(point -> {
            int type = Character.getType(point);
            if (point == '\t' || point == '\n' || point == '\r') {
                out.append(' ');
            } else if (type == Character.CONTROL || type == Character.FORMAT || type == Character.SURROGATE) {
                out.append('?');
            } else {
                out.appendCodePoint(point);
            }
        });
        return out.toString();
    }

    public static String shorten(String text, int length) {
        if (text.length() <= length) {
            return text;
        }
        int end = Math.max(0, length - 3);
        return text.substring(0, end > 0 && Character.isHighSurrogate(text.charAt(end - 1)) ? end - 1 : end) + "...";
    }

    /** One word of POSIX shell. */
    public static String quote(String text) {
        return "'" + text.replace("'", "'\\''") + "'";
    }

    public static String count(long number, String noun) {
        return number + " " + noun + (number == 1 ? "" : "s");
    }

    public static String lower(Enum<?> constant) {
        return constant.name().toLowerCase(Locale.ROOT);
    }

    /** The first few, and how many more there are. */
    public static String names(List<String> names) {
        int shown = Math.min(5, names.size());
        return String.join(", ", names.subList(0, shown))
                + (names.size() > shown ? " and " + (names.size() - shown) + " more" : "");
    }
}
