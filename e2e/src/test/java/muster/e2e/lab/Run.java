package muster.e2e.lab;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.regex.Pattern;
import muster.protocol.util.Text;
import muster.protocol.util.Threads;

/** A process that a test started, with all that it has printed. */
public final class Run implements AutoCloseable {
    private final Process process;
    private final String command;
    private final ByteArrayOutputStream out = new ByteArrayOutputStream();
    private final ByteArrayOutputStream err = new ByteArrayOutputStream();
    private final List<Thread> readers;

    public Run(ProcessBuilder builder, String input) {
        command = String.join(" ", builder.command());
        try {
            process = builder.start();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        readers = List.of(copy(process.getInputStream(), out), copy(process.getErrorStream(), err));
        Threads.start("input", () -> {
            try (OutputStream in = process.getOutputStream()) {
                in.write(input.getBytes(UTF_8));
            } catch (IOException ignored) {
                // It did not want its input.
            }
        });
    }

    /** Runs to the end. */
    public static Run of(String... command) {
        return new Run(new ProcessBuilder(command), "").ended();
    }

    public Run ended() {
        return ended(Wait.LIMIT.multipliedBy(2));
    }

    public Run ended(Duration limit) {
        try {
            if (!process.waitFor(limit.toSeconds(), TimeUnit.SECONDS)) {
                close();
                throw new AssertionError("it did not end: " + this);
            }
            for (Thread reader : readers) {
                reader.join(Wait.LIMIT.toMillis());
            }
            return this;
        } catch (InterruptedException e) {
            close();
            throw new AssertionError("interrupted: " + this, e);
        }
    }

    public int code() {
        return ended().process.exitValue();
    }

    public Run exits(int expected) {
        assertThat(code()).as("the exit code of %s", this).isEqualTo(expected);
        return this;
    }

    public Run ok() {
        return exits(0);
    }

    public String out() {
        return Text.fromBytes(out.toByteArray());
    }

    public String err() {
        return Text.fromBytes(err.toByteArray());
    }

    public String all() {
        return err() + out();
    }

    public Run awaitOutput(String text) {
        try {
            Wait.until(text, () -> all().contains(text) || !isAlive());
        } catch (RuntimeException e) {
            throw new AssertionError("never printed '" + text + "': " + this, e);
        }
        assertThat(all().contains(text) ? all() : ended().all()).contains(text);
        return this;
    }

    /** The rest of the line. */
    public String awaitAfter(String text) {
        Pattern line = Pattern.compile(Pattern.quote(text) + "(.*)\n");
        awaitOutput(text);
        Wait.until("the end of the line", () -> line.matcher(all()).find());
        return line.matcher(all()).results().findFirst().orElseThrow().group(1);
    }

    public boolean isAlive() {
        return process.isAlive();
    }

    public ProcessHandle handle() {
        return process.toHandle();
    }

    /** SIGKILL, to this process alone. */
    public void kill() {
        handle().destroyForcibly();
        ended();
    }

    public void terminate() {
        handle().destroy();
        ended();
    }

    public void signal(String name) {
        Daemons.signal(process.pid(), name);
    }

    @Override
    public void close() {
        // The id of one that ended long ago may be another's by now, and onExit would wait for that.
        if (!process.isAlive()) {
            return;
        }
        List<ProcessHandle> tree = process.descendants().toList();
        handle().destroyForcibly();
        tree.forEach(ProcessHandle::destroyForcibly);
        process.onExit().join();
    }

    @Override
    public String toString() {
        String printed = all();
        return command + "\n" + printed.substring(Math.max(0, printed.length() - 6_000));
    }

    private static Thread copy(InputStream from, ByteArrayOutputStream to) {
        return Threads.start("output", () -> {
            try (from) {
                from.transferTo(to);
            } catch (IOException ignored) {
                // It ended.
            }
        });
    }
}
