package muster.protocol.tls;

import java.util.List;

/**
 * The authorities that one side of a link believes.
 *
 * @param pins the SHA-256 of each one's public key
 * @param followsSuccession it also believes an authority that one of these has named as its {@link Succession successor}
 */
public record Anchors(List<String> pins, boolean followsSuccession) {
    public static Anchors of(String pin) {
        return new Anchors(List.of(pin), false);
    }
}
