package muster.coordinator.boot;

import java.io.IOException;
import java.time.Duration;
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
import muster.steps.Cancellation;

/**
 * Puts the agent on one machine, through the system's {@code ssh}. All that is sent goes by standard input.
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
        CompletableFuture<Boolean> late =
                new CompletableFuture<Boolean>().completeOnTimeout(true, limit.toMillis(), TimeUnit.MILLISECONDS);
        try (SshLogin ssh = new SshLogin(user, host, options)) {
            late.thenRun(ssh::close);
            Optional<Done> done = converse(ssh, config, progress);
            if (done.isPresent()) {
                return done.get();
            }
            throw new IOException(
                    late.isDone()
                            ? "it timed out after " + Durations.format(limit.toMillis())
                                    + "; raise --timeout if the link is slow" + ssh.lastWords()
                            : ssh.whyEnded());
        } finally {
            late.cancel(false);
        }
    }

    /** Empty if the connection ended first. */
    private Optional<Done> converse(SshLogin ssh, AgentConfig config, Consumer<String> progress) throws IOException {
        AgentArchive archive = null;
        boolean hasTerminal = false;
        ssh.sendScript(NodeScripts.become());
        for (Word word = ssh.next().orElse(null);
                word != null;
                word = ssh.next().orElse(null)) {
            if (word.kind() == Word.Kind.TERMINAL && !hasTerminal) {
                hasTerminal = true;
                ssh.addTerminal(NodeScripts.becomeAtTerminal(word.text()));
            } else if (word.kind() == Word.Kind.MACHINE && archive == null) {
                archive = archiveFor(word.text(), progress);
                ssh.sendScript(NodeScripts.install(archive, config, pins, reconfigure));
            } else if (word.kind() == Word.Kind.SEND && archive != null) {
                progress.accept("sending the agent (" + archive.megabytes() + ")");
                ssh.sendFile(archive.file());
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
}
