package muster.coordinator.engine.steps;

import static java.util.Objects.requireNonNull;

import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.member.Collected;
import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.member.RoleFacts;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Run;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Event;
import muster.coordinator.model.Formation;
import muster.coordinator.model.Lookup;
import muster.coordinator.model.Value;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Reference;
import muster.coordinator.plan.Step;
import muster.coordinator.plan.Template;
import org.jspecify.annotations.Nullable;

/**
 * The values of one step's references. It changes nothing outside itself. The first that cannot be had is noted, and from
 * then on every value is empty, so whatever is built from them counts only while there is no {@link #obstacle}.
 */
final class Values {
    /** One key of a secret that holds a JSON object. */
    record SecretPart(String secret, String text) {}

    private static final int MOST_COLLECTED = 8 << 20;
    private static final Value NONE = Value.open("");

    private final Run run;
    private final Nodes nodes;

    private final Formations formations;
    private final Lookups lookups;
    private final Job job;
    private final Step step;
    private final boolean forInputs;
    private final Set<String> given = new LinkedHashSet<>();
    private final List<SecretPart> parts = new ArrayList<>();
    private final List<Lookup> read = new ArrayList<>();
    private @Nullable Obstacle obstacle;
    private @Nullable Lookup unread;

    /** @param forInputs they are only compared, so a digest will do for a long one */
    Values(Run run, Nodes nodes, Formations formations, Lookups lookups, Job job, Step step, boolean forInputs) {
        this.forInputs = forInputs;
        this.run = run;
        this.nodes = nodes;

        this.formations = formations;
        this.lookups = lookups;
        this.job = job;
        this.step = step;
    }

    Optional<Obstacle> obstacle() {
        return unread().map(lookups::obstacleTo).or(() -> Optional.ofNullable(obstacle));
    }

    /** Present if the obstacle is that the outside has not supplied this. */
    Optional<Lookup> unread() {
        return Optional.ofNullable(unread);
    }

    List<Lookup> read() {
        return read;
    }

    /** Those that went into a filled template. */
    List<String> secrets() {
        return List.copyOf(given);
    }

    List<SecretPart> secretParts() {
        return parts;
    }

    /** A secret output may be the same text. Steps then get it as the secret that it is. */
    String systemId() {
        String id = formations.systemId().orElse("");
        if (!run.mask(id).equals(id)) {
            given.add(id);
        }
        return id;
    }

    void block(Obstacle found) {
        if (!isBlocked()) {
            obstacle = found;
        }
    }

    String fill(Template template) {
        return template.fill(reference -> {
            Value value = of(reference);
            if (value.secret() && reference.isCollected()) {
                given.addAll(collected(reference).secrets());
            } else if (value.secret()) {
                given.add(value.text());
            }
            return value.text();
        });
    }

    Value of(Reference reference) {
        if (isBlocked()) {
            return NONE;
        }
        Optional<String> var = reference.varName();
        Value value = var.isPresent()
                ? var(reference, var.get())
                : switch (reference.scope()) {
                    case VAR -> throw new IllegalStateException("a var with no name");
                    case SECRET -> secret(reference);
                    case ROLE ->
                        reference.isCollected() ? roleOutput(reference) : roleFact(reference.role(), reference.fact());
                    case NODE -> job.executor().fact(reference.name());
                    case PEER -> requireNonNull(job.subject()).fact(reference.name());
                    case INIT ->
                        formations
                                .formed()
                                .map(Formation::outputs)
                                .orElse(job.log().values())
                                .get(reference.key());
                    case ADMIT, VIA, FINISH -> job.log().values().get(reference.key());
                };
        // An adopted node only runs the checks of these phases, which must do without what was never made.
        boolean optional =
                job.executor().progress().isAdopted() && (job.phase() == Phase.INIT || job.phase() == Phase.JOIN);
        if (value == null && !optional) {
            block(new Obstacle(
                    PhaseResult.failed(Cause.BAD_INPUT, step.label() + " needs " + reference + whyMissing(reference)),
                    true));
        }
        // A list of every address is long, and each node that waits for it would digest it on each turn.
        return value == null || isBlocked() ? NONE : value;
    }

    String look(Lookup lookup) {
        Event.Found found = lookups.answerTo(lookup);
        if (found != null && found.error() == null) {
            read.add(lookup);
            return found.value();
        }
        if (!isBlocked()) {
            unread = lookup;
        }
        return "";
    }

