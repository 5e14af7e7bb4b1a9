package muster.coordinator.model;

import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import muster.protocol.util.Digests;

/**
 * What is known of a certificate on a node. It is kept among the node's values, so that it outlives the store.
 *
 * @param terms as in {@link CertificateOrder}, and so is {@code issuers}
 * @param revocations a digest of the revocation list beside it; empty if that is
 */
public record CertificateStamp(
        String authority, String serial, long renewAt, long expires, String terms, String issuers, String revocations) {
    /** The key of the earliest expiry among certificates that were renewed, until the steps that follow have run. */
    public static final String IN_USE_UNTIL = "renewed.inUseUntil";

    private static final String PREFIX = "certificate.";
    private static final Pattern FORM =
            Pattern.compile("([\\w.-]{1,63}) (\\w{1,40}) (\\d{1,15}) (\\d{1,15}) (\\w{1,40}) (\\w{0,40}) ?(\\w{0,40})");

    /** No reference can name it. */
    public static String keyOf(String stepId) {
        return PREFIX + stepId;
    }

    public static boolean isKey(String key) {
        return key.startsWith(PREFIX);
    }

    public static Optional<CertificateStamp> parse(String text) {
        return Optional.of(FORM.matcher(text))
                .filter(Matcher::matches)
                .map(form -> new CertificateStamp(
                        form.group(1),
                        form.group(2),
                        Long.parseLong(form.group(3)),
                        Long.parseLong(form.group(4)),
                        form.group(5),
                        form.group(6),
                        form.group(7)));
    }

    public static Optional<CertificateStamp> of(String stepId, Map<String, Value> values) {
        return Optional.ofNullable(values.get(keyOf(stepId))).flatMap(value -> parse(value.text()));
    }

    public static Stream<CertificateStamp> allIn(Map<String, Value> values) {
        return values.entrySet().stream()
                .filter(value -> isKey(value.getKey()))
                .flatMap(value -> parse(value.getValue().text()).stream());
    }

    public static Optional<Long> inUseUntil(Map<String, Value> values) {
        return Optional.ofNullable(values.get(IN_USE_UNTIL)).map(value -> Long.valueOf(value.text()));
    }

    public String text() {
        return authority + " " + serial + " " + renewAt + " " + expires + " " + terms + " " + issuers
                + (revocations.isEmpty() ? "" : " " + revocations);
    }

    public static String digestOfList(List<String> serials) {
        return serials.isEmpty() ? "" : Digests.of(serials).substring(0, 16);
    }
}
