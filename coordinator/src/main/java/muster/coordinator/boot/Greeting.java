package muster.coordinator.boot;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.security.MessageDigest;
import java.util.Base64;
import java.util.Locale;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import muster.coordinator.pki.ClusterKeys;

/**
 * The line with which a bootstrap opens a connection. Anybody can send one, so all of it is a stranger's word.
 *
 * @param line whole, without its end: a signature covers it
 * @param dialling the machine made the connection
 * @param machine as {@code uname -m} gives it
 * @param note what it is doing, or why it last failed; may be empty
 */
public record Greeting(
        String line,
        boolean dialling,
        String keyId,
        String name,
        String ticket,
        String machine,
        State state,
        String note) {
    public static final String NO_NAME = "-";
    public static final int MAX_BYTES = 1_024;
    public static final int ANSWER_BYTES = 16_384;
    private static final Pattern FORM = Pattern.compile(
            "muster-bootstrap 2 (listening|dialling) ([0-9a-f]{16}) ([\\w.-]{1,63}) ([0-9a-f]{32}|-) [0-9a-f]{32} ([\\w.-]{1,32}) (waiting|busy|failed) ?([ -~]*)");

    /** What it wants. */
    public enum State {
        /** For a delivery. */
        WAITING,
        /** It is getting its agent another way. */
        BUSY,
        FAILED
    }

    public static Optional<Greeting> parse(String line) {
        return Optional.of(FORM.matcher(line))
                .filter(Matcher::matches)
                .map(form -> new Greeting(
                        line,
                        form.group(1).equals("dialling"),
                        form.group(2),
                        form.group(3),
                        form.group(4),
                        form.group(5),
                        State.valueOf(form.group(6).toUpperCase(Locale.ROOT)),
                        form.group(7)));
    }

    static String keyIdOf(ClusterKeys keys) {
        return keys.authority().pin().substring(0, 16);
    }

    /** Its user data was made with these keys. One that listens greets anybody, and so shows no ticket. */
    public boolean isOf(ClusterKeys keys) {
        return keyId.equals(keyIdOf(keys))
                && (!dialling
                        || MessageDigest.isEqual(
                                ticket.getBytes(UTF_8),
                                keys.tokens().ticketFor(name).getBytes(UTF_8)));
    }

    /** A signature's line, and the script padded to the one size that a bootstrap reads. */
    public byte[] answer(ClusterKeys keys, String script) {
        // A signature's length varies, and the padding is signed.
        int signatureLine = 128;
        String padded = script + "\n".repeat(ANSWER_BYTES - signatureLine - script.getBytes(UTF_8).length);
        String signature =
                Base64.getEncoder().encodeToString(keys.deliveries().sign((line + "\n" + padded).getBytes(UTF_8)));
        return (signature + " ".repeat(signatureLine - 1 - signature.length()) + "\n" + padded).getBytes(UTF_8);
    }
}
