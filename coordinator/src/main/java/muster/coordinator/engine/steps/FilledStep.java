package muster.coordinator.engine.steps;

import static java.util.Objects.requireNonNullElse;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.engine.member.ClusterAuthorities;
import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.run.Revoked;
import muster.coordinator.engine.run.Run;
import muster.coordinator.model.CertificateStamp;
import muster.coordinator.model.LocalPath;
import muster.coordinator.model.Lookup;
import muster.coordinator.model.Predecessor;
import muster.coordinator.model.Recovery;
import muster.coordinator.model.StepLabels;
import muster.coordinator.plan.AgentActions;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Step;
import muster.coordinator.plan.Template;
import muster.protocol.Membership;
import muster.protocol.Task;
import muster.protocol.util.Digests;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/** One step with its references filled in. Only the values that it names end up in its task. */
final class FilledStep {
    private static final int MOST_LEADERS = 9;

    private static final int PART_LENGTH = 8;
    private static final long AILING_RETRY_MILLIS = 15_000;

    private final Run run;
    private final Nodes nodes;
    private final Revoked revoked;
    private final ClusterAuthorities authorities;
    private final Job job;
    private final Step step;
    private final Values values;
    private final Task.Action action;
    private final List<String> args;
    private final Task.Context context;
    private final PathRules paths;
    private final LocalPath localPath;
    private final List<LocalPath> localStepPaths = new ArrayList<>();

    FilledStep(
            Run run, Nodes nodes, Revoked revoked, ClusterAuthorities authorities, Job job, Step step, Values values) {
        this.run = run;
        this.nodes = nodes;
        this.revoked = revoked;
        this.authorities = authorities;
        this.job = job;
        this.step = step;
        this.values = values;
        Step.Action given = step.action();
        action = new Task.Action(
                given.kind(),
                values.fill(given.text()),
                given.argv().stream().map(values::fill).toList(),
                values.fill(given.path()),
                given.mode(),
                optional(given.owner()),
                // The default is no input, or each file step of the first release would run again.
                given.modeRule() == Task.ModeRule.KEEP ? given.modeRule() : null);
        args = given.args().stream().map(values::fill).toList();
        Map<String, String> env = new TreeMap<>();
        step.context().env().forEach((name, value) -> env.put(name, values.fill(value)));
        context = new Task.Context(
                env,
                optional(step.context().stdin()),
                optional(step.context().dir()),
                optional(step.context().user()));
        paths = new PathRules(run, nodes, job, step, values);
        localPath = given.kind() == Task.Kind.SEND
                ? paths.ofFetch(nameIn(action.path()))
                : paths.onCoordinator(given.localPath(), PathRules.Use.READ);
        Template dir = requireNonNullElse(step.context().dir(), Template.EMPTY);
        if (step.local()) {
            localStepPaths.add(paths.onCoordinator(given.path(), PathRules.Use.WRITE));
            localStepPaths.add(paths.onCoordinator(dir, PathRules.Use.ENTER));
        } else {
            paths.checkOnLeader(given.path());
            paths.checkOnLeader(dir);
        }
    }

    LocalPath localPath() {
        return action.kind() == Task.Kind.RECEIVE && job.phase().reruns()
                ? localPath.holding(digestOf(localPath))
                : localPath;
    }

    Membership.KeyPlace keyPlace() {
        return new Membership.KeyPlace(action.path(), action.owner());
    }

    List<LocalPath> localStepPaths() {
        return localStepPaths;
    }

    /** A digest of all that should make the step run again. Where a source file lies is no part of it. */
    String inputs() {
        List<Object> inputs =
                new ArrayList<>(List.of(action, context, requireNonNullElse(step.unless(), ""), step.capture()));
        inputs.add(action.kind() == Task.Kind.RECEIVE ? digestOf(localPath) : localPath.text());
        if (!args.isEmpty()) {
            inputs.add(args);
        }
        if (step.isCertificate()) {
            inputs.add(job.executor().address());
        }
        for (Step.Trigger trigger : step.triggers()) {
            inputs.add(
                    switch (trigger.kind()) {
                        case VALUE -> values.fill(trigger.value());
                        case PATH -> digestOf(paths.onCoordinator(trigger.value(), PathRules.Use.READ));
                        case ALWAYS -> run.goal().occasion();
                        case CERTIFICATE -> serialOf(trigger);
                        case STEP -> job.log().lastChangeOf(trigger.value().toString());
                    });
        }
        return Digests.of(inputs);
    }

