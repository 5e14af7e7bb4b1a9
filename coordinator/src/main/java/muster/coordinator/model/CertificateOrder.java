package muster.coordinator.model;

import java.io.IOException;
import java.util.List;
import muster.protocol.Task;
import muster.protocol.util.Json;

/**
 * What the engine has decided that one node's certificate says.
 *
 * @param names DNS names and IP addresses
 * @param terms a digest of the step's inputs
 * @param issuers as in {@link Keying}
 */
public record CertificateOrder(
        String authority, String commonName, List<String> names, long lifetimeMillis, String terms, String issuers) {

    public static CertificateOrder in(Task task) {
        try {
            return Json.read(task.action().text(), CertificateOrder.class);
        } catch (IOException e) {
            throw new IllegalArgumentException("not a certificate's task", e);
        }
    }

    /** A certificate's times are whole seconds. */
    public CertificateStamp stampAt(long now, String serial) {
        long expires = (now + lifetimeMillis + 999) / 1_000 * 1_000;
        return new CertificateStamp(authority, serial, expires - lifetimeMillis / 3, expires, terms, issuers);
    }
}
