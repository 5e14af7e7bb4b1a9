package muster.coordinator.cli;

import java.io.IOException;
import java.nio.file.Files;
import java.time.Duration;
import java.util.Optional;
import muster.coordinator.MusterException;
import muster.coordinator.api.Service;
import muster.coordinator.pki.ClusterKeys;
import muster.coordinator.pki.MasterKey;
import muster.coordinator.plan.Plan;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.TextFiles;
import org.jspecify.annotations.Nullable;

/** What a command works on: the plan, key, nodes and store that its options point to. */
final class Project {
    private final GlobalOptions options;
    private final ProjectPaths paths;
    private final ProjectInputs inputs;
    private final Services services;
    private @Nullable ClusterKeys keys;

    Project(GlobalOptions options) {
        this.options = options;
        paths = new ProjectPaths(options);
        inputs = new ProjectInputs(options, paths);
        services = new Services(options, paths, inputs, this::keys);
    }

    GlobalOptions options() {
        return options;
    }

    ProjectPaths paths() {
        return paths;
    }

    ProjectInputs inputs() {
        return inputs;
    }

    Services services() {
        return services;
    }

    Plan plan() {
        return inputs.plan();
    }

    Service service(String command) {
        return services.service(command, null, Duration.ofDays(1));
    }

    ClusterKeys keys() {
        if (keys == null) {
            keys = ClusterKeys.derive(masterKey(), plan().cluster());
        }
        return keys;
    }

    Optional<ClusterKeys> keysIfAtHand() {
        return Environment.variable("KEY") != null || Files.exists(paths.keyFile())
                ? Optional.of(keys())
                : Optional.empty();
    }

    private MasterKey masterKey() {
        String inline = Environment.variable("KEY");
        if (inline != null && options.key == null) {
            return MasterKey.parse(inline, "MUSTER_KEY");
        }
        try {
            return MasterKey.parse(
                    TextFiles.read(paths.keyFile()), paths.keyFile().toString());
        } catch (IOException e) {
            throw MusterException.usage(
                    "cannot read the key " + SafeFiles.describe(e)
                            + ". Give the cluster's key with --key-file or MUSTER_KEY; for a new cluster, run `muster keygen --write`");
        }
    }
}
