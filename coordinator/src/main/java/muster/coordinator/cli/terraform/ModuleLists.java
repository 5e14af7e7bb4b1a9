package muster.coordinator.cli.terraform;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;
import java.util.stream.Stream;
import muster.coordinator.MusterException;
import muster.coordinator.cli.Environment;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.project.ProjectInputs;
import muster.coordinator.cli.project.ProjectPaths;
import muster.coordinator.model.Trail;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.NodeListReader;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.Problems;
import muster.protocol.Names;
import muster.protocol.util.Digests;
import muster.protocol.util.Json;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/** The node lists that the Terraform modules keep in their state: today's, the last, and those of other modules. */
public record ModuleLists(ProjectPaths paths, ProjectInputs inputs, String workspace) {
    private static final int MOST_LEADERS = 25;
    private static final TerraformFolder HERE = new TerraformFolder(Path.of(""));

    /** @param gone its block is no longer in the configuration, as after a rename with no {@code moved} */
    record Other(String stateId, List<Listing> leaders, boolean gone) {}

    record Others(List<Other> modules) {}

    public boolean isTerraformNear() {
        return folders().findAny().isPresent();
    }

    /** For an operator's command that has no other list. */
    public Optional<List<Listing>> current(Predicate<List<Listing>> wanted) {
        for (TerraformFolder folder : folders().toList()) {
            try {
                List<TerraformState.Kept> all = folder.state(workspace).modules();
                List<TerraformState.Kept> ours =
                        all.stream().filter(kept -> mayBeOurs(kept, folder)).toList();
                if (ours.size() == 1) {
                    Optional<List<Listing>> list = Optional.of(inputs.parseNodes(
                                    "Terraform's state", ours.get(0).nodes()))
                            .filter(wanted);
                    list.ifPresent(unused -> Muster.ERR.print("using the node list in Terraform's state, of "
                            + ours.get(0).address().replaceFirst("\\.module\\.up$", "")));
                    return list;
                }
                if (!all.isEmpty()) {
                    Muster.ERR.print(
                            "warning: Terraform's state has " + Text.count(all.size(), "cluster")
                                    + ", and which is this one cannot be told. Give --plan and --cluster as the module has them, or the list with --nodes");
                }
            } catch (IOException e) {
                Muster.ERR.print("warning: the node list may be in Terraform's state, but " + e.getMessage()
                        + ". Mend that, as with `terraform init`, or give the list with --nodes");
            }
        }
        return Optional.empty();
    }

    /** At the start of a plan or an apply, while the state is as the last apply left it. */
    Others others() {
        try {
            return new Others(othersIn(HERE.state(workspace)));
        } catch (IOException e) {
            // As before the first apply. The state is read again as the apply begins, and by `up`.
            return new Others(List.of());
        }
    }

    /** As {@link #others}, for the {@code up} of the same apply to read. */
    void noteOthers(String look) throws IOException {
        List<Other> found = new ArrayList<>(others().modules());
        Path backup = Path.of(HERE.localState(workspace) + ".backup");
        // An apply moves a local state there as it makes its first change, which may have come before this.
        if (Files.exists(backup)
                && Files.getLastModifiedTime(backup).toInstant().isAfter(startOfApply())) {
            found.addAll(othersIn(TerraformState.read(backup)));
        }
        if (!found.isEmpty()) {
            SafeFiles.createPrivateFolder(HERE.data());
            SafeFiles.write(noteOf(look), Json.bytes(new Others(found)));
        }
    }

    /** Where the cluster of a run of the module may be, other than on its listed machines. */
    public Trail trail(@Nullable String stateId) {
        // Only the module sets this. A list that is the state's first may still have had others after it.
        String changed = Environment.variable("STATE_LIST_CHANGED");
        if (stateId == null || changed == null) {
            return Trail.NONE;
        }
        String lost = "an earlier version of the module made this state, and kept no list in it";
        try {
            TerraformState state = TerraformState.pullOnceItHas(stateId);
            Optional<TerraformState.Kept> own = state.modules().stream()
                    .filter(kept -> kept.stateId().equals(stateId))
                    .findFirst();
            if (own.isPresent() && own.get().applied()) {
                return new Trail(inputs.earlierNodes("the state", own.get().nodes()), Trail.Source.LAST_APPLY, "");
            }
            if (own.isPresent()) {
                boolean replacing = !changed.equals("true")
                        && state.isReplacing(inputs.givenNodes().orElse(List.of()));
                return ofOtherModules(stateId, othersIn(state))
                        .orElseGet(() -> replacing
                                ? Trail.lostFor(
                                        "this apply replaces machines, and the module is new in the state, as after a rename with no `moved` block")
                                : new Trail(
                                        inputs.earlierNodes(
                                                "the state", own.get().nodes()),
                                        Trail.Source.FIRST_APPLY,
                                        ""));
            }
        } catch (IOException e) {
            lost = Text.printable(String.valueOf(e.getMessage()));
            // A remote backend is written only now and then, so a module's first apply is seldom in it yet.
            Optional<Trail> others = ofOtherModules(stateId, List.of());
            if (others.isPresent()) {
                return others.get();
            }
        }
        return changed.equals("true") ? Trail.lostFor(lost) : Trail.NONE;
    }

