package muster.coordinator.cli.keys;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.cli.Environment;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.PrintedOptions;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.project.KeyFile;
import muster.coordinator.cli.project.Project;
import muster.coordinator.cli.project.ServeFolder;
import muster.coordinator.cli.project.SharedKeys;
import muster.coordinator.cli.terraform.ModuleLists;
import muster.coordinator.model.RotationStage;
import muster.coordinator.pki.ClusterKeys;
import muster.coordinator.pki.Keyring;
import muster.coordinator.runtime.request.KeyRotation;
import muster.coordinator.runtime.request.LocalService;
import muster.coordinator.store.Stores;
import muster.protocol.Endpoint;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        description = "Move the cluster to a new key, and replace the key file. Running it again resumes.",
        footer = {
            "  muster rotate-key",
            "  muster rotate-key --until reissue",
            "  muster rotate-key --keep-user-data --give-up w3"
        })
public final class RotateKeyCommand extends Subcommand {
    @Option(
            names = "--until",
            paramLabel = "STAGE",
            description =
                    "Stop after trust or reissue. After reissue, clients can be given certificates that outlast the old key.")
    RotationStage until = RotationStage.DROP;

    @Option(
            names = "--give-up",
            split = ",",
            paramLabel = "NODES",
            description = "Remove these nodes from the cluster, and go on without them.")
    List<String> giveUp = new ArrayList<>();

    @Option(
            names = "--new-user-data",
            description =
                    "Keep none of the old key's user data, which is the default. Terraform then replaces every machine that does not ignore changes to it.")
    boolean newUserData;

    @Option(
            names = "--keep-user-data",
            description =
                    "Keep the user data that is in use. The old key can then still command a machine that boots with it.")
    boolean keepUserData;

    @Option(names = "--listen", paramLabel = "ADDR", description = "Also let agents dial in here while it runs.")
    @Nullable
    String listen;

    @Option(
            names = "--timeout",
            paramLabel = "TIME",
            description = "Give up after this long (default 15m). Steps under way go on.")
    Duration timeout = Duration.ofMinutes(15);

    @Option(names = "--json", description = "Print one JSON event per line.")
    boolean json;

    @Override
    public Exit run(Project project) throws IOException {
        if (project.options().server != null
                || project.options().credential != null
                || ServeFolder.serverFor(project.options(), project.paths()).isPresent()) {
            throw MusterException.usage(
                    "a server cannot change its own key. Stop every `muster serve`, run this with its --store"
                            + " (the package's is /var/lib/muster-serve) and its --listen, and start them with the new key file");
        }
        if (newUserData && keepUserData) {
            throw MusterException.usage("give --new-user-data or --keep-user-data, not both");
        }
        LocalService.Options local = project.services()
                .local("rotate-key", listen == null ? null : listenAddress(listen, Endpoint.COORDINATOR_PORT), timeout);
        KeyFile keyFile = KeyFile.of(project);
        if (project.keys().stage().isEmpty()) {
            SharedKeys.refuseIfShared(project, local.store());
        }
        String finish = "rotate-key" + PrintedOptions.option("--listen", listen);
        // Without its --until, a run that resumes would drop the old key while clients still have it.
        String again = finish
                + PrintedOptions.option("--until", until == RotationStage.DROP ? null : Text.lower(until))
                + PrintedOptions.flag("--new-user-data", newUserData)
                + PrintedOptions.flag("--keep-user-data", keepUserData);
        // It goes by the stored list.
        String options = project.printed().withoutList(name -> true);
        KeyRotation.Order order = new KeyRotation.Order(
                until,
                giveUp,
                newUserData
                        ? KeyRotation.UserData.NEW
                        : keepUserData ? KeyRotation.UserData.KEPT : KeyRotation.UserData.UNSAID,
                new ModuleLists(
                                project.paths(),
                                project.inputs(),
                                project.services().workspace())
                        .isTerraformNear(),
                timeout.toMillis(),
                Environment.operator(),
                again + options,
                keys -> storesObjection(keys, local.store(), project.services().workspace()));
        Exit exit = follow(out -> new KeyRotation(local, keyFile, order, out).run(), again, json);
        if (exit == Exit.DONE && !json) {
            closingWords(keyFile, finish + options).forEach(Muster.OUT::print);
        }
        return exit;
    }

    /** The store may be the very Consul that is about to stop trusting this command. */
    private static Optional<String> storesObjection(ClusterKeys keys, String store, String workspace) {
        String file = System.getenv("CONSUL_CLIENT_CERT");
        if (Stores.isFolder(store) || file == null || file.isEmpty()) {
            return Optional.empty();
        }
        try (InputStream in = Files.newInputStream(Path.of(file))) {
            X509Certificate own =
                    (X509Certificate) CertificateFactory.getInstance("X.509").generateCertificate(in);
            return keys.issuers()
                    .retiringIssuerOf(own, workspace)
                    .map(authority ->
                            "the old key is not dropped yet: the store's own CONSUL_CLIENT_CERT is from it. First run: muster certificate "
                                    + authority + " --name admin --to "
                                    + Text.quote(
                                            SafeFiles.folderOf(Path.of(file)).toString()));
        } catch (IOException | CertificateException e) {
            return Optional.empty();
        }
    }

    private static List<String> closingWords(KeyFile keyFile, String finish) {
        Keyring ring = keyFile.read();
        if (ring.rotation() != null) {
            return List.of(
                    "Stopped after " + ring.rotation().stage().describe() + ". " + keyFile.file()
                            + " holds both keys: put it wherever the old one is kept.",
                    (ring.rotation().stage() == RotationStage.REISSUE
                                    ? "Give new files to each client that has some from `muster certificate`, and then finish"
                                    : "Finish")
                            + " with: muster " + finish);
        }
        boolean kept =
                ring.retired().stream().anyMatch(earlier -> !earlier.kept().isEmpty());
        return List.of(
                keyFile.file() + " holds the new key: put its whole line wherever the old one was kept.",
                "Viewers need new credentials, and any client with files from `muster certificate` new ones.",
                kept
                        ? "User data that is in use stays the same, so Terraform replaces no machine; only that of groups that dial in changes."
                                + "\nThe old key could still pass for a machine that boots with it, or command one before it has joined. To end that, rotate again with --new-user-data."
                        : "All user data has changed, and the old enrols nobody. So that Terraform replaces no machine, each needs: lifecycle { ignore_changes = [user_data] }");
    }
}
