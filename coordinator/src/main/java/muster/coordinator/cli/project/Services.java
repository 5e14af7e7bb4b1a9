package muster.coordinator.cli.project;

import static java.util.Objects.requireNonNullElse;

import java.nio.file.Path;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.function.Supplier;
import java.util.stream.Stream;
import muster.coordinator.MusterException;
import muster.coordinator.api.Service;
import muster.coordinator.cli.Environment;
import muster.coordinator.cli.GlobalOptions;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.terraform.ModuleLists;
import muster.coordinator.link.Proxy;
import muster.coordinator.model.Lineage;
import muster.coordinator.model.Owner;
import muster.coordinator.model.Trail;
import muster.coordinator.pki.ClusterKeys;
import muster.coordinator.pki.ViewerCredential;
import muster.coordinator.runtime.Settings;
import muster.coordinator.runtime.request.LocalService;
import muster.coordinator.serve.RemoteService;
import muster.protocol.Endpoint;
import muster.protocol.tls.Identity;
import muster.protocol.tls.Tls;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/** Chooses who carries a request out: a running server, or this process. */
public record Services(GlobalOptions options, ProjectPaths paths, ProjectInputs inputs, Supplier<ClusterKeys> keys) {

    /**
     * @param limit the command's own time limit, which also bounds waiting for the store
     */
    public Service service(String command, @Nullable Endpoint listen, Duration limit) {
        Duration lockPatience = Collections.min(List.of(limit, options.lockPatience()));
        if (options.server == null) {
            ServeFolder.serverFor(options, paths).ifPresent(own -> {
                options.server = own;
                Muster.ERR.print("asking this machine's `muster serve`, at " + own);
            });
        }
        if (options.server != null) {
            List<Endpoint> servers = Stream.of(options.server.split(",", -1))
                    .map(text -> Endpoint.parse(text.strip(), Endpoint.COORDINATOR_PORT)
                            .orElseThrow(() -> MusterException.usage(
                                    "--server takes HOST:PORT, not '" + Text.printable(text) + "'")))
                    .toList();
            Tls tls = options.credential == null
                    ? keys.get().tls(Identity.Kind.OPERATOR)
                    : ViewerCredential.load(Path.of(options.credential));
            return new RemoteService(new RemoteService.Options(
                    servers,
                    tls,
                    options.credential != null,
                    options.proxy == null ? null : Proxy.parse(options.proxy),
                    lockPatience));
        }
        if (options.credential != null) {
            throw MusterException.usage(
                    "a viewer's credential works through a running `muster serve`. Name it with --server");
        }
        return new LocalService(local(command, listen, limit));
    }

    /** For a command that asks again and again, during which the plan and the node list may be edited and applied. */
    public Service watching(String command, Duration limit) {
        Service first = service(command, null, limit);
        if (!(first instanceof LocalService local) || !inputs.canBeReadAgain()) {
            return first;
        }
        return (request, out) -> {
            Service current;
            try {
                current = local.with(new Services(options, paths, new ProjectInputs(options, paths), keys)
                        .local(command, null, limit));
            } catch (MusterException halfEdited) {
                current = first;
            }
            return current.perform(request, out);
        };
    }

    public LocalService.Options local(String command, @Nullable Endpoint listen, Duration limit) {
        return new LocalService.Options(
                settings(command, listen),
                inputs.plan(),
                lineage(),
                inputs.givenNodes().orElse(null),
                wanted ->
                        inputs.nodesBesidePlan().or(() -> new ModuleLists(paths, inputs, workspace()).current(wanted)),
                store(),
                Collections.min(List.of(limit, options.storePatience())),
                Collections.min(List.of(limit, options.lockPatience())));
    }

    public String store() {
        return workspaces().store(lineage());
    }

    /** As far as it can be told with no earlier list. */
    public Lineage lineage() {
        return options.stateId == null
                ? Lineage.in(workspace())
                : new Lineage(
                        new Owner(options.stateId, workspaces().selected()),
                        requireNonNullElse(Environment.variable("STATE_INHERITED"), ""),
                        Trail.NONE);
    }

    public String workspace() {
        return workspaces().selected();
    }

    private Workspaces workspaces() {
        return new Workspaces(options, paths, inputs, keys);
    }

    public Settings settings(String command, @Nullable Endpoint listen) {
        String holder = "muster " + command + " (" + Environment.operator() + ", process "
                + ProcessHandle.current().pid() + ")";
        return new Settings(
                keys.get(),
                SafeFiles.folderOf(paths.planFile()),
                paths.reserved(),
                holder,
                options.proxy == null ? null : Proxy.parse(options.proxy),
                listen);
    }
}
