package muster.coordinator.cli.project;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFileAttributeView;
import java.nio.file.attribute.PosixFileAttributes;
import java.util.function.Consumer;
import muster.coordinator.MusterException;
import muster.coordinator.api.Reply;
import muster.coordinator.pki.ClusterKeys;
import muster.coordinator.pki.Keyring;
import muster.coordinator.runtime.request.KeyRotation;
import muster.protocol.util.SafeFiles;

/** The key file during a rotation. It is only ever replaced whole, and holds the new key before anything depends on that. */
public record KeyFile(Project project, Path file) implements KeyRotation.Keeper {

    static final String OLD = ".old-";

    public static KeyFile of(Project project) throws IOException {
        if (project.paths().isKeyInline()) {
            throw MusterException.usage(
                    "the key is in MUSTER_KEY, which this command cannot replace. Put it in a file that will outlast"
                            + " a crash, name that with --key-file, and store its content as MUSTER_KEY afterwards");
        }
        // A link stays one.
        return new KeyFile(project, project.paths().keyFile().toRealPath());
    }

    @Override
    public Keyring read() {
        return project.keyring();
    }

    @Override
    public void write(Keyring ring) {
        write(file, ring);
    }

    @Override
    public void setAside(Keyring old, Consumer<Reply> out) {
        String id = ClusterKeys.derive(old, project.plan().cluster())
                .authority()
                .pin()
                .substring(0, 8);
        Path aside = file.resolveSibling(file.getFileName() + OLD + id);
        write(aside, old);
        out.accept(
                new Reply.Note("the old key is set aside as " + aside + "; delete it unless another cluster uses it"));
    }

    /** With the key file's owner and mode, for whoever reads it now. */
    private void write(Path target, Keyring ring) {
        try {
            GitIgnore.keepOut(target);
            PosixFileAttributes before = Files.readAttributes(file, PosixFileAttributes.class);
            Path draft = SafeFiles.draftBeside(target);
            try (FileChannel channel = FileChannel.open(draft, StandardOpenOption.WRITE)) {
                SafeFiles.writeFully(channel, (ring.text() + "\n").getBytes(UTF_8));
                PosixFileAttributeView view = Files.getFileAttributeView(draft, PosixFileAttributeView.class);
                view.setOwner(before.owner());
                view.setGroup(before.group());
                view.setPermissions(before.permissions());
                channel.force(true);
                SafeFiles.replace(draft, target);
            } finally {
                Files.deleteIfExists(draft);
            }
        } catch (IOException e) {
            throw cannotWrite(e);
        }
    }

    private MusterException cannotWrite(IOException e) {
        return MusterException.usage(
                "cannot replace the key " + file + ": " + SafeFiles.describe(e)
                        + ". It is as it was. Run this as its owner, or copy it to a folder that you can write and name that with --key-file");
    }
}