    /** A module that is gone has handed its cluster on. One that is still there must not get a twin. */
    private Optional<Trail> ofOtherModules(String stateId, List<Other> now) {
        List<Other> others = Stream.concat(noted(), now.stream())
                .filter(other -> !other.stateId().equals(stateId))
                .toList();
        boolean anyGone = others.stream().anyMatch(Other::gone);
        List<Listing> leaders = others.stream()
                .filter(other -> other.gone() == anyGone)
                .flatMap(other -> other.leaders().stream())
                .distinct()
                .toList();
        return Optional.of(new Trail(leaders, anyGone ? Trail.Source.OPERATOR : Trail.Source.EARLIER_STATE, ""))
                .filter(unused -> !leaders.isEmpty());
    }

    private Stream<Other> noted() {
        try {
            List<Other> all = new ArrayList<>();
            String planned = Environment.variable("STATE_OTHERS");
            if (planned != null) {
                all.addAll(Json.read(planned, Others.class).modules());
            }
            Path note = noteOf(requireNonNullElse(Environment.variable("STATE_LOOK"), ""));
            if (Files.exists(note)) {
                all.addAll(Json.read(Files.readAllBytes(note), Others.class).modules());
            }
            return all.stream();
        } catch (IOException e) {
            throw MusterException.usage("cannot read what the module noted of the state: " + SafeFiles.describe(e));
        }
    }

    private List<Other> othersIn(TerraformState state) throws IOException {
        List<Other> others = new ArrayList<>();
        for (TerraformState.Kept kept : state.modules()) {
            boolean gone = HERE.hasLost(kept.address());
            // A plan may have been moved along with the module's new name.
            if (kept.applied() && (gone ? !hasAnotherName(kept) : mayBeOurs(kept, HERE))) {
                others.add(new Other(kept.stateId(), leadersIn(kept), gone));
            }
        }
        // A module that has dropped out of the state is remembered there until another has been applied in its place.
        if (others.isEmpty()) {
            for (TerraformState.Noted noted : state.othersNoted()) {
                if (mayBeOurs(noted, HERE)) {
                    Json.read(noted.others(), Others.class).modules().stream()
                            .filter(other -> other.gone() && !others.contains(other))
                            .forEach(others::add);
                }
            }
        }
        return others;
    }

    private List<Listing> leadersIn(TerraformState.Kept kept) {
        return NodeListReader.read("the state", kept.nodes(), inputs.plan(), new Problems()).stream()
                .filter(node -> node.role().equals(inputs.plan().leader()) && Names.isValid(node.name()))
                .map(node -> new Listing(node.name(), node.role(), node.address(), node.connect(), node.id()))
                .limit(MOST_LEADERS)
                .toList();
    }

    private boolean mayBeOurs(TerraformState.Naming kept, TerraformFolder folder) {
        Path plan = paths.planFile().toAbsolutePath().normalize();
        Path theirs = kept.plan() == null
                ? plan
                : folder.path().resolve(kept.plan()).toAbsolutePath().normalize();
        // An absolute path may be of another checkout.
        return !hasAnotherName(kept)
                && (theirs.equals(plan)
                        || Files.notExists(theirs)
                        || (Path.of(requireNonNull(kept.plan())).isAbsolute()
                                && theirs.endsWith(plan.getFileName())
                                && !theirs.startsWith(folder.path().toAbsolutePath())));
    }

    private boolean hasAnotherName(TerraformState.Naming kept) {
        Plan plan = inputs.plan();
        return kept.cluster() != null
                && !(kept.cluster().isEmpty() ? plan.ownCluster() : kept.cluster()).equals(plan.cluster());
    }

    private Stream<TerraformFolder> folders() {
        return Stream.of(Path.of(""), SafeFiles.folderOf(paths.planFile()))
                .map(folder -> folder.toAbsolutePath().normalize())
                .distinct()
                .map(TerraformFolder::new)
                .filter(TerraformFolder::hasConfiguration);
    }

    private static Path noteOf(String look) {
        return HERE.data().resolve("muster-" + Digests.of(look).substring(0, 16) + ".json");
    }

    private static Instant startOfApply() {
        return TerraformState.applying()
                .flatMap(process -> process.info().startInstant())
                .orElse(Instant.MAX);
    }
}
