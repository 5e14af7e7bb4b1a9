package muster.coordinator.engine.quorum;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.Predicate;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import muster.coordinator.engine.quorum.Voter.Health;
import muster.coordinator.engine.quorum.Voter.Tenure;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Holds the gate against promise 8, for every action and every combination of one to five voters. */
class GateTest {
    private static final int MOST_VOTERS = 5;
    private static final List<Voter> STATES = Stream.of(Health.values())
            .flatMap(health ->
                    Stream.of(Tenure.values()).map(tenure -> new Voter(health + " " + tenure, health, tenure)))
            .toList();

    private record Case(Action action, Evidence evidence, Voter subject, List<Voter> others) {
        boolean goes() {
            return Gate.decide(action, subject, others, evidence) instanceof Verdict.Go;
        }

        /** As things stand if every joiner has its vote, and if none gets it. A recovery must stay possible in the first case. */
        Stream<Case> outcomes() {
            List<Voter> certain = others.stream()
                    .filter(other -> other.tenure() != Tenure.UNSURE)
                    .toList();
            return action == Action.RECOVER
                    ? Stream.of(this)
                    : Stream.of(this, new Case(action, evidence, subject, certain));
        }

        int size() {
            return others.size() + 1;
        }

        long others(Health... healths) {
            return others.stream()
                    .filter(other -> List.of(healths).contains(other.health()))
                    .count();
        }

        boolean is(Health... healths) {
            return List.of(healths).contains(subject.health());
        }

        long voting() {
            return others(Health.WORKING, Health.VOTING);
        }

        long inReach() {
            return others.size() - others(Health.AWAY);
        }

        /** The plan gives no way to ask the system, so no quorum is known that a change could cost. */
        boolean isBlindChange() {
            return action == Action.CHANGE && evidence == Evidence.AGENTS_ONLY;
        }
    }

    /** The promise, and the caution that the manual adds to it. Each sentence says whether a go would keep it. */
    private enum Promise {
        NOTHING_IS_DECIDED_WITHOUT_EVERY_ANSWER(c -> c.isBlindChange()
                || (c.action == Action.CHANGE && c.is(Health.FAILING))
                || (!c.is(Health.UNASKED) && c.others(Health.UNASKED) == 0)),

        A_VOTE_IS_TAKEN_AWAY_ONLY_IF_THE_REST_ARE_KNOWN_TO_HOLD_A_QUORUM(c -> {
            int after = c.action == Action.REMOVE ? c.size() - 1 : c.size();
            boolean tooFewToSpareAny = c.action == Action.CHANGE && c.size() <= 2 && c.voting() == c.others.size();
            return c.action == Action.RECOVER
                    || c.isBlindChange()
                    || !c.is(Health.WORKING, Health.VOTING, Health.CHANGING)
                    || (c.evidence != Evidence.PARTIAL && (c.voting() >= quorumOf(after) || tooFewToSpareAny));
        }),

        MACHINES_THAT_COULD_HOLD_A_QUORUM_STILL_CAN_AFTERWARDS(c -> c.action != Action.REMOVE
                || c.inReach() + (c.is(Health.AWAY) ? 0 : 1) < quorumOf(c.size())
                || c.inReach() >= quorumOf(c.size() - 1)),

        NO_MACHINE_THAT_ANSWERS_IS_GIVEN_UP_WHILE_VOTERS_MAY_BE_UNKNOWN(
                c -> c.action != Action.REMOVE || c.evidence != Evidence.PARTIAL || c.is(Health.AWAY)),

        THE_LAST_COPY_IS_NEVER_DISCARDED(c -> {
            List<Voter> holders = c.others.stream().filter(Voter::proven).toList();
            long shown = holders.stream()
                    .filter(holder -> holder.health() == Health.WORKING || holder.health() == Health.VOTING)
                    .count();
            long reached = holders.stream()
                    .filter(holder -> holder.health() != Health.AWAY)
                    .count();
            boolean keptElsewhere = shown > 0 || (c.is(Health.AWAY) && reached >= quorumOf(c.size()));
            boolean hasNoneOfItsOwn = !c.subject.proven() && (holders.isEmpty() || reached > 0);
            return c.action != Action.REMOVE || (c.size() > 1 && (keptElsewhere || hasNoneOfItsOwn));
        }),

        A_CLUSTER_THAT_HAS_A_QUORUM_IS_NEVER_RECOVERED(c -> c.action != Action.RECOVER
                || (c.evidence == Evidence.AGENTS_ONLY
                        ? c.inReach() + (c.is(Health.AWAY) ? 0 : 1) < quorumOf(c.size())
                        : c.voting() == 0 && !c.is(Health.WORKING, Health.VOTING))),

        A_WORKING_VOTER_IS_LEFT_ALONE_WHILE_ANOTHER_IS_IN_TROUBLE(c -> c.action == Action.RECOVER
                || c.evidence == Evidence.AGENTS_ONLY
                || !c.is(Health.WORKING)
                || c.others(Health.WORKING) + (c.action == Action.CHANGE ? c.others(Health.CHANGING) : 0)
                        == c.others.size());

        @SuppressWarnings("ImmutableEnumChecker")
        private final Predicate<Case> keptByAGo;

        Promise(Predicate<Case> keptByAGo) {
            this.keptByAGo = keptByAGo;
        }
    }

    @ParameterizedTest
    @EnumSource
    void itGoesExactlyWhenEveryPromiseIsKept(Action action) {
        List<Promise> promises = List.of(Promise.values());
        LongAdder seen = new LongAdder();
        everyCase(action).forEach(each -> {
            seen.increment();
            List<Promise> broken = promises.stream()
                    .filter(promise -> !each.outcomes().allMatch(promise.keptByAGo))
                    .toList();
            if (each.goes() != broken.isEmpty()) {
                throw new AssertionError(
                        each + (broken.isEmpty() ? " is held back for no reason" : " breaks " + broken));
            }
        });
        // The subject has one of 18 states, the other voters are any mix of up to four, and there are three kinds of
        // evidence.
        assertThat(seen.sum()).isEqualTo(3L * 18 * (1 + 18 + 171 + 1_140 + 5_985));
    }

    @Test
    void aWaitNamesTheVotersThatAreInTheWay() {
        Voter dead = new Voter("m3", Health.AWAY, Tenure.PROVEN);
        assertThat(Gate.decide(
                        Action.REMOVE,
                        new Voter("m1", Health.FAILING, Tenure.PROVEN),
                        List.of(new Voter("m2", Health.WORKING, Tenure.PROVEN), dead),
                        Evidence.WHOLE))
                .isEqualTo(new Verdict.Wait(Verdict.Rule.LAST_HOPE, List.of(dead)));
    }

    private static Stream<Case> everyCase(Action action) {
        return IntStream.range(0, MOST_VOTERS)
                .boxed()
                .flatMap(GateTest::everyList)
                .flatMap(others -> STATES.stream()
                        .flatMap(subject -> Stream.of(Evidence.values())
                                .map(evidence -> new Case(action, evidence, subject, others))));
    }

    /** Each mix once, since the order of the voters means nothing. */
    private static Stream<List<Voter>> everyList(int size) {
        return size == 0
                ? Stream.of(List.of())
                : everyList(size - 1)
                        .flatMap(rest -> STATES.stream()
                                .skip(rest.isEmpty() ? 0 : STATES.indexOf(rest.get(rest.size() - 1)))
                                .map(next -> Stream.concat(rest.stream(), Stream.of(next))
                                        .toList()));
    }

    private static int quorumOf(int voters) {
        return voters / 2 + 1;
    }
}