    /** The same inputs one by one, by what people call them. */
    Map<String, String> parts() {
        Map<String, String> parts = new TreeMap<>();
        parts.put(
                "the step",
                Digests.of(List.of(
                        step.templates()
                                .filter(template -> !template.ownFile())
                                .map(Template::toString)
                                .sorted()
                                .toList(),
                        context.env().keySet(),
                        action.modeRule() == null ? action.mode() : -1,
                        requireNonNullElse(step.unless(), ""),
                        step.capture())));
        if (step.action().text().ownFile()) {
            parts.put(
                    "the template " + step.action().text().place().file(),
                    step.action().text().toString());
        }
        step.references()
                .distinct()
                .forEach(reference -> parts.put(
                        reference.toString(), Digests.of(values.of(reference).text())));
        if (action.kind() == Task.Kind.RECEIVE) {
            parts.put("the file " + step.action().localPath(), digestOf(localPath));
        }
        step.triggers().stream()
                .filter(trigger -> trigger.kind() == Step.Trigger.Kind.PATH)
                .forEach(trigger -> parts.put(
                        "the file " + trigger.value(),
                        digestOf(paths.onCoordinator(trigger.value(), PathRules.Use.READ))));
        step.triggers().stream()
                .filter(trigger -> trigger.kind() == Step.Trigger.Kind.CERTIFICATE)
                .forEach(trigger -> parts.merge("a certificate", serialOf(trigger), String::concat));
        step.triggers().stream()
                .filter(trigger -> trigger.kind() == Step.Trigger.Kind.STEP)
                .map(trigger -> trigger.value().toString())
                .forEach(id -> parts.put(
                        "what " + id.replaceFirst(":", "/") + " did", job.log().lastChangeOf(id)));
        parts.replaceAll((name, digest) -> Digests.of(digest).substring(0, PART_LENGTH));
        return parts;
    }

    /** For a step that leaves a file beside the coordinator. */
    boolean isLocalFileMissing() {
        LocalPath inside = localPath.inside();
        return values.isAbsent(
                inside == null
                        ? new Lookup(Lookup.Kind.PRESENCE, action.path())
                        : new Lookup(Lookup.Kind.PRESENCE, localPath.text(), inside.text()));
    }

