package muster.steps;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.TimeUnit;
import muster.protocol.Message;
import muster.protocol.Message.FileRequest.Verb;
import muster.protocol.util.Pieces;

/** Moves one step's bytes in either direction, with enough pieces under way that the link does not wait for replies. */
final class Exchange {
    private static final int WINDOW_BYTES = 8 * Pieces.BYTES;

    private record Asked(FileTransport.Receipt receipt, int length) {}

    @SuppressWarnings("ArrayRecordComponent")
    private record Put(FileTransport.Receipt receipt, byte[] piece) {}

    private final FileTransport transport;
    private final long deadlineNanos;
    private final Deque<Message.FileEntry> wanted = new ArrayDeque<>();
    private final Deque<Asked> asked = new ArrayDeque<>();
    private long nextOffset;
    private long askedBytes;

    Exchange(FileTransport transport, long deadlineNanos) {
        this.transport = transport;
        this.deadlineNanos = deadlineNanos;
    }

    List<Message.FileEntry> list() throws IOException {
        return await(transport.ask(Verb.LIST, "", 0, 0, "")).entries();
    }

    /** Files must be downloaded in the order in which they were wanted. */
    void want(Message.FileEntry entry) {
        if (entry.size() > 0) {
            wanted.add(entry);
            askAhead();
        }
    }

    /** A source that has changed meanwhile is caught by its checksum. */
    void download(Message.FileEntry entry, OutputStream draft) throws IOException {
        for (long left = entry.size(); left > 0; ) {
            Asked next = asked.remove();
            byte[] piece = await(next.receipt()).data();
            left -= next.length();
            askedBytes -= next.length();
            askAhead();
            draft.write(piece);
            Pieces.recycle(piece);
        }
    }

    /** To the end of the input, wherever that turns out to be. */
    void upload(InputStream in, long expectedSize, boolean executable) throws IOException {
        Deque<Put> unanswered = new ArrayDeque<>();
        long offset = 0;
        try (Checksum sum = Checksum.forAbout(expectedSize)) {
            for (boolean more = true; more; ) {
                byte[] piece = Pieces.read(in, Pieces.BYTES);
                more = piece.length == Pieces.BYTES;
                unanswered.add(new Put(transport.put(offset, piece), piece));
                sum.update(piece, 0, piece.length);
                offset += piece.length;
                while (unanswered.size() >= (more ? WINDOW_BYTES / Pieces.BYTES : 1)) {
                    Put oldest = unanswered.remove();
                    await(oldest.receipt());
                    Pieces.recycle(oldest.piece());
                }
            }
            await(transport.ask(Verb.FINISH, "", offset, executable ? 1 : 0, sum.hex()));
        }
    }

    private void askAhead() {
        while (!wanted.isEmpty() && askedBytes < WINDOW_BYTES) {
            Message.FileEntry entry = wanted.element();
            int length = (int) Math.min(Pieces.BYTES, entry.size() - nextOffset);
            // One byte more shows a source that has grown.
            int most = Math.min(Pieces.BYTES, length + 1);
            asked.add(new Asked(transport.ask(Verb.GET, entry.name(), nextOffset, most, ""), most));
            askedBytes += most;
            nextOffset += length;
            if (nextOffset == entry.size()) {
                wanted.remove();
                nextOffset = 0;
            }
        }
    }

    private Message.FileReply await(FileTransport.Receipt receipt) throws IOException {
        Message.FileReply reply = receipt.await(TimeUnit.NANOSECONDS.toMillis(deadlineNanos - System.nanoTime()));
        if (reply.error() != null) {
            throw new IOException(reply.error());
        }
        return reply;
    }
}
