package muster.coordinator.model;

import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import muster.protocol.util.Digests;

/**
 * What the cluster was last asked for. Leaders keep a copy, by which any store can tell that its own is older.
 *
 * @param formation the cluster that it is known to be of; empty until that has formed and its leaders have been heard
 * @param vars those from the command line or the module
 * @param plans digests of the plans that it has had, the newest last; and so is {@code lists} of its node lists
 * @param ending from when {@code down} begins until it has ended
 */
public record GoalRecord(
        String formation,
        long serial,
        long at,
        String by,
        Map<String, String> vars,
        List<String> plans,
        List<String> lists,
        boolean ending) {
    public static final GoalRecord NONE = new GoalRecord("", 0, 0, "", Map.of(), List.of(), List.of(), false);

    private static final int HISTORY = 100;

    /** What a node keeps of the goal that it was last driven by. */
    public record Mark(long serial, String digest) {}

    public Mark mark() {
        return new Mark(
                serial,
                Digests.of(List.of(new TreeMap<>(vars), newest(plans), newest(lists)))
                        .substring(0, 16));
    }

    /** Whether it takes the place of this one, given that it is of the cluster at hand. */
    public boolean supersedes(GoalRecord other) {
        return !formation.equals(other.formation) || serial > other.serial || (serial == other.serial && at > other.at);
    }

    /** The module states every var each time. Anyone else changes only those that they name. */
    public Map<String, String> varsFor(Goal asked) {
        Map<String, String> all = new TreeMap<>(asked.lineage().owner() == null ? vars : Map.of());
        all.keySet().removeAll(asked.consent().unsetVars());
        all.putAll(asked.plan().source().overrides().vars());
        return all;
    }

    /** With the same serial. An empty digest of a list stands for no list. */
    public GoalRecord wanting(Map<String, String> newVars, String plan, String list) {
        return new GoalRecord(formation, serial, at, by, newVars, endingIn(plans, plan), endingIn(lists, list), false);
    }

    public GoalRecord withEnding(boolean isEnding) {
        return new GoalRecord(formation, serial, at, by, vars, plans, lists, isEnding);
    }

    public GoalRecord stamped(String newFormation, long newSerial, long now, String author) {
        return new GoalRecord(newFormation, newSerial, now, author, vars, plans, lists, ending);
    }

    /** No leader has been told of it, so it yields to one that they have under the same serial. */
    public GoalRecord tentative() {
        return stamped(formation, serial, 0, by);
    }

    public boolean isTentative() {
        return at == 0;
    }

    public static boolean isPast(List<String> history, String digest) {
        return history.contains(digest) && !newest(history).equals(digest);
    }

    /** As in "by ann@host at 2026-01-31T12:00:00Z". */
    public String origin() {
        return isTentative() ? "earlier" : "by " + by + " at " + Instant.ofEpochSecond(at / 1_000);
    }

    public String describeEnding() {
        return "`muster down` was begun " + origin() + ", and has not ended. To finish it: muster down --yes."
                + " To keep what is left of the cluster: muster up --cancel-down";
    }

    private static String newest(List<String> history) {
        return history.isEmpty() ? "" : history.get(history.size() - 1);
    }

    private static List<String> endingIn(List<String> history, String digest) {
        List<String> next = new ArrayList<>(history);
        if (!digest.isEmpty()) {
            next.remove(digest);
            next.add(digest);
        }
        return List.copyOf(next.subList(Math.max(0, next.size() - HISTORY), next.size()));
    }
}
