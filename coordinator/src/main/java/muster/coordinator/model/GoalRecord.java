package muster.coordinator.model;

import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import muster.protocol.util.Digests;
import org.jspecify.annotations.Nullable;

/**
 * What the cluster was last asked for. Leaders keep a copy, by which any store can tell that its own is older.
 *
 * @param formation the cluster that it is known to be of; empty until that has formed and its leaders have been heard
 * @param vars those from the command line or the module
 * @param plans digests of the plans that it has had, the newest last; and so is {@code lists} of its node lists
 * @param stated what the Terraform module last asked for, if it ever did
 * @param teardown from when {@code down} begins until it has ended
 */
public record GoalRecord(
        String formation,
        long serial,
        long at,
        String by,
        Map<String, String> vars,
        List<String> plans,
        List<String> lists,
        @Nullable Stated stated,
        @Nullable Teardown teardown) {
    public static final GoalRecord NONE = new GoalRecord("", 0, 0, "", Map.of(), List.of(), List.of(), null, null);

    private static final int HISTORY = 100;

    /** What a node keeps of the goal that it was last driven by. */
    public record Mark(long serial, String digest) {}

    /** @param plan a digest */
    public record Stated(Map<String, String> vars, String plan) {}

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

    /** A run changes only those that it names. The module names all of its own each time, and so drops any that it no longer has. */
    public Map<String, String> varsFor(Goal asked) {
        Map<String, String> all = new TreeMap<>(vars);
        if (asked.lineage().owner() != null && stated != null) {
            all.keySet().removeAll(stated.vars().keySet());
        }
        all.keySet().removeAll(asked.consent().unsetVars());
        all.putAll(asked.plan().source().overrides().vars());
        return all;
    }

    /** With the same serial. An empty digest of a list stands for no list. */
    public GoalRecord wanting(Map<String, String> newVars, String plan, String list) {
        return new GoalRecord(
                formation, serial, at, by, newVars, endingIn(plans, plan), endingIn(lists, list), stated, null);
    }

    public GoalRecord statedAs(Stated now) {
        return new GoalRecord(formation, serial, at, by, vars, plans, lists, now, teardown);
    }

    /** A var that the module states as it did before, and that somebody has changed since. */
    public Optional<String> varUndoneBy(Stated now) {
        return now.vars().entrySet().stream()
                .filter(var ->
                        stated != null && var.getValue().equals(stated.vars().get(var.getKey())))
                .filter(var -> !var.getValue().equals(vars.get(var.getKey())))
                .map(Map.Entry::getKey)
                .sorted()
                .findFirst();
    }

    public boolean isPlanUndoneBy(Stated now) {
        return stated != null && stated.plan().equals(now.plan()) && isPast(plans, now.plan());
    }

    public boolean ending() {
        return teardown != null;
    }

    public GoalRecord endingAt(Teardown.Step step) {
        return new GoalRecord(formation, serial, at, by, vars, plans, lists, stated, new Teardown(step));
    }

    public GoalRecord stamped(String newFormation, long newSerial, long now, String author) {
        return new GoalRecord(newFormation, newSerial, now, author, vars, plans, lists, stated, teardown);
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
