package muster.coordinator.cli.keys;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.project.GitIgnore;
import muster.coordinator.cli.project.Project;
import muster.coordinator.pki.MasterKey;
import muster.protocol.util.SafeFiles;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        description = "Print a new key.",
        footer = {"  muster keygen --write", "  export MUSTER_KEY=$(muster keygen)"})
public final class KeygenCommand extends Subcommand {
    @Option(names = "--write", description = "Write it to the key file, readable by you alone. Never replaces one.")
    boolean write;

    @Override
    public Exit run(Project project) throws IOException {
        if (write) {
            writeKey(project.paths().keyFile());
            Muster.ERR.print("Wrote " + project.paths().keyFile()
                    + ". Keep it secret, and keep a copy: nothing else can reach this cluster's nodes.");
        } else {
            Muster.OUT.print(MasterKey.generate());
        }
        return Exit.DONE;
    }

    public static void writeKey(Path file) throws IOException {
        GitIgnore.keepOut(file);
        try (FileChannel channel =
                SafeFiles.openPrivate(file, StandardOpenOption.CREATE_NEW, StandardOpenOption.WRITE)) {
            SafeFiles.writeFully(channel, (MasterKey.generate() + "\n").getBytes(UTF_8));
            channel.force(true);
        } catch (FileAlreadyExistsException e) {
            throw MusterException.refused(file + " exists, and a cluster may depend on it. Move it away first");
        }
    }
}
