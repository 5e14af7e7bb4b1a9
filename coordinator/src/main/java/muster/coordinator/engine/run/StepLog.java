package muster.coordinator.engine.run;

import static java.util.Collections.unmodifiableCollection;
import static java.util.Collections.unmodifiableMap;
import static java.util.Objects.requireNonNullElse;

import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.model.StepLogRecord;
import muster.coordinator.model.Value;
import muster.coordinator.plan.Reference;
import muster.coordinator.plan.Step;
import muster.protocol.StepResult;
import muster.protocol.util.Digests;
import org.jspecify.annotations.Nullable;

/** The steps run for one subject, a node or the cluster, and what they made. */
public final class StepLog {
    /** Whose record it is a part of. */
    public interface Owner {
        void stepsChanged();

        void helperChanged();

        /** Nothing that is stored has changed. */
        default void prospectsChanged() {}
    }

    /**
     * A look for a step's local file.
     *
     * @param had it was there, or written, at some time in that run
     */
    public record Sighting(String run, boolean had) {}

    // Kept among the outputs, so that the nodes' copies have it. No reference can name it.
    private static final String CHANGED = "changed.";

    private final Secrets secrets;
    private final Outbox outbox;
    private final Owner owner;
    private final Map<String, StepLogRecord.Entry> entries = new TreeMap<>();
    private final Map<String, Value> values = new TreeMap<>();
    private final Map<String, String> applied = new TreeMap<>();
    private final Map<String, Map<String, String>> parts = new TreeMap<>();
    private final Map<String, String> warnings = new TreeMap<>();
    private final Set<String> unsent = new HashSet<>();
    private final Set<String> outdated = new HashSet<>();
    private final Map<String, String> reasons = new HashMap<>();
    private final Map<String, Sighting> sightings = new HashMap<>();
    private int pass;
    private String helper = "";

    public StepLog(Secrets secrets, Outbox outbox, Owner owner) {
        this.outbox = outbox;
        this.secrets = secrets;
        this.owner = owner;
    }

    public StepLogRecord.@Nullable Entry entry(String id) {
        return entries.get(id);
    }

    public Collection<StepLogRecord.Entry> entries() {
        return unmodifiableCollection(entries.values());
    }

    public Stream<StepLogRecord.Entry> withStatus(StepResult.Status status) {
        return entries.values().stream().filter(entry -> entry.result().status() == status);
    }

    public boolean isAnyRunning() {
        return entries.values().stream().anyMatch(StepLogRecord.Entry::isRunning);
    }

    /** Outputs by reference key. */
    public Map<String, Value> values() {
        return unmodifiableMap(values);
    }

    /** The digest of the inputs that a step last ran with, if it is one that runs again when they change. */
    public @Nullable String appliedInputs(Step step) {
        return applied.get(step.id());
    }

    /** As {@link #appliedInputs}, one by one. Empty for a step that the first release ran. */
    public Map<String, String> appliedParts(Step step) {
        return parts.getOrDefault(step.id(), Map.of());
    }

    public void noteParts(Step step, Map<String, String> digests) {
        if (!digests.equals(parts.put(step.id(), digests))) {
            owner.stepsChanged();
        }
    }

    /** It has run, and no change of its inputs is known. */
    public boolean isCurrent(Step step) {
        return !applied.getOrDefault(step.id(), "").isEmpty() && !outdated.contains(step.id());
    }

    /** The ids of the steps that have yet to run with today's inputs, for those who wait for them. */
    public void noteOutdated(Set<String> ids) {
        if (!outdated.equals(ids)) {
            outdated.clear();
            outdated.addAll(ids);
            owner.prospectsChanged();
        }
    }

    public boolean isAnyOutdated() {
        return !outdated.isEmpty();
    }

    /** It runs again, though its inputs are the same. */
    public void repeat(Step step, String why) {
        applied.replace(step.id(), "");
        reasons.put(step.id(), why);
        owner.stepsChanged();
    }

    /** Stands for the last round of that step that may have changed something; empty if none has. */
    public String lastChangeOf(String id) {
        return values.getOrDefault(CHANGED + id, Value.open("")).text();
    }

    public void noteChange(Step step, StepResult round) {
        String mark = Digests.of(List.of(round.run(), round.round(), round.input()));
        if (!mark.equals(lastChangeOf(step.id()))) {
            putValues(Map.of(CHANGED + step.id(), Value.open(mark)));
        }
    }

    public Optional<String> whyRepeated(Step step) {
        return Optional.ofNullable(reasons.get(step.id()));
    }

    public Optional<Sighting> sighting(Step step) {
        return Optional.ofNullable(sightings.get(step.id()));
    }

    public void noteSighting(Step step, Sighting sighting) {
        sightings.put(step.id(), sighting);
    }

    /** @param failure absent if it has succeeded */
    public void noteIgnored(Step step, @Nullable String failure) {
        if (!Objects.equals(failure, failure == null ? warnings.remove(step.id()) : warnings.put(step.id(), failure))) {
            owner.stepsChanged();
        }
    }

