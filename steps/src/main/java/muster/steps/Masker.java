package muster.steps;

import java.util.BitSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import muster.protocol.util.Digests;
import muster.protocol.util.Text;

/** Replaces known secrets in lines of output. Safe for any thread; most places in a line are ruled out by one bit. */
public final class Masker {
    public static final String MASK = "***";

    /**
     * Enough of one piece of a secret to recognise it by, and not to recover it unless it can be guessed.
     *
     * @param start 14 bits of a hash of its first characters, which say where a digest is worth trying
     * @param end 6 bits of a hash of its last ones, for the same
     */
    public record Print(int start, int end, int length, String digest) {
        static Print of(String piece) {
            String digest = Digests.hex(Text.toBytes("muster mask " + piece)).substring(0, 24);
            return new Print(startOf(prefixOf(piece)), endOf(piece, 0, piece.length()), piece.length(), digest);
        }
    }

    private record Shape(int length, int end) {}

    // Shorter values would blot out parts of ordinary words, so they are masked only where they stand alone.
    private static final int PREFIX = 4;
    private static final int LONGEST_PIECE = 1_024;
    private static final int HASH_WORDS = 256;

    private final Map<String, Set<String>> byPrefix = new ConcurrentHashMap<>();

    private final Set<Print> prints = ConcurrentHashMap.newKeySet();
    private final Map<Integer, Set<Shape>> shapes = new ConcurrentHashMap<>();

    /** A bit for the hash of each prefix, which rules out most places in a line without a lookup. Replaced, never changed. */
    private volatile long[] hashes = new long[HASH_WORDS];

    private volatile boolean anyShort;

    public static List<Print> printsOf(String secret) {
        return piecesOf(secret).map(Print::of).toList();
    }

    public synchronized void add(String secret) {
        piecesOf(secret).forEach(piece -> {
            if (byPrefix.computeIfAbsent(prefixOf(piece), unused -> ConcurrentHashMap.newKeySet())
                    .add(piece)) {
                watchFor(startOf(prefixOf(piece)), piece.length());
            }
        });
    }

    public synchronized void add(Print print) {
        if (prints.add(print)) {
            shapes.computeIfAbsent(print.start(), unused -> ConcurrentHashMap.newKeySet())
                    .add(new Shape(print.length(), print.end()));
            watchFor(print.start(), print.length());
        }
    }

    /** Whether it holds a secret, other than a short plain word inside a longer one, as "postgres" is in "postgresql". */
    public boolean givesAway(String line) {
        BitSet hidden = hidden(line);
        for (int from = hidden.nextSetBit(0); from >= 0; from = hidden.nextSetBit(hidden.nextClearBit(from))) {
            int to = hidden.nextClearBit(from);
            if (!line.substring(from, to).matches("[a-z]{1,11}") || !(isWordAt(line, from - 1) || isWordAt(line, to))) {
                return true;
            }
        }
        return false;
    }

    public String mask(String line) {
        BitSet hidden = hidden(line);
        return hidden.isEmpty() ? line : mask(line, hidden, line.length());
    }

    /**
     * Masks and removes the front of a line too long to hold, leaving enough behind that a secret is never split.
     */
    public String maskFront(StringBuilder line) {
        String text = line.toString();
        BitSet hidden = hidden(text);
        int limit = Math.max(0, text.length() - LONGEST_PIECE);
        int cut = hidden.previousClearBit(limit);
        if (cut <= 0) {
            // One unbroken run of secrets. Its end stays, so that a secret still arriving is recognised.
            line.replace(0, limit, "");
            int known = hidden.nextClearBit(limit) - limit;
            for (int at = 0; at < known && !startsSecret(line, at); at++) {
                line.setCharAt(at, '*');
            }
            return MASK;
        }
        line.delete(0, cut);
        return mask(text, hidden, cut);
    }

