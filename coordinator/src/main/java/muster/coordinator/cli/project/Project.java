package muster.coordinator.cli.project;

import java.io.IOException;
import java.nio.file.Files;
import java.time.Duration;
import java.util.Optional;
import muster.coordinator.MusterException;
import muster.coordinator.api.Service;
import muster.coordinator.cli.Environment;
import muster.coordinator.cli.GlobalOptions;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.PrintedOptions;
import muster.coordinator.model.RotationStage;
import muster.coordinator.pki.ClusterKeys;
import muster.coordinator.pki.Keyring;
import muster.coordinator.plan.Plan;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.TextFiles;
import org.jspecify.annotations.Nullable;

/** What a command works on: the plan, key, nodes and store that its options point to. */
public final class Project {
    private final GlobalOptions options;
    private final ProjectPaths paths;
    private final ProjectInputs inputs;
    private final Services services;
    private @Nullable ClusterKeys keys;

    public Project(GlobalOptions options) {
        this.options = options;
        paths = new ProjectPaths(options);
        inputs = new ProjectInputs(options, paths);
        services = new Services(options, paths, inputs, this::keys);
    }

    public GlobalOptions options() {
        return options;
    }

    public PrintedOptions printed() {
        return new PrintedOptions(options);
    }

    public ProjectPaths paths() {
        return paths;
    }

    public ProjectInputs inputs() {
        return inputs;
    }

    public Services services() {
        return services;
    }

    public Plan plan() {
        return inputs.plan();
    }

    public Service service(String command) {
        return services.service(command, null, Duration.ofDays(1));
    }

    public ClusterKeys keys() {
        if (keys == null) {
            keys = ClusterKeys.derive(keyring(), plan().cluster());
        }
        return keys;
    }

    public Optional<ClusterKeys> keysIfAtHand() {
        return Environment.variable("KEY") != null || Files.exists(paths.keyFile())
                ? Optional.of(keys())
                : Optional.empty();
    }

    /** For a command that has used the key. */
    public void warnIfRotating() {
        Optional.ofNullable(keys)
                .flatMap(ClusterKeys::stage)
                .ifPresent(
                        stage -> Muster.ERR.print(
                                "warning: the key's rotation has stopped in " + stage.describe()
                                        + "; finish it with `muster rotate-key"
                                        + printed().ofCluster() + "`"
                                        + (stage == RotationStage.DROP
                                                ? ""
                                                : ". If clients have yet to get new certificates, run it with `--until reissue` first")));
    }

    /** Read afresh. */
    Keyring keyring() {
        String inline = Environment.variable("KEY");
        if (inline != null && options.key == null) {
            return Keyring.parse(inline, "MUSTER_KEY");
        }
        try {
            return Keyring.parse(
                    TextFiles.read(paths.keyFile()), paths.keyFile().toString());
        } catch (IOException e) {
            throw MusterException.usage(
                    "cannot read the key " + SafeFiles.describe(e)
                            + ". Give the cluster's key with --key-file or MUSTER_KEY; for a new cluster, run `muster keygen --write`");
        }
    }
}
