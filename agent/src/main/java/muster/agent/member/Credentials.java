package muster.agent.member;

import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import muster.agent.journal.Change;
import muster.agent.journal.Journal;
import muster.protocol.AgentConfig;
import muster.protocol.tls.Anchors;
import muster.protocol.tls.Certificates;
import muster.protocol.tls.Credential;
import org.jspecify.annotations.Nullable;

/** The node's own key, the name and certificates that a coordinator gave it, and the authorities that it believes. */
final class Credentials {
    private final AgentConfig config;
    private final Journal journal;
    private final Host host;
    private volatile Credential current;
    private volatile Anchors anchors;

    Credentials(AgentConfig config, Journal journal, Host host) throws IOException {
        this.config = config;
        this.journal = journal;
        this.host = host;
        Change.Born born = journal.born().orElse(null);
        anchors = new Anchors(List.of(config.caPin()), true);
        if (born != null && pinsEverOf(born).contains(config.caPin())) {
            anchors = new Anchors(
                    born.trust() == null ? List.of(born.caPin()) : born.trust().pins(), true);
            current = Credential.decode(
                    born.key(), journal.named().map(Change.Named::certificates).orElse(born.certificates()));
        } else if (born != null && journal.isMember() && journal.leaveReport().isEmpty()) {
            throw new IOException(
                    "this node is a member of the cluster '" + born.cluster() + "', and its config is for another"
                            + " cluster or key. Run `muster-agent leave` first, or restore the config");
        } else {
            current = newborn(config.caPin(), null, null);
        }
    }

    Credential current() {
        return current;
    }

    String name() {
        return journal.named()
                .map(Change.Named::name)
                .orElseGet(() -> config.node() == null ? host.name() : config.node());
    }

    /** With a new key, and an empty journal. */
    void startAfresh(@Nullable String pass) throws IOException {
        Change.Born born = journal.born().orElseThrow();
        current = newborn(born.caPin(), pass, born.trust());
    }

    Anchors anchors() {
        return anchors;
    }

    void trust(List<String> pins) throws IOException {
        Change.Born born = journal.born().orElseThrow();
        List<String> earlier =
                pinsEverOf(born).stream().filter(pin -> !pins.contains(pin)).toList();
        // Older lines hold copies that an earlier key would open.
        journal.recordAndCompact(born.trusting(new Change.Born.Trust(pins, earlier)));
        anchors = new Anchors(pins, true);
    }

    /**
     * @param certificates empty to keep those that it has
     * @param alongside what to record in the same write
     */
    void adopt(String name, List<String> certificates, List<Change> alongside) throws IOException {
        List<Change> changes = new ArrayList<>(alongside);
        Credential renewed = current;
        if (!certificates.isEmpty()) {
            renewed = new Credential(current.key(), Certificates.decode(certificates));
            changes.add(new Change.Named(name, certificates));
        }
        if (!changes.isEmpty()) {
            journal.record(changes.toArray(Change[]::new));
        }
        current = renewed;
    }

    private static Set<String> pinsEverOf(Change.Born born) {
        Set<String> pins = new LinkedHashSet<>(List.of(born.caPin()));
        if (born.trust() != null) {
            pins.addAll(born.trust().earlier());
            pins.addAll(born.trust().pins());
        }
        return pins;
    }

    private Credential newborn(String caPin, @Nullable String pass, Change.Born.@Nullable Trust trust)
            throws IOException {
        Credential fresh = host.newCredential();
        journal.restart(new Change.Born(
                config.cluster(), caPin, fresh.encodedKey(), Certificates.encode(fresh.chain()), pass, trust));
        return fresh;
    }
}
