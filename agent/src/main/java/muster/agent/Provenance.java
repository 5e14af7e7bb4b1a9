package muster.agent;

import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import java.util.function.Consumer;
import muster.agent.host.Machine;
import muster.agent.journal.Journal;
import muster.agent.journal.JournalFile;
import muster.protocol.AgentConfig;
import muster.protocol.util.Json;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;

/** Whose the state folder is. A machine that has booted from a copy of a member's disk must never speak for that member. */
record Provenance(Path state) {
    private static final String ASIDE = "journal.of-original.";

    /** Sets the journal aside if it is another machine's, and notes this one as the folder's owner. */
    void claim(AgentConfig config, Consumer<String> log) throws IOException {
        Machine here = Machine.here(config);
        Optional<Machine> noted = noted();
        Optional<String> difference = noted.flatMap(here::differenceFrom);
        if (difference.isPresent() && Files.exists(journal())) {
            Path aside = state.resolve(ASIDE + System.currentTimeMillis());
            SafeFiles.replace(journal(), aside);
            log.accept("this machine is a copy of another: " + Text.printable(difference.get())
                    + ". It starts blank. If it is the original, stop the agent with SIGKILL, and move " + aside
                    + " back to " + journal());
        }
        Machine next = difference.isPresent() ? here : noted.map(here::over).orElse(here);
        if (Files.notExists(file()) || !noted.equals(Optional.of(next))) {
            try {
                SafeFiles.write(file(), Json.bytes(next));
            } catch (IOException e) {
                // A full disk must not keep a member's agent from running.
                if (difference.isPresent()) {
                    throw e;
                }
            }
        }
    }

    /** Whether the disk came from another machine, so that the daemons on it may be that machine's. */
    boolean wasCopied() throws IOException {
        try (DirectoryStream<Path> journals = Files.newDirectoryStream(state, ASIDE + "*")) {
            return journals.iterator().hasNext();
        }
    }

    /** Cloud-init may have given a copy its own config since the agent started. */
    boolean isAnothersBy(AgentConfig config) {
        try {
            return noted().flatMap(Machine.here(config)::differenceFrom).isPresent();
        } catch (IOException e) {
            return false;
        }
    }

    /** Where no agent has noted the machine yet, the journal still has its name. */
    private Optional<Machine> noted() throws IOException {
        if (Files.exists(file())) {
            try {
                return Optional.of(Json.read(Files.readAllBytes(file()), Machine.class));
            } catch (IOException ignored) {
                // As good as none.
            }
        }
        return Journal.read(JournalFile.at(journal())).named().map(named -> new Machine(named.name(), "", "", "", ""));
    }

    private Path file() {
        return state.resolve("machine");
    }

    private Path journal() {
        return state.resolve("journal");
    }
}
