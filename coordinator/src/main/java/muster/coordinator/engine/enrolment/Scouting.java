package muster.coordinator.engine.enrolment;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.rebuild.MembershipCopies;
import muster.coordinator.engine.rebuild.OwnCopies;
import muster.coordinator.engine.rebuild.RosterMerge;
import muster.coordinator.engine.run.Ownership;
import muster.coordinator.engine.run.Revoked;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.run.Scouts;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Event;
import muster.coordinator.model.Formation;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Owner;
import muster.coordinator.model.Progress;
import muster.coordinator.model.Roster;
import muster.coordinator.model.Trail;
import muster.coordinator.pki.Sealer;
import muster.coordinator.plan.Listing;
import muster.protocol.Endpoint;
import muster.protocol.Message;
import muster.protocol.tls.Identity;

/** Finds the members of a cluster whose every machine has been replaced in the list, when the store does not know them. */
public record Scouting(
        Run run,
        Nodes nodes,
        Revoked revoked,
        Scouts scouts,
        Sealer sealer,
        Ownership ownership,
        Formations formations,
        RosterMerge rosters,
        Revocations revocations) {
    /** Leaders keep the list of members, so only they are sought, and only where nobody else is dialled. */
    public void follow(Goal goal) {
        Trail trail = trailFor(goal);
        Set<Endpoint> dialled = nodes.all().stream()
                .flatMap(node -> Stream.of(
                        node.contact().target(), node.contact().search().target()))
                .filter(Objects::nonNull)
                .collect(Collectors.toSet());
        List<Listing> leaders = trail.earlier().stream()
                .filter(place -> place.role().equals(goal.plan().leader()))
                .toList();
        boolean renamed = leaders.isEmpty()
                && !trail.earlier().isEmpty()
                && trail.source() != Trail.Source.FIRST_APPLY
                && goal.plan().leaderRole().count() == 0;
        scouts.send(new Trail(
                leaders.stream()
                        .filter(place -> place.target() == null ? isReplaced(place) : !dialled.contains(place.target()))
                        .toList(),
                trail.source(),
                renamed
                        ? "The earlier list has no " + goal.plan().leader()
                                + ", so another role led: a cluster keeps its leader role. Restore that, and run this again."
                        : trail.lost()));
    }

    /** Before a goal is judged: a store that is out of date may not know that the listed leaders are members. */
    public void lookAtListed(Goal goal) {
        scouts.look(requireNonNullElse(goal.nodes(), List.<Listing>of()).stream()
                .filter(place -> place.role().equals(goal.plan().leader()) && place.target() != null)
                .toList());
    }

    /** Returns whether the hello was a scout's find. It is not let in on this link: it and the members that it names come as any others do. */
    public boolean onHello(Event.Greeted greeted) {
        Identity certified = greeted.certified();
        String id =
                greeted.dialled() != null ? greeted.dialled() : certified == null ? "" : Scouts.idOf(certified.name());
        Optional<Listing> place = scouts.placeOf(id)
                .filter(found -> greeted.dialled() != null
                        || (found.target() == null
                                && nodes.withKey(greeted.key()) == null
                                && progressOf(greeted).filter(this::isOurs).isPresent()));
        place.ifPresent(found -> {
            run.emit(new Effect.Close(greeted.session()));
            scouts.noteFind(id, greeted);
            review();
        });
        return place.isPresent();
    }

    /** A machine that has left may know only of a cluster that has ended since, so the listed leaders have their say first. */
    public void review() {
        scouts.finds().forEach((id, greeted) -> {
            if (greeted.hello().report().farewell() == null
                    || formations.current() != null
                    || nodes.leaders().untried().isEmpty()) {
                Listing place = scouts.placeOf(id).orElseThrow();
                scouts.recall(id);
                learnFrom(place, greeted);
            }
        });
    }

    private Trail trailFor(Goal goal) {
        Trail given = goal.lineage().trail();
        Trail stored = scouts.unfinished().orElse(Trail.NONE);
        Trail trail = given.equals(Trail.NONE)
                        || (stored.source() == Trail.Source.EARLIER_STATE && given.source() != Trail.Source.OPERATOR)
                        || (given.source() == Trail.Source.FIRST_APPLY && stored.source() != Trail.Source.FIRST_APPLY)
                ? stored
                : given;
        // This store ended its cluster, so silence is expected. Another runner may still have formed one since.
        boolean ended = formations.current() == null && !formations.retired().isEmpty();
        return ended && (trail.source() == Trail.Source.LAST_APPLY || trail.source() == Trail.Source.EARLIER_STATE)
                ? new Trail(trail.earlier(), Trail.Source.FIRST_APPLY, "")
                : trail;
    }

    /** For a node that dials in, only its id can show that. */
    private boolean isReplaced(Listing place) {
        Node holder = nodes.named(place.name());
        return holder == null
                || holder.machine().listing() == null
                || !holder.machine().listing().mayBeSameMachineAs(place);
    }

    private void learnFrom(Listing place, Event.Greeted greeted) {
        Message.Report report = greeted.hello().report();
        Progress progress = progressOf(greeted).filter(this::isOurs).orElse(null);
        if (isOfEarlierState(greeted)
                && formations.current() == null
                && !run.goal().reinit()) {
            scouts.noteRival(Scouts.describe(place));
            return;
        }
        if (progress == null || OwnCopies.wasTakenDown(report) || revoked.keys().contains(greeted.key())) {
            return;
        }
        Formation formation = requireNonNull(progress.formation());
        formations.adopt(formation);
        if (formations.current() != null
                && !formations.isCurrent(formation)
                && !formations.isRetired(formation)
                && report.farewell() == null) {
            scouts.noteRival(Scouts.describe(place));
            return;
        }
        rosters.newsIn(report).ifPresent(roster -> {
            revocations.learnFrom(roster);
            rosters.adopt(roster, report);
        });
        Identity self = greeted.certified();
        if (self != null && formations.isCurrent(formation) && !revoked.keys().contains(greeted.key())) {
            Listing entry =
                    new Listing(self.name(), self.role(), place.address(), place.connect(), place.id(), place.vars());
            String address = place.address() == null ? "" : place.address().host();
            rosters.learn(
                    new Roster.Member(self.name(), self.role(), greeted.key(), address, entry, place.id(), Map.of()),
                    formation);
        }
    }

    private boolean isOfEarlierState(Event.Greeted greeted) {
        return scouts.areAfterEarlierState()
                && greeted.hello().report().farewell() == null
                && progressOf(greeted)
                        .filter(progress -> progress.stage().enlisted())
                        .isPresent();
    }

    private Optional<Progress> progressOf(Event.Greeted greeted) {
        String sealed = greeted.hello().report().sealed();
        try {
            return sealed == null
                    ? Optional.empty()
                    : Optional.of(MembershipCopies.open(sealer, greeted.key(), sealed));
        } catch (IOException e) {
            return Optional.empty();
        }
    }

    /** The address may have gone to a machine of another state since. */
    private boolean isOurs(Progress progress) {
        Owner ours = ownership.owner();
        Owner theirs = progress.owner();
        boolean vouched = scouts.unfinished()
                .filter(trail -> trail.source() == Trail.Source.OPERATOR)
                .isPresent();
        return progress.formation() != null
                && progress.stage().enlisted()
                && (ours == null
                        || theirs == null
                        || ours.state().equals(theirs.state())
                        || (vouched && ours.workspace().equals(theirs.workspace())));
    }
}
