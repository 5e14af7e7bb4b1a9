package muster.protocol.util;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.ErrorReportConfiguration;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.core.StreamWriteConstraints;
import com.fasterxml.jackson.core.io.ContentReference;
import com.fasterxml.jackson.core.io.IOContext;
import com.fasterxml.jackson.core.json.ByteSourceJsonBootstrapper;
import com.fasterxml.jackson.core.util.BufferRecycler;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;

/** The one place that decodes the files that users write, however their editor saved them. */
public final class TextFiles {
    public static final int MAX_BYTES = 8 << 20;

    private TextFiles() {}

    public static String read(Path file) throws IOException {
        if (Files.isDirectory(file)) {
            throw new IOException(file + ": is a folder, not a file");
        }
        try (InputStream in = Files.newInputStream(file)) {
            return read(in, file.toString());
        }
    }

    /** Honours a byte-order mark, recognises UTF-16 without one, and turns every line end into LF. */
    public static String read(InputStream in, String name) throws IOException {
        byte[] bytes = in.readNBytes(MAX_BYTES + 1);
        if (bytes.length > MAX_BYTES) {
            throw new IOException(name + ": larger than the limit of 8 MiB");
        }
        CharBuffer out = CharBuffer.allocate(bytes.length);
        boolean invalid = charsetOf(bytes)
                .newDecoder()
                .decode(ByteBuffer.wrap(bytes), out, true)
                .isError();
        String text = out.flip().toString().replace("\r\n", "\n").replace('\r', '\n');
        if (invalid) {
            long line = text.chars().filter(c -> c == '\n').count() + 1;
            throw new IOException(name + ":" + line + ": this line is not valid UTF-8; save the file as UTF-8");
        }
        return text.replaceFirst("^\\uFEFF+", "");
    }

    /** Jackson looks at the first four bytes, so a shorter file is filled up with blanks. */
    private static Charset charsetOf(byte[] bytes) throws IOException {
        byte[] start = "    ".getBytes(UTF_8);
        System.arraycopy(bytes, 0, start, 0, Math.min(bytes.length, start.length));
        IOContext context = new IOContext(
                StreamReadConstraints.defaults(),
                StreamWriteConstraints.defaults(),
                ErrorReportConfiguration.defaults(),
                new BufferRecycler(),
                ContentReference.unknown(),
                false);
        return Charset.forName(new ByteSourceJsonBootstrapper(context, start, 0, start.length)
                .detectEncoding()
                .getJavaName());
    }
}
