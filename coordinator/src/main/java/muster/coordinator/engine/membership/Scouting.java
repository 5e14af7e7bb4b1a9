package muster.coordinator.engine.membership;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.recovery.MembershipCopies;
import muster.coordinator.engine.recovery.Recovery;
import muster.coordinator.engine.recovery.RosterRecovery;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Event;
import muster.coordinator.model.Formation;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Owner;
import muster.coordinator.model.Progress;
import muster.coordinator.model.Roster;
import muster.coordinator.model.Trail;
import muster.coordinator.plan.Listing;
import muster.protocol.Endpoint;
import muster.protocol.Message;
import muster.protocol.tls.Identity;

/** Finds the members of a cluster whose every machine has been replaced in the list, when the store does not know them. */
public record Scouting(Cluster cluster, Formations formations, RosterRecovery rosters, Revocations revocations) {
    /** Leaders keep the list of members, so only they are sought, and only where nobody else is dialled. */
    public void follow(Goal goal, boolean wasDown) {
        Trail given = goal.lineage().trail();
        Trail trail = wasDown
                ? Trail.NONE
                : given.equals(Trail.NONE) ? cluster.scouts().unfinished().orElse(given) : given;
        Set<Endpoint> dialled = cluster.nodes().all().stream()
                .flatMap(node -> Stream.of(
                        node.contact().target(), node.contact().search().target()))
                .filter(Objects::nonNull)
                .collect(Collectors.toSet());
        cluster.scouts()
                .send(new Trail(
                        trail.earlier().stream()
                                .filter(place -> place.role().equals(goal.plan().leader())
                                        && place.target() != null
                                        && !dialled.contains(place.target()))
                                .toList(),
                        trail.formed(),
                        trail.lost()));
    }

    /** It is not let in on this link: the members that it names are dialled as any others are. */
    public void onHello(Listing place, Event.Greeted greeted) {
        cluster.scouts().recall(requireNonNull(greeted.dialled()));
        cluster.outbox().emit(new Effect.Close(greeted.session()));
        Message.Report report = greeted.hello().report();
        Progress progress = progressOf(greeted).filter(this::isOurs).orElse(null);
        if (progress == null || Recovery.wasTakenDown(report)) {
            return;
        }
        Formation formation = requireNonNull(progress.formation());
        formations.adopt(formation);
        if (formations.current() != null
                && !formations.isCurrent(formation)
                && !formations.isRetired(formation)
                && report.farewell() == null) {
            cluster.scouts().noteRival(place.name() + " at " + place.target());
            return;
        }
        rosters.newsIn(report).ifPresent(roster -> {
            revocations.learnFrom(roster);
            rosters.adopt(roster, report);
        });
        Identity self = greeted.certified();
        if (self != null
                && formations.isCurrent(formation)
                && !cluster.revoked().keys().contains(greeted.key())) {
            Listing entry =
                    new Listing(self.name(), self.role(), place.address(), place.connect(), place.id(), place.vars());
            String address = place.address() == null ? "" : place.address().host();
            rosters.learn(
                    new Roster.Member(self.name(), self.role(), greeted.key(), address, entry, place.id(), Map.of()),
                    formation);
        }
    }

    private Optional<Progress> progressOf(Event.Greeted greeted) {
        String sealed = greeted.hello().report().sealed();
        try {
            return sealed == null
                    ? Optional.empty()
                    : Optional.of(MembershipCopies.open(cluster.sealer(), greeted.key(), sealed));
        } catch (IOException e) {
            return Optional.empty();
        }
    }

    /** The address may have gone to a machine of another state since. */
    private boolean isOurs(Progress progress) {
        Owner ours = cluster.owner();
        return progress.formation() != null
                && progress.stage().enlisted()
                && (ours == null
                        || progress.owner() == null
                        || ours.state().equals(progress.owner().state()));
    }
}
