package muster.coordinator.boot;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.stream.Stream;
import muster.coordinator.boot.NodeScripts.Word;
import muster.protocol.AgentConfig;
import muster.protocol.util.Durations;
import muster.protocol.util.Text;
import muster.protocol.util.Threads;
import muster.steps.Cancellation;
import org.jspecify.annotations.Nullable;

/**
 * Puts the agent on one machine, over one connection of the system's {@code ssh}. All that is sent goes by standard input.
 *
 * @param options for {@code ssh}, which come before Muster's own and so overrule them
 * @param pins by which a config is known as this cluster's
 */
public record SshInstall(
        String user,
        List<String> options,
        List<String> pins,
        boolean reconfigure,
        Duration limit,
        AgentArchives archives) {
    /** Any login shell passes this on. */
    private static final String AS_ROOT = "sh -c 'test \"$(id -u)\" = 0 && exec sh -s; exec sudo -n sh -s'";

    private static final int KEPT_BYTES = 4_096;

    /** What it took. */
    public enum Done {
        INSTALLED,
        RECONFIGURED,
        STARTED,
        PRESENT
    }

    /** The exception says why not, and what to do. */
    @SuppressWarnings("FutureReturnValueIgnored")
    public Done run(String host, AgentConfig config, Consumer<String> progress) throws IOException {
        Process ssh = start(host);
        CompletableFuture<String> errors =
                CompletableFuture.supplyAsync(() -> endOf(ssh.getErrorStream()), work -> Threads.start("ssh", work));
        CompletableFuture<Boolean> late =
                new CompletableFuture<Boolean>().completeOnTimeout(true, limit.toMillis(), TimeUnit.MILLISECONDS);
        late.thenRun(ssh::destroyForcibly);
        try {
            Optional<Done> done = converse(ssh, config, progress);
            if (done.isPresent()) {
                return done.get();
            }
            throw new IOException(
                    late.isDone()
                            ? "it timed out after " + Durations.format(limit.toMillis())
                                    + "; raise --timeout if the link is slow"
                            : explain(
                                    host,
                                    errors.completeOnTimeout("", 5, TimeUnit.SECONDS)
                                            .join()));
        } finally {
            late.cancel(false);
            ssh.destroy();
        }
    }

    private Process start(String host) throws IOException {
        List<String> command = new ArrayList<>(List.of("ssh"));
        command.addAll(options);
        // Several run at once, so none may ask a question.
        command.addAll(
                List.of("-T", "-o", "BatchMode=yes", "-o", "ConnectTimeout=30", "-l", user, "--", host, AS_ROOT));
        try {
            return new ProcessBuilder(command).start();
        } catch (IOException e) {
            throw new IOException("cannot run ssh; install OpenSSH's client", e);
        }
    }

    /** Empty if the connection ended first. A login's own chatter is passed over. */
    private Optional<Done> converse(Process ssh, AgentConfig config, Consumer<String> progress) throws IOException {
        BufferedReader in = ssh.inputReader(UTF_8);
        OutputStream out = ssh.getOutputStream();
        AgentArchive archive = null;
        write(out, "printf '\\nmuster: machine %s\\n' \"$(uname -m)\"\n", null);
        for (Word word = next(in); word != null; word = next(in)) {
            if (word.kind() == Word.Kind.MACHINE && archive == null) {
                archive = archiveFor(word.text(), progress);
                // One command, so that the shell has read all of it before the archive follows.
                write(out, "{\n" + NodeScripts.install(archive, config, pins, reconfigure) + "exit\n}\n", null);
            } else if (word.kind() == Word.Kind.SEND && archive != null) {
                progress.accept("sending the agent (" + archive.megabytes() + ")");
                write(out, "", archive.file());
            } else if (word.kind() == Word.Kind.DIFFERS) {
                progress.accept(
                        "warning: it keeps its config, which is not the one that these options give; --reconfigure replaces it");
            } else if (word.kind() == Word.Kind.DONE) {
                String did = word.text();
                return Stream.of(Done.values())
                        .filter(done -> Text.lower(done).equals(did))
                        .findFirst();
            } else {
                throw new IOException(word.text());
            }
        }
        return Optional.empty();
    }

    private AgentArchive archiveFor(String machine, Consumer<String> progress) throws IOException {
        CompletableFuture<AgentArchive> archive = archives.forMachine(machine);
        try {
            if (!new Cancellation().await(archive, 3_000)) {
                progress.accept("building its agent, for " + machine);
            }
            return archive.join();
        } catch (CompletionException e) {
            throw new IOException(AgentArchives.reasonIn(e), e);
        }
    }

    private static @Nullable Word next(BufferedReader in) {
        try {
            return in.lines()
                    .flatMap(line -> Word.parse(line).stream())
                    .findFirst()
                    .orElse(null);
        } catch (UncheckedIOException e) {
            return null;
        }
    }

    private static void write(OutputStream out, String text, @Nullable Path file) {
        try {
            out.write(text.getBytes(UTF_8));
            if (file != null) {
                Files.copy(file, out);
            }
            out.flush();
        } catch (IOException ignored) {
            // It has ended, and what it printed says why.
        }
    }

    private static String endOf(InputStream errors) {
        String kept = "";
        try {
            for (byte[] piece = errors.readNBytes(KEPT_BYTES);
                    piece.length > 0;
                    piece = errors.readNBytes(KEPT_BYTES)) {
                kept = kept.substring(Math.max(0, kept.length() - KEPT_BYTES)) + Text.fromBytes(piece);
            }
        } catch (IOException ignored) {
            // What has come will do.
        }
        return kept;
    }

    private String explain(String host, String errors) {
        List<String> lines = errors.lines()
                .map(String::strip)
                .filter(line -> !line.isEmpty())
                .toList();
        String said = Text.printable(Text.shorten(
                String.join(" ", lines.subList(Math.max(0, lines.size() - 2), lines.size())), 400));
        String login = "`ssh " + user + "@" + host + "`";
        if (errors.contains("IDENTIFICATION HAS CHANGED")) {
            return "its host key has changed. If the machine was replaced, run `ssh-keygen -R " + host + "`, and then "
                    + login + " once";
        }
        if (errors.contains("Host key verification failed")) {
            return "its host key, or a jump host's, is not known. Run " + login
                    + " once to check it, or add --ssh-option StrictHostKeyChecking=accept-new";
        }
        if (said.contains("Could not resolve hostname")) {
            return said + ". Give the node an address in the node list, or a Host entry in your ssh config";
        }
        if (said.contains("sudo")) {
            return said + ". Use --ssh root, or a user whom sudo asks for no password";
        }
        return (said.isEmpty() ? "the connection ended" : said.replaceFirst("\\.$", "")) + ". Check that " + login
                + " works and asks no question";
    }
}
