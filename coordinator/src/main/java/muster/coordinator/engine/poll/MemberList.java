package muster.coordinator.engine.poll;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import muster.coordinator.engine.member.Agenda;
import muster.coordinator.engine.member.Checkups;
import muster.coordinator.engine.member.Inquiry;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.member.Upgrades;
import muster.coordinator.engine.run.KnownGoal;
import muster.coordinator.engine.run.Outbox;
import muster.coordinator.engine.run.Revoked;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.steps.Helpers;
import muster.coordinator.engine.steps.Probes;
import muster.coordinator.model.Stage;
import muster.coordinator.model.SystemMember;
import muster.coordinator.plan.Phase;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/**
 * Has a leader print the formed system's own list. Whoever needs one takes a ticket, and any list that was asked for
 * afterwards serves it, so a thousand evictions share a few.
 */
public final class MemberList {

    /**
     * @param view absent if no leader could print the list
     * @param failure why not
     */
    public record Answer(long ticket, Optional<SystemView> view, String failure) {}

    private record Occasion(String run, long requests, long improvements, long setbacks) {}

    private final Run run;
    private final Nodes nodes;
    private final Agenda agenda;
    private final Checkups checkups;
    private final Outbox outbox;
    private final Revoked revoked;
    private final KnownGoal knownGoal;
    private final Upgrades upgrades;
    private final Probes probes;
    private final Set<Node> tried = new HashSet<>();
    private List<String> warnings;
    private Answer latest = new Answer(0, Optional.empty(), "");
    private @Nullable Occasion occasion;
    private @Nullable Node source;
    private String failure = "";
    private long issued;
    private long ticketOfOccasion;
    private long serving;
    private long answeredAt;

    public MemberList(
            Run run,
            Nodes nodes,
            Agenda agenda,
            Checkups checkups,
            Outbox outbox,
            Revoked revoked,
            KnownGoal knownGoal,
            Upgrades upgrades,
            Probes probes,
            List<String> warnings) {
        this.run = run;
        this.nodes = nodes;
        this.agenda = agenda;
        this.checkups = checkups;
        this.outbox = outbox;
        this.revoked = revoked;
        this.knownGoal = knownGoal;
        this.upgrades = upgrades;
        this.probes = probes;
        this.warnings = warnings;
    }

    public boolean isInPlan() {
        return run.plan().leaderRole().has(Phase.MEMBERS);
    }

    /** Where the last list and this cluster's nodes disagree, or why there was no list. */
    public List<String> warnings() {
        return isInPlan() && !nodes.leaders().members().isEmpty() ? warnings : List.of();
    }

    public boolean isAwaited() {
        return isInPlan() && latest.ticket() < issued && knownGoal.hold().isEmpty() && !upgrades.areLeadersAwaited();
    }

    /** For a list that is asked for from now on. */
    public long takeTicket() {
        return ++issued;
    }

    /** Empty until it has come. {@link Agenda.Topic#VOTERS} is woken then. */
    public Optional<Answer> answerTo(long ticket) {
        return Optional.of(latest).filter(answer -> answer.ticket() >= ticket);
    }

    /** As {@link #answerTo}, for a list that is newer than the last change among the voters. */
    public Optional<Answer> fresh() {
        Occasion now = new Occasion(run.id(), checkups.requests(), checkups.improvements(), checkups.setbacks());
        if (!now.equals(occasion)) {
            occasion = now;
            ticketOfOccasion = takeTicket();
        }
        return answerTo(ticketOfOccasion);
    }

    /** The next {@link #fresh} list is asked for anew. */
    void outdate() {
        occasion = null;
    }

    /** The list is kept up as the checks are, so that a stranger gets named. */
    public long dueAt() {
        long every = run.plan().leaderRole().checkEveryMillis();
        return isRoutine() && run.isConverging() && every > 0 && latest.ticket() == issued
                ? answeredAt + every
                : Long.MAX_VALUE;
    }

    public void review() {
        if (isRoutine() && fresh().isPresent() && run.now() >= dueAt()) {
            takeTicket();
        }
        while (isAwaited() && (isAsking() || chooseSource())) {
            Node leader = requireNonNull(source);
            probes.pursue(leader, Phase.MEMBERS, 0);
            Optional<Inquiry.Answer> answer = leader.findings().fresh(Phase.MEMBERS);
            if (answer.isEmpty()) {
                return;
            }
            source = null;
            take(leader, answer.get());
        }
    }

