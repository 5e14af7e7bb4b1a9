package muster.coordinator.cli.keys;

import static java.util.Objects.requireNonNullElse;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.project.GitIgnore;
import muster.coordinator.cli.project.Project;
import muster.coordinator.model.Authorities;
import muster.coordinator.model.RotationStage;
import muster.coordinator.plan.CertificateSteps;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.Problems;
import muster.coordinator.store.Stores;
import muster.protocol.tls.CertificateFiles;
import muster.protocol.util.Durations;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        description = "Write ca.pem, cert.pem and key.pem for a person or a client program of the formed system.",
        footer = {
            "  muster certificate etcd --name admin --to certs",
            "  muster certificate etcd --name proxy --also proxy.internal,10.0.0.9 --lifetime 30d --to certs"
        })
public final class CertificateCommand extends Subcommand {
    @Parameters(paramLabel = "AUTHORITY", description = "As a `certificate` step of the plan names it.")
    String authority = "";

    @Option(names = "--name", required = true, paramLabel = "NAME", description = "Whom it names.")
    String name = "";

    @Option(
            names = "--to",
            required = true,
            paramLabel = "FOLDER",
            description = "Where to write. Earlier files there are replaced.")
    Path folder = Path.of("");

    @Option(
            names = "--also",
            split = ",",
            paramLabel = "NAMES",
            description = "More DNS names and IP addresses, for one that serves too.")
    List<String> also = new ArrayList<>();

    @Option(
            names = "--organization",
            paramLabel = "NAME",
            description = "An O= for its subject, which Kubernetes takes for a group; may be repeated.")
    List<String> organizations = new ArrayList<>();

    @Option(
            names = "--lifetime",
            paramLabel = "TIME",
            description =
                    "How long it is good for (default 3650d). Nothing renews it, and only `muster rotate-key` ends it sooner.")
    Duration lifetime = Duration.ofDays(3650);

    @Override
    public Exit run(Project project) throws IOException {
        validName(authority);
        if (!name.matches("[\\p{Graph}&&[^\\\\]]{1,64}")) {
            throw MusterException.usage("--name takes up to 64 letters, digits and signs, with no space or backslash");
        }
        if (lifetime.toSeconds() < 1) {
            throw MusterException.usage("--lifetime takes " + CertificateSteps.LIFETIME_RULE);
        }
        if (!organizations.stream().allMatch(CertificateSteps::isOrganization)) {
            throw MusterException.usage("--organization takes " + CertificateSteps.ORGANIZATION_RULE);
        }
        for (String other : also) {
            if (!CertificateSteps.isName(other)) {
                throw MusterException.usage(
                        "'" + Text.printable(other) + "' in --also is not " + CertificateSteps.NAME_RULE);
            }
        }
        List<String> names = Stream.concat(Stream.of(name).filter(CertificateSteps::isName), also.stream())
                .distinct()
                .toList();
        List<CertificateFiles.File> files = project.keys()
                .issuers()
                .forClient(authority, name, organizations, names, lifetime, authoritiesOf(project));
        try {
            write(files);
        } catch (IOException e) {
            throw MusterException.usage("cannot write to " + SafeFiles.describe(e) + ". Name another folder with --to");
        }
        Muster.ERR.print("Wrote ca.pem, cert.pem and key.pem in " + folder + ", good for "
                + Durations.format(lifetime.toMillis()) + ". Keep key.pem secret.");
        warnIfUnused(project.plan());
        if (project.keys().stage().equals(Optional.of(RotationStage.TRUST))) {
            Muster.ERR.print(
                    "warning: the old key has signed it, so it ends with the rotation. For one that lasts, first run `muster rotate-key --until reissue`");
        }
        return Exit.DONE;
    }

    /** The key and the plan are enough, unless the cluster is of another workspace than the one selected or from before each had its own. */
    private static Authorities authoritiesOf(Project project) {
        Authorities selected = Authorities.of(project.services().workspace());
        String store = project.paths().store();
        if (project.options().server == null
                && Stores.isFolder(store)
                && Files.notExists(Path.of(store))
                && selected.workspace().equals(Authorities.DEFAULT_WORKSPACE)) {
            return selected;
        }
        try {
            return requireNonNullElse(
                    project.services()
                            .service("certificate", null, Duration.ofSeconds(10))
                            .ask(new Request.Issuing(), Reply.Issuing.class)
                            .authorities(),
                    selected);
        } catch (MusterException e) {
            Muster.ERR.print("warning: it is for the workspace '" + selected.workspace()
                    + "', which could not be checked: " + e.getMessage());
            return selected;
        }
    }

    private void write(List<CertificateFiles.File> files) throws IOException {
        SafeFiles.createPrivateFolder(folder);
        GitIgnore.keepOut(folder.resolve(CertificateFiles.KEY));
        for (CertificateFiles.File file : files) {
            SafeFiles.write(folder.resolve(file.name()), file.content());
            Files.setAttribute(folder.resolve(file.name()), "unix:mode", file.mode());
        }
    }

    /** Any name gives an authority, so a slip would show only as a client that is refused. */
    private void warnIfUnused(Plan plan) {
        Set<String> used = CertificateSteps.authoritiesOf(plan);
        if (!used.contains(authority)) {
            Muster.ERR.print("warning: no step of the plan has the authority '" + authority + "'. "
                    + Problems.suggest(authority, used, "A recipe has one unless the var tls is false."));
        }
    }
}
