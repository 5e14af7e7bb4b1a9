package muster.coordinator.pki;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import muster.coordinator.MusterException;
import muster.protocol.tls.Certificates;
import muster.protocol.tls.Credential;
import muster.protocol.tls.Identity;
import muster.protocol.tls.Tls;
import muster.protocol.util.Json;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.TextFiles;

/** A file that lets its holder inspect a cluster through a server, and no more. */
public record ViewerCredential(int version, String cluster, String caPin, String key, List<String> certificates) {
    public static final int VERSION = 1;

    public static ViewerCredential issue(ClusterKeys keys, String name, Duration lifetime) {
        Instant now = Instant.now();
        Credential credential = keys.authority()
                .credential(Identity.Kind.VIEWER, name, now.minus(Authority.CLOCK_TOLERANCE), now.plus(lifetime));
        return new ViewerCredential(
                VERSION,
                keys.cluster(),
                keys.authority().pin(),
                credential.encodedKey(),
                Certificates.encode(credential.chain()));
    }

    public static Tls load(Path file) {
        try {
            ViewerCredential viewer = Json.read(TextFiles.read(file), ViewerCredential.class);
            if (viewer.version() > VERSION) {
                throw new IOException("it is from a newer muster");
            }
            Credential credential = Credential.decode(viewer.key(), viewer.certificates());
            Instant expiry = credential.chain().get(0).getNotAfter().toInstant();
            if (expiry.isBefore(Instant.now())) {
                throw MusterException.refused(
                        "the credential " + file + " expired at " + expiry + ". Get a new one from `muster viewer`");
            }
            return new Tls(() -> credential, viewer.caPin());
        } catch (IOException e) {
            throw MusterException.usage("cannot use the credential " + file + ": " + SafeFiles.describe(e)
                    + ". Make one with `muster viewer`");
        }
    }
}
