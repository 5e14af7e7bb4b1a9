package muster.coordinator.pki;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.security.SecureRandom;
import java.util.Arrays;
import java.util.Base64;
import java.util.List;
import muster.coordinator.migrate.Format1;
import muster.protocol.util.Json;
import org.bouncycastle.crypto.InvalidCipherTextException;
import org.bouncycastle.crypto.engines.AESEngine;
import org.bouncycastle.crypto.modes.AEADCipher;
import org.bouncycastle.crypto.modes.GCMBlockCipher;
import org.bouncycastle.crypto.params.AEADParameters;
import org.bouncycastle.crypto.params.KeyParameter;

/** AES-256-GCM for what the coordinator keeps in the store and on nodes. A sealed value opens only under its own label. */
public final class Sealer {
    /** The first byte of a sealed value, which says what shape its JSON has. */
    private static final byte FORMAT = 2;

    private static final int NONCE_BYTES = 12;
    private static final int TAG_BYTES = 16;
    private static final int HEADER_BYTES = 1 + NONCE_BYTES;

    private final KeyParameter key;
    private final List<KeyParameter> opening;
    private final SecureRandom random = new SecureRandom();

    /** The JDK's is several times slower without the optimising compiler, which the launcher turns off. */
    private final AEADCipher cipher = GCMBlockCipher.newInstance(AESEngine.newInstance());

    public Sealer(MasterKey master, String cluster) {
        this(List.of(master), cluster);
    }

    /** The first seals, and any of them opens. */
    Sealer(List<MasterKey> masters, String cluster) {
        this.opening = masters.stream()
                .map(master -> new KeyParameter(master.derive(cluster, "store", 32)))
                .toList();
        this.key = opening.get(0);
    }

    /** The format byte, a random nonce, and the encrypted JSON. */
    public byte[] seal(String label, Object value) {
        return encrypt(FORMAT, label, Json.bytes(value));
    }

    /** With the key that seals, whichever it was sealed with. */
    public byte[] reseal(String label, byte[] sealed) throws IOException {
        byte[] plain = decrypt(label, sealed, opening);
        return encrypt(sealed[0], label, plain);
    }

    /** Whether the key that seals would open it. */
    public boolean isCurrent(String label, String sealed) {
        try {
            decrypt(label, Base64.getDecoder().decode(sealed), List.of(key));
            return true;
        } catch (IOException | IllegalArgumentException e) {
            return false;
        }
    }

    private synchronized byte[] encrypt(byte format, String label, byte[] plain) {
        byte[] nonce = new byte[NONCE_BYTES];
        random.nextBytes(nonce);
        byte[] sealed = ByteBuffer.allocate(HEADER_BYTES + plain.length + TAG_BYTES)
                .put(format)
                .put(nonce)
                .array();
        try {
            cipher.init(true, new AEADParameters(key, TAG_BYTES * 8, nonce, label.getBytes(UTF_8)));
            cipher.doFinal(sealed, HEADER_BYTES + cipher.processBytes(plain, 0, plain.length, sealed, HEADER_BYTES));
            return sealed;
        } catch (InvalidCipherTextException e) {
            throw new IllegalStateException(e);
        }
    }

    public <T> T open(String label, byte[] sealed, Class<T> type) throws IOException {
        byte[] json = decrypt(label, sealed, opening);
        return sealed[0] == FORMAT ? Json.read(json, type) : Format1.read(json, type);
    }

    private synchronized byte[] decrypt(String label, byte[] sealed, List<KeyParameter> keys) throws IOException {
        if (sealed.length < HEADER_BYTES + TAG_BYTES || sealed[0] < 1 || sealed[0] > FORMAT) {
            throw new IOException("it is damaged, or was written by a newer muster");
        }
        try {
            byte[] nonce = Arrays.copyOfRange(sealed, 1, HEADER_BYTES);
            byte[] plain = new byte[sealed.length - HEADER_BYTES - TAG_BYTES];
            cipher.init(false, new AEADParameters(keys.get(0), TAG_BYTES * 8, nonce, label.getBytes(UTF_8)));
            cipher.doFinal(plain, cipher.processBytes(sealed, HEADER_BYTES, sealed.length - HEADER_BYTES, plain, 0));
            return plain;
        } catch (InvalidCipherTextException e) {
            if (keys.size() > 1) {
                return decrypt(label, sealed, keys.subList(1, keys.size()));
            }
            throw new IOException("it is damaged", e);
        }
    }

    public String sealText(String label, Object value) {
        return Base64.getEncoder().encodeToString(seal(label, value));
    }

    public <T> T openText(String label, String sealed, Class<T> type) throws IOException {
        try {
            return open(label, Base64.getDecoder().decode(sealed), type);
        } catch (IllegalArgumentException e) {
            throw new IOException("it is damaged", e);
        }
    }
}