    /** Output is masked line by line and made printable, so each line of a secret, in either form, is a secret. */
    private static Stream<String> piecesOf(String secret) {
        return secret.lines()
                .flatMap(line ->
                        Stream.of(line.strip(), Text.printable(line).strip()).distinct())
                .filter(line -> !line.isEmpty())
                .flatMap(line -> IntStream.iterate(0, from -> from < line.length(), from -> from + LONGEST_PIECE)
                        .map(from -> Math.max(0, Math.min(from, line.length() - LONGEST_PIECE)))
                        .mapToObj(start -> line.substring(start, Math.min(line.length(), start + LONGEST_PIECE))));
    }

    private static String prefixOf(String text) {
        return text.substring(0, Math.min(PREFIX, text.length()));
    }

    /** For a whole prefix, the low bits of {@link #hashAt}. */
    private static int startOf(String prefix) {
        return prefix.hashCode() & (HASH_WORDS * Long.SIZE - 1);
    }

    private static int endOf(String text, int from, int to) {
        return text.substring(Math.max(from, to - PREFIX), to).hashCode() & 63;
    }

    private void watchFor(int start, int length) {
        if (length < PREFIX) {
            anyShort = true;
        } else {
            long[] more = hashes.clone();
            more[(start >>> 6) % HASH_WORDS] |= 1L << start;
            hashes = more;
        }
    }

    private boolean startsSecret(StringBuilder line, int at) {
        String rest = line.substring(at);
        return shapes.containsKey(startOf(prefixOf(rest)))
                || byPrefix.getOrDefault(prefixOf(rest), Set.of()).stream()
                        .anyMatch(piece -> piece.startsWith(rest) || rest.startsWith(piece));
    }

    private static String mask(String line, BitSet hidden, int end) {
        StringBuilder out = new StringBuilder();
        int at = 0;
        for (int next = hidden.nextSetBit(0); next >= 0 && next < end; next = hidden.nextSetBit(at)) {
            out.append(line, at, next).append(MASK);
            at = Math.min(end, hidden.nextClearBit(next));
        }
        return out.append(line, at, end).toString();
    }

    private BitSet hidden(String line) {
        BitSet hidden = new BitSet();
        long[] known = hashes;
        char[] characters = line.toCharArray();
        for (int at = 0; at + PREFIX <= characters.length; at++) {
            int hash = hashAt(characters, at);
            if ((known[(hash >>> 6) % HASH_WORDS] & (1L << hash)) != 0) {
                hide(line, at, at + PREFIX, hidden);
            }
        }
        for (int at = 0; anyShort && at < characters.length; at++) {
            for (int end = at + 1; !isWordAt(line, at - 1) && end < at + PREFIX && end <= characters.length; end++) {
                if (!isWordAt(line, end)) {
                    hide(line, at, end, hidden);
                }
            }
        }
        return hidden;
    }

    private void hide(String line, int at, int prefixEnd, BitSet hidden) {
        String prefix = line.substring(at, prefixEnd);
        for (String piece : byPrefix.getOrDefault(prefix, Set.of())) {
            if (line.startsWith(piece, at)) {
                hidden.set(at, at + piece.length());
            }
        }
        for (Shape shape : shapes.getOrDefault(startOf(prefix), Set.of())) {
            int length = shape.length();
            if (Math.min(length, PREFIX) == prefix.length()
                    && at + length <= line.length()
                    && shape.end() == endOf(line, at, at + length)
                    && hidden.nextClearBit(at) < at + length
                    && prints.contains(Print.of(line.substring(at, at + length)))) {
                hidden.set(at, at + length);
            }
        }
    }

    private static int hashAt(char[] text, int at) {
        return ((text[at] * 31 + text[at + 1]) * 31 + text[at + 2]) * 31 + text[at + 3];
    }

    private static boolean isWordAt(String line, int at) {
        return at >= 0 && at < line.length() && Character.isLetterOrDigit(line.charAt(at));
    }
}