    private boolean isRoutine() {
        return isInPlan()
                && (run.isConverging() || checkups.areRequested())
                && revoked.wereLeadersTried()
                && nodes.leaders().all().stream().anyMatch(MemberList::canPrint)
                && nodes.leaders().all().stream().noneMatch(Poll::isBeingChanged);
    }

    private boolean isAsking() {
        return source != null && canPrint(source);
    }

    /** A leader that passes its check is asked first, since one that is cut off may print an old list. Returns whether one was chosen. */
    private boolean chooseSource() {
        List<Node> untried = nodes.leaders().all().stream()
                .filter(leader -> canPrint(leader) && !tried.contains(leader))
                .toList();
        Optional<Node> passing = untried.stream().filter(MemberList::passes).findFirst();
        if (passing.isEmpty()
                && (!nodes.leaders().untried().isEmpty()
                        || untried.stream().anyMatch(leader -> leader.findings().awaitsCheck()))) {
            return false;
        }
        serving = tried.isEmpty() ? issued : serving;
        source = passing.or(() -> untried.stream().findFirst()).orElse(null);
        if (source == null) {
            conclude(Optional.empty(), tried.isEmpty() ? "no " + run.leader() + " is in reach" : failure);
            return isAwaited() && chooseSource();
        }
        source.findings().of(Phase.MEMBERS).forget();
        return true;
    }

    private void take(Node leader, Inquiry.Answer answer) {
        String why = answer.result().reason();
        try {
            if (answer.result().isDone()) {
                SystemView view = SystemView.of(SystemMember.parseList(answer.printed()), nodes.all(), passes(leader));

                conclude(Optional.of(view), "");
                return;
            }
        } catch (IOException e) {
            why =
                    "`members` must print a JSON list such as [{\"address\": \"10.0.0.1\", \"voter\": true, \"healthy\": true}], and "
                            + e.getMessage();
        }
        failure = tried.isEmpty() ? "on " + leader.name() + ", " + why : failure;
        tried.add(leader);
    }

    private void conclude(Optional<SystemView> view, String why) {
        // A new store cannot tell a stranger from a member that it has yet to hear of.
        if (view.isPresent() ? revoked.areAllKnown() : tried.stream().anyMatch(MemberList::passes)) {
            List<String> found =
                    view.map(this::disagreements).orElse(List.of("the members could not be listed: " + why));
            if (!found.equals(warnings)) {
                warnings = found;
                outbox.storeCluster();
            }
        }
        latest = new Answer(serving, view, why);
        answeredAt = run.now();
        tried.clear();
        agenda.wake(Agenda.Topic.VOTERS);
    }

    private List<String> disagreements(SystemView view) {
        List<String> strangers =
                view.strangers().stream().map(this::describe).sorted().toList();
        List<String> missing = nodes.leaders().members().stream()
                .filter(leader -> leader.stage() == Stage.MEMBER && !view.has(leader))
                .map(Node::name)
                .sorted()
                .toList();
        List<String> found = new ArrayList<>();
        if (!strangers.isEmpty()) {
            found.add("the formed system has " + (strangers.size() == 1 ? "a member" : "members")
                    + " that nobody listed: " + Text.names(strangers));
        }
        if (!missing.isEmpty()) {
            found.add("`members` does not list " + Text.names(missing) + ", which Muster has as "
                    + (missing.size() == 1 ? "a voter" : "voters"));
        }
        return found;
    }

    String describe(SystemMember member) {
        return run.secrecy().clean(member.describe(), 100);
    }

    private static boolean canPrint(Node leader) {
        return Helpers.canHelp(leader)
                && !leader.contact().isBehind()
                && (leader.removal() == null || !leader.removal().isOfEndedCluster());
    }

    private static boolean passes(Node leader) {
        return leader.rules().has(Phase.CHECK)
                ? !leader.findings().awaitsCheck() && leader.findings().isHealthy()
                : leader.stage() == Stage.MEMBER;
    }
}
