package muster.coordinator.engine.steps;

import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import muster.coordinator.engine.member.Agenda;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.run.Secrets;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Event;
import muster.coordinator.model.Lookup;
import muster.coordinator.plan.Plan;
import muster.coordinator.secrets.Secrecy;
import org.jspecify.annotations.Nullable;

/** Values that only the outside can supply: secrets, and the digests of files. Each is asked for once in a run, and a file again after a step may have changed it. */
public final class Lookups {
    /** In a rush of writes, how long a changed file may go unnoticed. */
    private static final long BUSY_GAP_MILLIS = 2_000;

    private final Run run;
    private final Nodes nodes;
    private final Agenda agenda;
    private final Secrets secrets;
    private final Map<Lookup, Event.Found> found = new HashMap<>();
    private final Set<Lookup> sought = new HashSet<>();
    /** Asked for before a step wrote, so that the answer may be of the old file. */
    private final Set<Lookup> overtaken = new HashSet<>();

    private final Map<Lookup, Event.Found> doubted = new LinkedHashMap<>();
    private final Map<Lookup, Set<Node>> users = new HashMap<>();
    private long doubtedAt;

    public Lookups(Run run, Nodes nodes, Agenda agenda, Secrets secrets) {
        this.run = run;
        this.nodes = nodes;
        this.agenda = agenda;
        this.secrets = secrets;
    }

    public Event.@Nullable Found answerTo(Lookup lookup) {
        return found.get(lookup);
    }

    public void seek(Lookup lookup) {
        if (!found.containsKey(lookup) && sought.add(lookup)) {
            ask(lookup);
        }
    }

    public void onFound(Event.Found answer) {
        if (overtaken.remove(answer.lookup())) {
            ask(answer.lookup());
            return;
        }
        Event.Found before = doubted.remove(answer.lookup());
        if (before != null && !before.equals(answer)) {
            users.getOrDefault(answer.lookup(), Set.of()).forEach(Node::wake);
        }
        Event.Found earlier = found.get(answer.lookup());
        sought.remove(answer.lookup());
        if (earlier != null && earlier.error() == null && (answer.error() != null || answer.equals(earlier))) {
            return;
        }
        found.put(answer.lookup(), answer);
        if (answer.lookup().kind() == Lookup.Kind.SECRET && answer.error() == null) {
            secrets.declare(answer.lookup().name(), answer.value());
        }
        agenda.wake(Agenda.Topic.LOOKUP);
        if (earlier != null) {
            nodes.wakeAll();
        }
    }

    public void forgetAll() {
        Stream.of(found, doubted, users).forEach(Map::clear);
        sought.clear();
        overtaken.clear();
    }

    /** Reads again the files that a step may have changed, since the nodes that were sent them may be at rest. */
    public void review() {
        if (run.now() >= dueAt()) {
            List.copyOf(doubted.keySet()).forEach(this::seek);
        }
    }

    public long dueAt() {
        if (!isInDoubt() || sought.containsAll(doubted.keySet())) {
            return Long.MAX_VALUE;
        }
        return nodes.census().isAnyWorking() ? doubtedAt + BUSY_GAP_MILLIS : run.now();
    }

    /** Until it is not, a node that is ready may have more to run. */
    public boolean isInDoubt() {
        return !doubted.isEmpty() && run.isConverging();
    }

    boolean isAnyPathUnread() {
        return found.values().stream()
                .anyMatch(answer -> answer.lookup().kind() == Lookup.Kind.PATH && answer.error() != null);
    }

    void noteUse(Lookup lookup, Node node) {
        if (lookup.kind() != Lookup.Kind.SECRET) {
            users.computeIfAbsent(lookup, unused -> new LinkedHashSet<>()).add(node);
        }
    }

    /** The old values stand until the new ones arrive, and if they do not. */
    public void refreshSecrets() {
        found.keySet().stream()
                .filter(lookup -> lookup.kind() == Lookup.Kind.SECRET)
                .forEach(this::ask);
    }

    /** A step has written beside the coordinator, and may have made what was missing. */
    void forgetFilesAndErrors() {
        if (sought.containsAll(doubted.keySet())) {
            doubtedAt = run.now();
        }
        found.values().stream()
                .filter(answer -> answer.lookup().kind() != Lookup.Kind.SECRET && answer.error() == null)
                .forEach(answer -> doubted.put(answer.lookup(), answer));
        sought.stream().filter(lookup -> lookup.kind() != Lookup.Kind.SECRET).forEach(overtaken::add);
        found.values().removeIf(answer -> answer.lookup().kind() != Lookup.Kind.SECRET || answer.error() != null);
        agenda.wake(Agenda.Topic.LOOKUP);
    }

    /** For one that has no value. */
    Obstacle obstacleTo(Lookup lookup) {
        Secrecy secrecy = run.secrecy();
        Event.Found answer = found.get(lookup);
        String what = (lookup.kind() == Lookup.Kind.SECRET ? "the secret '" : "the path '")
                + secrecy.clean(lookup.name(), 500) + "'";
        return answer == null
                ? Obstacle.of(PhaseResult.preparing("reading " + what))
                : Obstacle.badInput(
                        "cannot read " + what + ": " + secrecy.clean(String.valueOf(answer.error()), 1_000));
    }

    private void ask(Lookup lookup) {
        Plan.Secret secret =
                lookup.kind() == Lookup.Kind.SECRET ? run.plan().secrets().get(lookup.name()) : null;
        run.emit(new Effect.Look(lookup, secret));
    }
}