    /** What cannot be told counts as present. */
    boolean isAbsent(Lookup presence) {
        Event.Found found = lookups.answerTo(presence);
        if (found == null && !isBlocked()) {
            unread = presence;
        }
        read.add(presence);
        return found != null && found.error() == null && found.value().isEmpty();
    }

    private boolean isBlocked() {
        return obstacle != null || unread != null;
    }

    private Value var(Reference reference, String name) {
        if (reference.scope() == Reference.Scope.ROLE) {
            roleFact(reference.role(), "addresses");
            return Value.open(nodes.group(reference.role()).addressed().stream()
                    .map(node -> varOf(node, name).text())
                    .collect(Collectors.joining(",")));
        }
        return varOf(
                switch (reference.scope()) {
                    case NODE -> job.executor();
                    case VIA -> via();
                    default -> job.subject();
                },
                name);
    }

    /** Absent once it has gone. Another machine may have its name by now. */
    private @Nullable Node via() {
        Value address = job.log().values().get("via.address");
        Value name = job.log().values().get("via.name");
        return nodes.leaders().all().stream()
                .filter(leader -> leader.stage().enlisted()
                        && Objects.equals(leader.fact("name"), name)
                        && Objects.equals(leader.fact("address"), address))
                .findFirst()
                .orElse(null);
    }

    /** @param node absent for the leader role as a whole */
    private Value varOf(@Nullable Node node, String name) {
        Optional<String> value = node == null ? run.plan().var(name, run.leader(), null) : node.var(name);
        if (value.isEmpty()) {
            block(Obstacle.badInput(
                    step.label() + " needs the var '" + name + "'; add it under `vars`, or give it with --var"));
        }
        return Value.open(value.orElse(""));
    }

    private Value secret(Reference reference) {
        String name = reference.secretName();
        String whole = look(new Lookup(Lookup.Kind.SECRET, name));
        if (isBlocked() || reference.name().equals(name)) {
            return new Value(whole, true);
        }
        String part = reference.pick(whole);
        if (part.isEmpty()) {
            block(Obstacle.badInput("the secret '" + name + "' is not a JSON object with a value for " + reference));
        } else {
            parts.add(new SecretPart(name, part));
        }
        return new Value(part, true);
    }

    /** On the way out, and to ask or mend the system, a list with gaps is better than none. */
    private boolean takesGaps() {
        return job.phase().isDeparture() || job.phase().isProbe() || job.phase() == Phase.RECOVER;
    }

    Collected collected(Reference reference) {
        return requireNonNull(nodes.group(reference.role()).collected().get(reference.fact()));
    }

    private Value roleOutput(Reference reference) {
        Collected all = collected(reference);
        if (!all.isComplete() && !takesGaps()) {
            block(all.hopeless()
                    .map(node -> Obstacle.badInput(step.label() + " needs " + reference + ", and " + node.name()
                            + " is past the step that makes it. Make it in `configure`, which also runs on members"))
                    .orElseGet(() -> Obstacle.of(PhaseResult.of(
                            PhaseResult.Kind.AWAITS_STEPS,
                            Cause.OUTPUTS,
                            "waiting for the '" + reference.fact() + "' of every " + reference.role() + ", for "
                                    + step.label()))));
            return NONE;
        }
        if (all.value().text().length() > MOST_COLLECTED) {
            block(Obstacle.badInput(step.label() + " needs " + reference
                    + ", which is over the limit of 8 MiB; use `fetch` and `source` for so much"));
        }
        return forInputs ? Value.open(all.digest()) : all.value();
    }

    private Value roleFact(String role, String fact) {
        RoleFacts facts = nodes.group(role).facts();
        if (!facts.complete() && !takesGaps() && !fact.equals("count")) {
            block(Obstacle.of(PhaseResult.waiting(
                    Cause.ADDRESSES, "waiting to learn the address of every " + role + ", for " + step.label())));
        }
        return Value.open(facts.byName().getOrDefault(fact, ""));
    }

    private String whyMissing(Reference reference) {
        return ", and the step that makes it has not run here or was skipped"
                + (reference.scope() == Reference.Scope.INIT
                                && run.plan().leaderRole().has(Phase.DETECT)
                        ? ". In an adopted cluster only an `unless` gives it; have an `admit` step print it instead"
                        : "");
    }
}
