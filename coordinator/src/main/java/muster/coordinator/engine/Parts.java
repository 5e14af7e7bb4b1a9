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
import muster.coordinator.engine.formation.Adoption;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.member.Agenda;
import muster.coordinator.engine.member.Checkups;
import muster.coordinator.engine.member.ClusterAuthorities;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.member.Upgrades;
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
import muster.coordinator.engine.reach.Dialling;
import muster.coordinator.engine.reach.Silence;
import muster.coordinator.engine.rebuild.GoalKeeper;
import muster.coordinator.engine.rebuild.MembershipCopies;
import muster.coordinator.engine.rebuild.MissingPrints;
import muster.coordinator.engine.rebuild.OwnCopies;
import muster.coordinator.engine.rebuild.RosterMerge;
import muster.coordinator.engine.rebuild.Rosters;
import muster.coordinator.engine.rebuild.Sweep;
import muster.coordinator.engine.run.FinishProgress;
import muster.coordinator.engine.run.KnownGoal;
import muster.coordinator.engine.run.Outbox;
import muster.coordinator.engine.run.Ownership;
import muster.coordinator.engine.run.Revoked;
import muster.coordinator.engine.run.Roles;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.run.Scouts;
import muster.coordinator.engine.run.Secrets;
import muster.coordinator.engine.run.Term;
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
import muster.coordinator.model.ClusterRecord;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Keying;
import muster.coordinator.model.Snapshot;
import muster.coordinator.pki.Sealer;

/** Builds the parts of one engine, lowest first, and gives each the others that it uses. Only {@link Engine} sees this class. */
final class Parts {
    final Outbox outbox = new Outbox();
    final Agenda agenda = new Agenda();
    final Checkups checkups = new Checkups(agenda);
    final Secrets secrets;
    final Roles roles;
    final Run run;
    final Term term;
    final Revoked revoked;
    final Scouts scouts;
    final KnownGoal knownGoal;
    final Ownership ownership;
    final FinishProgress finishProgress;
    final Upgrades upgrades;
    final Nodes nodes;
    final ClusterAuthorities authorities;
    final Formations formations;
    final Lookups lookups;
    final Handover handover;
    final Probes probes;
    final Rosters rosters;
    final GoalKeeper goals;
    final MemberList members;
    final Removals removals;
    final Recover recover;
    final NodeList list;
    final Revocations revocations;
    final Rekeying rekeying;
    final Enrolment enrolment;
    final OwnerCheck ownerCheck;
    final Scouting scouting;
    final Scheduler scheduler;
    final Outcomes outcomes;

    /** @param listening nodes can dial in */
    Parts(Snapshot snapshot, Goal goal, Sealer sealer, Keying keying, boolean listening, long now) {
        ClusterRecord stored = snapshot.cluster();
        secrets = new Secrets(stored, outbox);
        roles = new Roles(stored, outbox);
        run = new Run(goal, now, outbox, secrets, roles);
        term = new Term(stored, outbox);
        revoked = new Revoked(snapshot, outbox);
        scouts = new Scouts(stored, outbox);
        knownGoal = new KnownGoal(stored, outbox);
        ownership = new Ownership(stored, outbox);
        finishProgress = new FinishProgress(stored, outbox, secrets);
        upgrades = new Upgrades(run, agenda, knownGoal);
        nodes = new Nodes(run, agenda, checkups, outbox, secrets, scouts, knownGoal, upgrades);
        snapshot.nodes().forEach(record -> nodes.add(Node.restore(nodes, record, listening)));
        authorities = new ClusterAuthorities(run, nodes, keying, ownership);
        Adoption adoption = new Adoption(run, nodes, revoked);
        formations = new Formations(
                run,
                nodes,
                agenda,
                outbox,
                revoked,
                secrets,
                scouts,
                knownGoal,
                finishProgress,
                adoption,
                authorities,
                stored);
        Dialling dialling = new Dialling(run, nodes, revoked, formations, listening);

        lookups = new Lookups(run, nodes, agenda, secrets);
        Resolver resolver = new Resolver(run, nodes, revoked, secrets, authorities, formations, lookups);
        MembershipCopies memberships = new MembershipCopies(term, ownership, sealer, resolver);
        StepOutputs outputs = new StepOutputs(run, nodes, formations);
        Repeats repeats = new Repeats(run);
        Helpers helpers = new Helpers(run, nodes, revoked);
        handover = new Handover(run, outbox, new Lookahead(run, resolver), resolver, lookups, outputs, memberships);
        Jobs jobs = new Jobs(run, nodes, helpers, resolver, repeats, handover, outputs);
        probes = new Probes(run, nodes, agenda, helpers, resolver);
        LocalCopies copies = new LocalCopies(run, finishProgress, resolver, lookups);
        Renewals renewals = new Renewals(run, revoked, authorities, jobs, resolver);

        rosters = new Rosters(
                run, nodes, outbox, revoked, secrets, knownGoal, finishProgress, roles, sealer, keying, formations);
        goals = new GoalKeeper(run, nodes, checkups, revoked, knownGoal, formations, rosters);
        RosterMerge merge =
                new RosterMerge(run, nodes, revoked, secrets, knownGoal, finishProgress, roles, formations, rosters);
        MissingPrints prints = new MissingPrints(run, secrets, lookups);

        members = new MemberList(
                run, nodes, agenda, checkups, outbox, revoked, knownGoal, upgrades, probes, stored.strangers());
        Poll poll = new Poll(run, nodes, checkups, outbox, formations, members);
        Leadership leadership = new Leadership(run, agenda, probes, members);

        Tombstones tombstones = new Tombstones(run, nodes, revoked, dialling);
        removals = new Removals(run, nodes, tombstones);
        Successors successors = new Successors(run, nodes);
        Replace replace = new Replace(run, nodes, successors, new VoterTurns(run, nodes, successors, leadership));
        EvictSteps evictSteps = new EvictSteps(run, nodes, roles);
        Remove remove = new Remove(
                new AwaitTurn(
                        run,
                        nodes,
                        memberships,
                        rosters,
                        poll,
                        replace,
                        new Drain(run, evictSteps, jobs, helpers, poll)),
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
        recover = new Recover(
                run, nodes, checkups, revoked, term, formations, jobs, handover, poll, removals, tombstones);
        Down down = new Down(run, nodes, scouts, knownGoal, formations, goals, rosters);

        list = new NodeList(run, nodes, knownGoal, formations, dialling);
        revocations = new Revocations(run, nodes, outbox, revoked, secrets, scouts, formations, rosters, merge);
        rekeying = new Rekeying(run, nodes, sealer, keying, authorities);
        ReturnTickets tickets = new ReturnTickets(nodes, sealer);
        EntryRules rules = new EntryRules(run, nodes, revoked, keying, ownership, tickets, rekeying, formations);
        enrolment = new Enrolment(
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
        ownerCheck = new OwnerCheck(run, nodes, revoked, scouts, ownership, formations, merge, listening);
        scouting = new Scouting(run, nodes, revoked, scouts, sealer, ownership, formations, merge, revocations);

        RoleOrder order = new RoleOrder(run, nodes, jobs, copies, renewals);
        ClusterId clusterId = new ClusterId(run, nodes, agenda, formations, probes);
        Checks checks = new Checks(run, agenda, checkups, revoked, probes, clusterId);
        Phases phases = new Phases(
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
        Lifecycle lifecycle = new Lifecycle(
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
        Finish finish = new Finish(run, nodes, knownGoal, finishProgress, formations, jobs, helpers, lookups, copies);
        scheduler = new Scheduler(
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
        outcomes = new Outcomes(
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
    }
}
