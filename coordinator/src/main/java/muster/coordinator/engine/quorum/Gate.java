package muster.coordinator.engine.quorum;

import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;
import java.util.stream.Stream;
import muster.coordinator.engine.quorum.Verdict.Rule;
import muster.coordinator.engine.quorum.Voter.Health;

/** Decides whether a voter may be taken out of service. The first rule that objects gives the verdict. */
public final class Gate {
    private final Action action;
    private final Voter subject;
    private final List<Voter> others;
    private final Evidence evidence;

    private Gate(Action action, Voter subject, List<Voter> others, Evidence evidence) {
        this.action = action;
        this.subject = subject;
        this.others = others;
        this.evidence = evidence;
    }

    /** @param others every voter but the subject, at whatever stage it is and whether or not Muster knows it */
    public static Verdict decide(Action action, Voter subject, List<Voter> others, Evidence evidence) {
        Verdict verdict = new Gate(action, subject, others, evidence).verdict();
        // A joiner may never get its vote, so the rules must hold without it too. If it has, and is lost, only a
        // recovery helps.
        List<Voter> certain = others.stream()
                .filter(other -> other.tenure() != Voter.Tenure.UNSURE)
                .toList();
        return verdict instanceof Verdict.Go && action != Action.RECOVER
                ? new Gate(action, subject, certain, evidence).verdict()
                : verdict;
    }

    private Verdict verdict() {
        // A change cannot harm a voter that is down already, and may mend it.
        if (action == Action.CHANGE && (evidence == Evidence.AGENTS_ONLY || subject.health() == Health.FAILING)) {
            return new Verdict.Go();
        }
        Stream<Optional<Verdict>> objections =
                switch (action) {
                    case REMOVE ->
                        Stream.of(freshAnswers(), noOtherDown(), lastCopy(), lastHope(), majority(), wholeList());
                    case CHANGE -> Stream.of(freshAnswers(), noOtherDown(), majority(), wholeList());
                    case RECOVER -> Stream.of(freshAnswers(), noSplit());
                };
        return objections.flatMap(Optional::stream).findFirst().orElseGet(Verdict.Go::new);
    }

    /** No answer is not a good one. */
    private Optional<Verdict> freshAnswers() {
        List<Voter> unasked =
                all().filter(voter -> voter.health() == Health.UNASKED).toList();
        return waitUnless(unasked.isEmpty(), Rule.FRESH_ANSWERS, unasked);
    }

    /** A working voter is spared only while nothing else is amiss. Other changes of the same roll are left to {@link #majority}. */
    private Optional<Verdict> noOtherDown() {
        List<Voter> down = othersThat(other ->
                other.health() != Health.WORKING && !(action == Action.CHANGE && other.health() == Health.CHANGING));
        boolean applies = subject.health() == Health.WORKING && evidence != Evidence.AGENTS_ONLY;
        return waitUnless(!applies || down.isEmpty(), Rule.NO_OTHER_DOWN, down);
    }

    /** Leave hooks may delete data, so another voter must show that it has a copy. Only {@code down} ends a cluster. */
    private Optional<Verdict> lastCopy() {
        if (others.isEmpty()) {
            return Optional.of(new Verdict.Refuse(Rule.LAST_COPY, List.of()));
        }
        List<Voter> keepers = othersThat(other -> other.proven() && other.answers());
        boolean proved = keepers.stream().anyMatch(Voter::votes);
        boolean addsNothing =
                !subject.proven() && (!keepers.isEmpty() || others.stream().noneMatch(Voter::proven));
        // No hook runs on a machine that is away, and between them most voters have every write that was final.
        boolean outnumbered = !subject.answers() && isMost(keepers.size(), others.size() + 1);
        return waitUnless(
                proved || addsNothing || outnumbered,
                Rule.LAST_COPY,
                othersThat(other -> !other.proven() || !other.votes()));
    }

    /** Machines that answer can be mended. While they are most of the voters, they must stay so. */
    private Optional<Verdict> lastHope() {
        boolean before = isMost(all().filter(Voter::answers).count(), others.size() + 1);
        boolean after = isMost(othersThat(Voter::answers).size(), others.size());
        return waitUnless(!before || after, Rule.LAST_HOPE, othersThat(other -> !other.answers()));
    }

    /** The quorum must hold without the subject's vote. With one or two voters no change could, so all others voting is enough. */
    private Optional<Verdict> majority() {
        List<Voter> silent = othersThat(other -> !other.votes());
        int voters = others.size() + (action == Action.CHANGE ? 1 : 0);
        boolean holds = silent.isEmpty() || isMost(others.size() - silent.size(), voters);
        return waitUnless(!mayBeNeeded() || holds, Rule.MAJORITY, silent);
    }

    /** No majority can be counted without the whole list, whether of votes or of machines. */
    private Optional<Verdict> wholeList() {
        return waitUnless(!subject.answers() || evidence != Evidence.PARTIAL, Rule.WHOLE_LIST, List.of());
    }

    /** A vote is proof of a quorum. With no way to ask for one, most machines answering has to stand for it. */
    private Optional<Verdict> noSplit() {
        boolean blind = evidence == Evidence.AGENTS_ONLY;
        List<Voter> alive = all().filter(blind ? Voter::answers : Voter::votes).toList();
        boolean quorum = blind ? isMost(alive.size(), others.size() + 1) : !alive.isEmpty();
        return quorum ? Optional.of(new Verdict.Refuse(Rule.NO_SPLIT, blind ? List.of() : alive)) : Optional.empty();
    }

    private boolean mayBeNeeded() {
        return subject.votes() || subject.health() == Health.CHANGING;
    }

    private Stream<Voter> all() {
        return Stream.concat(others.stream(), Stream.of(subject));
    }

    private List<Voter> othersThat(Predicate<Voter> test) {
        return others.stream().filter(test).toList();
    }

    private static boolean isMost(long some, int all) {
        return some * 2 > all;
    }

    private static Optional<Verdict> waitUnless(boolean holds, Rule rule, List<Voter> voters) {
        return holds ? Optional.empty() : Optional.of(new Verdict.Wait(rule, voters));
    }
}
