package muster.agent.member;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import muster.agent.journal.Change;
import muster.agent.journal.Journal;
import muster.protocol.AgentConfig;
import muster.protocol.tls.Certificates;
import muster.protocol.tls.Credential;
import org.jspecify.annotations.Nullable;

/** The node's own key, and the name and certificates that a coordinator gave it. */
final class Credentials {
    private final AgentConfig config;
    private final Journal journal;
    private final Host host;
    private volatile Credential current;

    Credentials(AgentConfig config, Journal journal, Host host) throws IOException {
        this.config = config;
        this.journal = journal;
        this.host = host;
        Change.Born born = journal.born().orElse(null);
        if (born != null && born.caPin().equals(config.caPin())) {
            current = Credential.decode(
                    born.key(), journal.named().map(Change.Named::certificates).orElse(born.certificates()));
        } else if (born != null && journal.isMember() && journal.leaveReport().isEmpty()) {
            throw new IOException(
                    "this node is a member of the cluster '" + born.cluster() + "', and its config is for another"
                            + " cluster or key. Run `muster-agent leave` first, or restore the config");
        } else {
            current = newborn(null);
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
        current = newborn(pass);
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

    private Credential newborn(@Nullable String pass) throws IOException {
        Credential fresh = host.newCredential();
        journal.restart(new Change.Born(
                config.cluster(), config.caPin(), fresh.encodedKey(), Certificates.encode(fresh.chain()), pass));
        return fresh;
    }
}