    public void forgetWarningsExceptOf(Stream<Step> steps) {
        if (!warnings.isEmpty()
                && warnings.keySet().retainAll(steps.map(Step::id).collect(Collectors.toSet()))) {
            owner.stepsChanged();
        }
    }

    /** This process decided on it and has not handed it over. Any other that is running may have begun. */
    public boolean isUnsent(String id) {
        return unsent.contains(id);
    }

    public int pass() {
        return pass;
    }

    /** The key of the member that runs its delegated steps, or empty. */
    public String helper() {
        return helper;
    }

    public StepLogRecord toRecord() {
        return withEntries(Map.copyOf(entries));
    }

    /** For a node's own copy, so without what changes with every attempt. */
    public StepLogRecord toRecordOf(Predicate<StepLogRecord.Entry> wanted) {
        Map<String, StepLogRecord.Entry> others = new TreeMap<>();
        entries.forEach((id, entry) -> {
            StepResult result = entry.result();
            if (wanted.test(entry)) {
                others.put(
                        id,
                        entry.isRunning()
                                ? entry.with(result.attempted(1, -1, Map.of(), List.of())
                                        .with(result.status(), ""))
                                : entry);
            }
        });
        return withEntries(others);
    }

    public void start(Step step, StepLogRecord.Entry entry) {
        unsent.add(entry.result().id());
        // Whatever becomes of this round, the subject may no longer be as the last one left it.
        applied.replace(step.id(), "");
        put(entry);
    }

    public void noteSent(String id) {
        unsent.remove(id);
    }

    public void put(StepLogRecord.Entry entry) {
        entries.put(entry.result().id(), entry);
        owner.stepsChanged();
    }

    /** Takes the entry unless as late a round is already known to have got further. */
    public void merge(StepLogRecord.Entry entry) {
        StepLogRecord.Entry known = entries.get(entry.result().id());
        int round = entry.result().round();
        if (known == null
                || round > known.result().round()
                || (round == known.result().round() && known.isRunning())) {
            put(entry);
        }
    }

    /** Notes what a finished step made and, if it runs again when they change, its inputs. */
    public void complete(Step step, String inputs, Map<String, Value> made) {
        boolean newInputs = step.phase().reruns() && !inputs.equals(applied.put(step.id(), inputs));
        reasons.remove(step.id());
        if (outdated.remove(step.id())) {
            owner.prospectsChanged();
        }
        Map<String, Value> news = new HashMap<>(made);
        news.entrySet().removeIf(value -> value.getValue().equals(values.get(value.getKey())));
        if (!Reference.Scope.NODE.among(news).isEmpty()) {
            outbox.outdateRoster();
        }
        if (newInputs || !news.isEmpty()) {
            putValues(made);
        }
    }

    public void putValues(Map<String, Value> more) {
        values.putAll(more);
        secrets.hide(more.values());
        owner.stepsChanged();
    }

    /** Outputs that today's plan calls secret are so from now on. */
    public void conceal(Set<String> keys) {
        for (String key : keys) {
            Value value = values.get(key);
            if (value != null && !value.secret()) {
                putValues(Map.of(key, new Value(value.text(), true)));
            }
        }
    }

    public void dropValue(String key) {
        if (values.remove(key) != null) {
            owner.stepsChanged();
        }
    }

    public void replaceAll(Collection<StepLogRecord.Entry> changed) {
        if (!changed.isEmpty()) {
            changed.forEach(entry -> entries.put(entry.result().id(), entry));
            owner.stepsChanged();
        }
    }

    public void forget(Predicate<String> ids) {
        if (entries.keySet().removeIf(ids)) {
            owner.stepsChanged();
        }
    }

    public void forgetInputsExceptOf(List<Step> steps) {
        if (applied.keySet().retainAll(steps.stream().map(Step::id).collect(Collectors.toSet()))) {
            parts.keySet().retainAll(applied.keySet());
            owner.stepsChanged();
        }
    }

    /** Results of the passes before no longer count for steps that run in each. */
    public void beginPass() {
        pass++;
        owner.stepsChanged();
    }

    public void endPass() {
        entries.clear();
        beginPass();
    }

    public void assignHelper(String key) {
        if (!key.equals(helper)) {
            helper = key;
            owner.helperChanged();
        }
    }

    /** Its owner stores it, along with whatever else came with it. */
    public void restore(StepLogRecord record) {
        entries.clear();
        values.clear();
        applied.clear();
        parts.clear();
        warnings.clear();
        warnings.putAll(requireNonNullElse(record.warnings(), Map.of()));
        parts.putAll(requireNonNullElse(record.parts(), Map.of()));
        entries.putAll(record.steps());
        values.putAll(record.values());
        applied.putAll(record.applied());
        pass = record.pass();
        helper = record.helper();
        secrets.hide(values.values());
    }

    private StepLogRecord withEntries(Map<String, StepLogRecord.Entry> chosen) {
        return new StepLogRecord(
                chosen,
                Map.copyOf(values),
                Map.copyOf(applied),
                pass,
                helper,
                parts.isEmpty() ? null : Map.copyOf(parts),
                warnings.isEmpty() ? null : Map.copyOf(warnings));
    }
}
