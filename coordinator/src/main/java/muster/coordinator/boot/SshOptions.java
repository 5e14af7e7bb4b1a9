package muster.coordinator.boot;

import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import muster.coordinator.plan.Listing;
import muster.protocol.Endpoint;
import org.jspecify.annotations.Nullable;

/**
 * How the system's {@code ssh} reaches listed machines.
 *
 * @param settings each as {@code ssh -o} takes it
 * @param byName it is given each node's name, and not its address
 */
public record SshOptions(String user, @Nullable Path config, List<String> settings, boolean byName) {
    public String hostOf(Listing node) {
        Endpoint target = node.target();
        return byName || target == null ? node.name() : target.host();
    }

    /** For {@code ssh} itself. */
    public List<String> words() {
        return spelt("-F", "-o").toList();
    }

    public List<String> command(Listing node, String remote) {
        return SshLogin.command(user, hostOf(node), words(), "-T", remote);
    }

    /** For {@code muster install}. */
    public List<String> asArguments() {
        return Stream.concat(
                        byName ? Stream.of("--ssh", user, "--by-name") : Stream.of("--ssh", user),
                        spelt("--ssh-config", "--ssh-option"))
                .toList();
    }

    private Stream<String> spelt(String forConfig, String forSetting) {
        return Stream.concat(
                Stream.ofNullable(config)
                        .flatMap(file ->
                                Stream.of(forConfig, file.toAbsolutePath().toString())),
                settings.stream().flatMap(setting -> Stream.of(forSetting, setting)));
    }
}
