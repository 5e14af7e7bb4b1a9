package muster.steps;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.file.Path;
import java.security.KeyPair;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.Base64;
import java.util.concurrent.TimeUnit;
import muster.protocol.Message;
import muster.protocol.Task;
import muster.protocol.tls.CertificateFiles;
import muster.protocol.tls.Certificates;
import muster.protocol.util.Json;

/** One attempt of a {@code certificate} step. The coordinator is sent the public key and nothing else. */
record CertificateAction(
        Task.Action action, Path folder, SafePaths paths, FileTransport transport, long timeoutMillis) {

    /** @param story for the step's log */
    record Written(String stamp, String story) {}

    Written run() throws IOException {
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
        boolean listsOnly = files.chain().isEmpty();
        if (!listsOnly) {
            requireValidNow(files.chain());
        }
        KeyFolder keys = new KeyFolder(paths, target, action.owner(), () -> requireTime(deadline));
        keys.writeEach(files.revocationLists());
        if (listsOnly) {
            return new Written(files.stamp(), "wrote crl.pem and crl.der in " + action.path());
        }
        keys.writeTogether(files.identityWith(pair.getPrivate()));
        return new Written(files.stamp(), "wrote ca.pem, cert.pem and key.pem in " + action.path());
    }

    /** Its peers go by clocks like this one, so it would cut the node off from them. */
    private static void requireValidNow(String chain) throws IOException {
        X509Certificate own;
        try {
            own = (X509Certificate) CertificateFactory.getInstance("X.509")
                    .generateCertificate(new ByteArrayInputStream(chain.getBytes(UTF_8)));
        } catch (CertificateException e) {
            throw new IOException("the coordinator sent no certificate", e);
        }
        Instant now = Instant.now().truncatedTo(ChronoUnit.SECONDS);
        Instant from = own.getNotBefore().toInstant();
        Instant until = own.getNotAfter().toInstant();
        if (now.isBefore(from) || now.isAfter(until)) {
            throw new IOException("the new certificate is good from " + from + " until " + until
                    + ", and this node's clock says " + now
                    + ", so its files were left as they are. Set the clock right, here or on the coordinator");
        }
    }

    private static void requireTime(long deadline) throws IOException {
        if (System.nanoTime() - deadline >= 0) {
            throw new IOException("it timed out; raise the step's `timeout` if the disk is slow");
        }
    }
}
