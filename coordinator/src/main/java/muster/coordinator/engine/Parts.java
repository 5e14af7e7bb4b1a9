package muster.coordinator.engine;

import muster.coordinator.engine.enrolment.Enrolment;
import muster.coordinator.engine.enrolment.EntryRules;
import muster.coordinator.engine.enrolment.NodeList;
import muster.coordinator.engine.enrolment.OwnerCheck;
import muster.coordinator.engine.enrolment.Refusals;
import muster.coordinator.engine.enrolment.Rekeying;
import muster.coordinator.engine.enrolment.ReturnTickets;
import muster.coordinator.engine.enrolment.Revocations;
import muster.coordinator.engine.enrolment.Scouting;
import muster.coordinator.engine.operation.AwaitTurn;
import muster.coordinator.engine.operation.Confirmation;
import muster.coordinator.engine.operation.Down;
import muster.coordinator.engine.operation.Drain;
import muster.coordinator.engine.operation.Evict;
import muster.coordinator.engine.operation.EvictSteps;
import muster.coordinator.engine.operation.Leave;
import muster.coordinator.engine.operation.Recover;
import muster.coordinator.engine.operation.Removals;
import muster.coordinator.engine.operation.Remove;
import muster.coordinator.engine.operation.Replace;
import muster.coordinator.engine.operation.Successors;
import muster.coordinator.engine.operation.Tombstones;
import muster.coordinator.engine.operation.VoterTurns;
import muster.coordinator.engine.phase.Absence;
import muster.coordinator.engine.phase.Checks;
import muster.coordinator.engine.phase.ClusterId;
import muster.coordinator.engine.phase.Detect;
import muster.coordinator.engine.phase.Enlist;
import muster.coordinator.engine.phase.Finish;
import muster.coordinator.engine.phase.Lifecycle;
import muster.coordinator.engine.phase.Phases;
import muster.coordinator.engine.phase.RoleOrder;
import muster.coordinator.engine.poll.Leadership;
import muster.coordinator.engine.poll.MemberList;
import muster.coordinator.engine.poll.Poll;
import muster.coordinator.engine.reach.Silence;
import muster.coordinator.engine.rebuild.GoalKeeper;
import muster.coordinator.engine.rebuild.MembershipCopies;
import muster.coordinator.engine.rebuild.MissingPrints;
import muster.coordinator.engine.rebuild.OwnCopies;
import muster.coordinator.engine.rebuild.RosterMerge;
import muster.coordinator.engine.rebuild.Rosters;
import muster.coordinator.engine.rebuild.Sweep;
import muster.coordinator.engine.steps.Handover;
import muster.coordinator.engine.steps.Helpers;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.engine.steps.LocalCopies;
import muster.coordinator.engine.steps.Lookahead;
import muster.coordinator.engine.steps.Lookups;
import muster.coordinator.engine.steps.Probes;
import muster.coordinator.engine.steps.Renewals;
import muster.coordinator.engine.steps.Repeats;
import muster.coordinator.engine.steps.Resolver;
import muster.coordinator.engine.steps.StepOutputs;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Keying;
import muster.coordinator.model.Snapshot;
import muster.coordinator.pki.Sealer;

/** Builds the working parts of one engine, lowest first, and gives each what it uses. */
final class Parts extends Memory {
    final Lookups lookups = new Lookups(run, nodes, agenda, secrets);
    private final Resolver resolver = new Resolver(run, nodes, revoked, secrets, authorities, formations, lookups);
    private final MembershipCopies memberships = new MembershipCopies(term, ownership, sealer, resolver);
    private final StepOutputs outputs = new StepOutputs(run, nodes, formations);
    private final Repeats repeats = new Repeats(run);
    private final Helpers helpers = new Helpers(run, nodes, revoked);
    final Handover handover =
            new Handover(run, outbox, new Lookahead(run, resolver), resolver, lookups, outputs, memberships);
    private final Jobs jobs = new Jobs(run, nodes, helpers, resolver, repeats, handover, outputs);
    final Probes probes = new Probes(run, nodes, agenda, helpers, resolver);
    private final LocalCopies copies = new LocalCopies(run, finishProgress, resolver, lookups);
    private final Renewals renewals = new Renewals(run, revoked, authorities, jobs, resolver);

    final Rosters rosters = new Rosters(
            run, nodes, outbox, revoked, secrets, knownGoal, finishProgress, roles, sealer, keying, formations);
    final GoalKeeper goals = new GoalKeeper(run, nodes, checkups, revoked, knownGoal, formations, rosters);
    private final RosterMerge merge =
            new RosterMerge(run, nodes, revoked, secrets, knownGoal, finishProgress, roles, formations, rosters);
    private final MissingPrints prints = new MissingPrints(run, secrets, lookups);