    /** Every value that goes to a node goes in a task, so this is where they wait for the revocations. */
    Task task(int round, String runId, String input) {
        paths.enforce();
        boolean delegated = step.isDelegated();
        boolean givesAway = !values.secrets().isEmpty()
                || !localPath.text().isEmpty()
                || step.local()
                || step.isCertificate()
                || delegated;
        if (!revoked.areAllKnown() && (givesAway || (revoked.isRebuilding() && !revoked.wereLeadersTried()))) {
            values.block(Obstacle.of(revoked.awaitAll(run.leader())));
        }
        Node self = job.executor();
        Map<String, String> env =
                new TreeMap<>(Task.Context.describing(run.plan().cluster(), self.name(), self.role(), self.address()));
        Node peer = job.subject();
        String label = step.label();
        if (delegated && peer != null) {
            env.putAll(Map.of(
                    "MUSTER_PEER_NODE",
                    peer.name(),
                    "MUSTER_PEER_ROLE",
                    peer.role(),
                    "MUSTER_PEER_ADDRESS",
                    peer.address()));
            label = StepLabels.withSubject(label, peer.name());
        }
        // A hook is stored for later, by when these may be untrue.
        if (job.phase() != Phase.LEAVE
                && (self.rules().has(Phase.DETECT) || self.rules().has(Phase.CHECK))) {
            env.put("MUSTER_CLUSTER_ID", values.systemId());
            env.put("MUSTER_LEADERS", otherLeaders(self));
        }
        Optional.ofNullable(peer)
                .filter(unused -> job.phase() != Phase.LEAVE)
                .flatMap(subject -> nodes.namesakesOf(subject).findFirst())
                .ifPresent(namesake -> env.put("MUSTER_NAMESAKE", namesake.address()));
        if (job.phase() == Phase.RECOVER) {
            env.put(
                    "MUSTER_NEWEST",
                    self.progress().recovery().filter(Recovery::newest).isPresent() ? "true" : "");
        }
        if (job.phase() == Phase.DETECT) {
            env.put(
                    "MUSTER_EVICTED",
                    self.predecessor().filter(Predecessor::evicted).isPresent() ? "true" : "");
        }
        if (step.phase() == Phase.PREPARE || (step.isService() && step.phase() == Phase.CONFIGURE)) {
            env.put("MUSTER_MEMBER", self.stage().joined() ? "true" : "");
        }
        env.putAll(context.env());
        env.putAll(run.plan().recipeVariables());
        return new Task(
                job.idOf(step),
                round,
                runId,
                input,
                label,
                step.runsBesideOthers() ? Task.Scope.DELEGATED : Task.Scope.OWN,
                actionToSend(String.join(" ", job.idOf(step), String.valueOf(round), runId, input)),
                new Task.Context(env, context.stdin(), context.dir(), context.user()),
                step.unless(),
                step.capture(),
                // A leader whose own check fails is worth a try, but should not hold up the advice that follows.
                delegated && self.findings().isUnhealthy()
                        ? Math.min(step.retryMillis(), AILING_RETRY_MILLIS)
                        : step.retryMillis(),
                step.timeoutMillis(),
                values.secrets());
    }

    /** @param occasion tells this order from any other for the step */
    private Task.Action actionToSend(String occasion) {
        if (step.isCertificate()) {
            return new CertificateOrders(run, nodes, revoked, authorities, job.executor(), step, values)
                    .actionFor(action, args, inputs(), occasion);
        }
        if (!Set.of(Task.Kind.WRITE, Task.Kind.RECEIVE, Task.Kind.SEND).contains(action.kind())) {
            for (int index = 0; index < args.size(); index++) {
                int bytes = Text.toBytes(args.get(index)).length;
                if (bytes >= Task.MAX_ARGUMENT_BYTES) {
                    values.block(Obstacle.badInput(step.label() + " has " + bytes + " bytes in item " + (index + 1)
                            + " of `args`, "
                            + Text.shorten(step.action().args().get(index).toString(), 60)
                            + ", over the system's limit of 128 KiB for one; pass it with `stdin`, or in a file"));
                }
            }
            return AgentActions.of(action, args);
        }
        return new Task.Action(
                action.kind(),
                action.kind() == Task.Kind.RECEIVE ? nameOfSource() : action.text(),
                action.argv(),
                action.path(),
                action.mode(),
                action.owner(),
                step.action().modeRule());
    }

    /** Empty where the path names only a folder's content. */
    private String nameOfSource() {
        String name = nameIn(localPath.text());
        return name.matches("\\.{0,2}") ? "" : name;
    }

    private static String nameIn(String path) {
        return path.substring(path.lastIndexOf('/') + 1);
    }

    private String serialOf(Step.Trigger certificate) {
        return CertificateStamp.of(certificate.value().toString(), job.log().values())
                .map(CertificateStamp::serial)
                .orElse("");
    }

    private String digestOf(LocalPath path) {
        return values.look(new Lookup(Lookup.Kind.PATH, path.text()));
    }

    private @Nullable String optional(@Nullable Template template) {
        return template == null ? null : values.fill(template);
    }

    private String otherLeaders(Node self) {
        return Stream.concat(nodes.leaders().members().stream(), nodes.leaders().outgoing().stream())
                .filter(leader -> leader.stage().joined() && !leader.equals(self))
                .limit(MOST_LEADERS)
                .map(Node::address)
                .sorted()
                .collect(Collectors.joining(","));
    }
}
