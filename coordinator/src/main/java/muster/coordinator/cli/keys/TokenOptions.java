package muster.coordinator.cli.keys;

import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import muster.coordinator.boot.UserData;
import muster.coordinator.cli.Muster;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** What goes into an agent's config, besides its name and role. */
public final class TokenOptions {
    @Option(
            names = "--listen",
            paramLabel = "ADDR",
            description = "Where the agent listens (default :7423, or nowhere with --coordinator).")
    @Nullable
    public String listen;

    @Option(
            names = "--coordinator",
            split = ",",
            paramLabel = "ADDRS",
            description = "Coordinators for the agent to dial (default port 7424).")
    public List<String> coordinators = new ArrayList<>();

    @Option(
            names = "--token-name",
            paramLabel = "NAME",
            description = "What `muster revoke` knows the token by (default: default).")
    public String tokenName = "default";

    @Option(
            names = "--expires",
            paramLabel = "TIME",
            description = "When the token stops enrolling new nodes, such as 2030-01-31.")
    @Nullable
    public String expires;

    public void warnIfExpired() {
        if (expires != null && UserData.expiry(expires) < Instant.now().getEpochSecond()) {
            Muster.ERR.print("warning: --expires is in the past, so no node can enrol with this");
        }
    }
}