    final MemberList members =
            new MemberList(run, nodes, agenda, checkups, outbox, revoked, knownGoal, upgrades, probes, memberWarnings);
    private final Poll poll = new Poll(run, nodes, checkups, outbox, formations, members);
    private final Leadership leadership = new Leadership(run, agenda, probes, members);

    private final Tombstones tombstones = new Tombstones(run, nodes, revoked, dialling);
    final Removals removals = new Removals(run, nodes, tombstones);
    private final Successors successors = new Successors(run, nodes);
    private final Replace replace =
            new Replace(run, nodes, successors, new VoterTurns(run, nodes, successors, leadership));
    private final EvictSteps evictSteps = new EvictSteps(run, nodes, roles);
    private final Remove remove = new Remove(
            new AwaitTurn(
                    run, nodes, memberships, rosters, poll, replace, new Drain(run, evictSteps, jobs, helpers, poll)),
            new Leave(run),
            new Evict(
                    run,
                    nodes,
                    revoked,
                    knownGoal,
                    evictSteps,
                    adoption,
                    formations,
                    jobs,
                    helpers,
                    tombstones,
                    poll,
                    new Confirmation(run, members)));
    final Recover recover = new Recover(
            run, nodes, checkups, revoked, term, adoption, formations, jobs, handover, poll, removals, tombstones);
    private final Down down = new Down(run, nodes, scouts, knownGoal, formations, goals, rosters);

    final NodeList list = new NodeList(run, nodes, knownGoal, formations, dialling);
    final Revocations revocations =
            new Revocations(run, nodes, outbox, revoked, secrets, scouts, formations, rosters, merge);
    final Rekeying rekeying = new Rekeying(run, nodes, sealer, keying, authorities);
    private final ReturnTickets tickets = new ReturnTickets(nodes, sealer);
    private final EntryRules rules =
            new EntryRules(run, nodes, revoked, keying, ownership, tickets, rekeying, formations);
    final Enrolment enrolment = new Enrolment(
            run,
            nodes,
            outbox,
            revoked,
            knownGoal,
            term,
            sealer,
            ownership,
            tickets,
            rekeying,
            new OwnCopies(run, formations),
            rules,
            new Refusals(run, nodes, revoked, tickets, rules),
            formations,
            merge,
            revocations,
            removals);
    final OwnerCheck ownerCheck = new OwnerCheck(run, nodes, revoked, scouts, ownership, formations, merge, listening);
    final Scouting scouting =
            new Scouting(run, nodes, revoked, scouts, sealer, ownership, formations, merge, revocations);

    private final RoleOrder order = new RoleOrder(run, nodes, jobs, copies, renewals);
    private final ClusterId clusterId = new ClusterId(run, nodes, agenda, formations, probes);
    private final Checks checks = new Checks(run, agenda, checkups, revoked, probes, clusterId);
    private final Phases phases = new Phases(
            run,
            nodes,
            formations,
            jobs,
            helpers,
            rosters,
            copies,
            order,
            poll,
            leadership,
            checks,
            new Detect(run, nodes, agenda, revoked, adoption, formations, probes, clusterId, tombstones),
            new Enlist(run, nodes, revoked, formations, helpers, replace));
    private final Lifecycle lifecycle = new Lifecycle(
            run,
            nodes,
            checkups,
            knownGoal,
            upgrades,
            roles,
            authorities,
            phases,
            checks,
            remove,
            recover,
            memberships,
            new Absence(formations, repeats),
            jobs,
            renewals);
    private final Finish finish =
            new Finish(run, nodes, knownGoal, finishProgress, formations, jobs, helpers, lookups, copies);
    final Scheduler scheduler = new Scheduler(
            run,
            nodes,
            agenda,
            outbox,
            knownGoal,
            finishProgress,
            roles,
            authorities,
            new Silence(run, nodes),
            new Sweep(run, nodes, revoked, finishProgress, rosters),
            formations,
            dialling,
            list,
            revocations,
            lifecycle,
            prints,
            finish,
            rosters,
            order,
            lookups,
            goals,
            down,
            members);
    final Outcomes outcomes = new Outcomes(
            run,
            nodes,
            checkups,
            revoked,
            knownGoal,
            finishProgress,
            upgrades,
            formations,
            rosters,
            prints,
            lookups,
            members);

    Parts(Snapshot snapshot, Goal goal, Sealer sealer, Keying keying, boolean listening, long now) {
        super(snapshot, goal, sealer, keying, listening, now);
    }
}
