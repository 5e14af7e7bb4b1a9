package muster.protocol.util;

import java.io.IOException;
import java.io.InputStream;
import java.lang.ref.Reference;
import java.lang.ref.WeakReference;
import java.util.Arrays;
import java.util.Queue;
import java.util.concurrent.ArrayBlockingQueue;

/** Arrays for the pieces of files. Full ones are used again, since a new one for each would keep an agent's small heap collecting. */
public final class Pieces {
    public static final int BYTES = 256 << 10;

    private static final Queue<Reference<byte[]>> SPARE = new ArrayBlockingQueue<>(32);

    private Pieces() {}

    /** It may hold another file's bytes, so the caller must fill all of it. */
    public static byte[] take(int length) {
        while (length == BYTES) {
            Reference<byte[]> spare = SPARE.poll();
            if (spare == null) {
                break;
            }
            byte[] piece = spare.get();
            if (piece != null) {
                return piece;
            }
        }
        return new byte[length];
    }

    /** At most once, by its last user. Leaving it out does no harm. */
    public static void recycle(byte[] piece) {
        if (piece.length == BYTES) {
            SPARE.offer(new WeakReference<>(piece));
        }
    }

    /** Shorter than asked for only at the end of the input. */
    public static byte[] read(InputStream in, int length) throws IOException {
        byte[] piece = take(length);
        int read = in.readNBytes(piece, 0, length);
        return read == length ? piece : Arrays.copyOf(piece, read);
    }
}
