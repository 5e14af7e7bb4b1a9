package muster.coordinator.model;

import java.io.IOException;
import java.util.List;
import muster.protocol.Task;
import muster.protocol.util.Json;
import org.jspecify.annotations.Nullable;

/**
 * What the engine has decided that one node's certificate says.
 *
 * @param names DNS names and IP addresses
 * @param terms a digest of the step's inputs
 * @param issuers as {@link Authorities#digestWith} gives it
 * @param serial in hex. The engine chooses it, so that no node has a say in what is revoked.
 * @param revoked the serials for its authority's revocation list
 * @param kept the stamp of a certificate that stays, when only that list is to be written
 */
public record CertificateOrder(
        String authority,
        String commonName,
        List<String> organizations,
        List<String> names,
        long lifetimeMillis,
        String terms,
        String issuers,
        Authorities authorities,
        String serial,
        List<String> revoked,
        @Nullable CertificateStamp kept) {

    public static CertificateOrder in(Task task) {
        try {
            return Json.read(task.action().text(), CertificateOrder.class);
        } catch (IOException e) {
            throw new IllegalArgumentException("not a certificate's task", e);
        }
    }

    /** A certificate's times are whole seconds. */
    public CertificateStamp stampAt(long now, String keyDigest) {
        long expires = (now + lifetimeMillis + 999) / 1_000 * 1_000;
        String list = CertificateStamp.digestOfList(revoked);
        return kept != null
                ? new CertificateStamp(
                        authority, kept.serial(), kept.renewAt(), kept.expires(), kept.terms(), kept.issuers(), list)
                : new CertificateStamp(
                        authority, keyDigest, expires - lifetimeMillis / 3, expires, terms, issuers, list);
    }
}
