package muster.protocol.util;

import java.util.BitSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/** Replaces known secrets in lines of output. Safe for any thread; a line costs the same however many are known. */
public final class Masker {
    public static final String MASK = "***";

    // Shorter values would blot out parts of ordinary words, so they are masked only where they stand alone.
    private static final int PREFIX = 4;
    private static final int LONGEST_PIECE = 1_024;
    private static final int HASH_WORDS = 256;

    private final Map<String, Set<String>> byPrefix = new ConcurrentHashMap<>();

    /** A bit for the hash of each prefix, which rules out most places in a line without a lookup. Replaced, never changed. */
    private volatile long[] hashes = new long[HASH_WORDS];

    private volatile boolean anyShort;

    /** Output is masked line by line, so each line of a secret is a secret of its own. */
    public synchronized void add(String secret) {
        secret.lines().map(String::strip).filter(line -> !line.isEmpty()).forEach(line -> {
            for (int from = 0; from < line.length(); from += LONGEST_PIECE) {
                int start = Math.max(0, Math.min(from, line.length() - LONGEST_PIECE));
                String piece = line.substring(start, Math.min(line.length(), start + LONGEST_PIECE));
                String prefix = piece.substring(0, Math.min(PREFIX, piece.length()));
                byPrefix.computeIfAbsent(prefix, unused -> ConcurrentHashMap.newKeySet())
                        .add(piece);
                if (piece.length() < PREFIX) {
                    anyShort = true;
                } else {
                    int hash = hashAt(prefix.toCharArray(), 0);
                    long[] more = hashes.clone();
                    more[(hash >>> 6) % HASH_WORDS] |= 1L << hash;
                    hashes = more;
                }
            }
        });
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

    private boolean startsSecret(StringBuilder line, int at) {
        String rest = line.substring(at);
        return byPrefix.getOrDefault(rest.substring(0, Math.min(PREFIX, rest.length())), Set.of()).stream()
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
        for (String piece : byPrefix.getOrDefault(line.substring(at, prefixEnd), Set.of())) {
            if (line.startsWith(piece, at)) {
                hidden.set(at, at + piece.length());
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
