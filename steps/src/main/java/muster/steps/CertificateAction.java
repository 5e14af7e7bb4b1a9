package muster.steps;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Path;
import java.security.KeyPair;
import java.util.Base64;
import java.util.List;
import java.util.concurrent.TimeUnit;
import muster.protocol.Message;
import muster.protocol.Task;
import muster.protocol.tls.CertificateFiles;
import muster.protocol.tls.Certificates;
import muster.protocol.util.Digests;
import muster.protocol.util.Json;

/** One attempt of a {@code certificate} step. The coordinator is sent the public key and nothing else. */
record CertificateAction(
        Task.Action action, Path folder, SafePaths paths, FileTransport transport, long timeoutMillis) {

    /** Returns the coordinator's stamp. */
    String run() throws IOException {
        long deadline = System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(timeoutMillis);
        Path target = UserPaths.resolve(folder, action.path(), Ownership.userIn(action.owner()));
        KeyPair pair = Certificates.newKeyPair();
        String publicKey = Base64.getEncoder().encodeToString(pair.getPublic().getEncoded());
        Message.FileReply reply = transport
                .ask(Message.FileRequest.Verb.CERTIFY, "", 0, 0, publicKey)
                .await(timeoutMillis);
        if (reply.error() != null) {
            throw new IOException(reply.error());
        }
        CertificateFiles files = Json.read(reply.data(), CertificateFiles.class);
        for (CertificateFiles.File file : files.with(pair.getPrivate())) {
            byte[] content = file.text().getBytes(UTF_8);
            Task.Action write = new Task.Action(Task.Kind.WRITE, "", List.of(), "", file.mode(), action.owner());
            new Destination(paths, write, () -> requireTime(deadline), warning -> {})
                    .place(
                            target.resolve(file.name()),
                            new Destination.Source(
                                    content.length, Digests.hex(content), false, draft -> draft.write(content)));
        }
        return files.stamp();
    }

    private static void requireTime(long deadline) throws IOException {
        if (System.nanoTime() - deadline >= 0) {
            throw new IOException("it timed out; raise the step's `timeout` if the disk is slow");
        }
    }
}
