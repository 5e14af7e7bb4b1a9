package muster.coordinator.pki;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.security.SecureRandom;
import java.util.Base64;
import java.util.HexFormat;
import muster.coordinator.MusterException;
import org.bouncycastle.crypto.digests.SHA256Digest;
import org.bouncycastle.crypto.generators.HKDFBytesGenerator;
import org.bouncycastle.crypto.params.HKDFParameters;

/** The 256 random bits in {@code muster.key}. */
public final class MasterKey {
    private static final int BYTES = 32;

    private final byte[] bits;

    private MasterKey(byte[] bits) {
        this.bits = bits;
    }

    public static String generate() {
        byte[] bits = new byte[BYTES];
        new SecureRandom().nextBytes(bits);
        return Base64.getEncoder().encodeToString(bits);
    }

    /** Takes base64 or hex, so that {@code openssl rand} and secret managers can make one too. */
    public static MasterKey parse(String text, String source) {
        String key = text.strip();
        if (key.matches("[0-9a-fA-F]{64}")) {
            return new MasterKey(HexFormat.of().parseHex(key));
        }
        if (key.matches("[A-Za-z0-9+/_-]{43}=?")) {
            return new MasterKey(
                    Base64.getDecoder().decode(key.replace('-', '+').replace('_', '/')));
        }
        throw MusterException.usage(
                source
                        + " is not a Muster key, which is one line of 44 base64 characters. Restore it, or for a new cluster run `muster keygen`");
    }

    String text() {
        return Base64.getEncoder().encodeToString(bits);
    }

    byte[] derive(String cluster, String purpose, int length) {
        HKDFBytesGenerator hkdf = new HKDFBytesGenerator(new SHA256Digest());
        hkdf.init(new HKDFParameters(bits, cluster.getBytes(UTF_8), ("muster 1 " + purpose).getBytes(UTF_8)));
        byte[] derived = new byte[length];
        hkdf.generateBytes(derived, 0, length);
        return derived;
    }
}
