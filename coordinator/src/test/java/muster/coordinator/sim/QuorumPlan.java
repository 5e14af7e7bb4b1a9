package muster.coordinator.sim;

import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.plan.PlanSource;

/**
 * The plan of one seed of the quorum simulation.
 *
 * @param settings of its one role
 * @param value of the var that {@code configure} uses
 */
record QuorumPlan(String settings, boolean listsMembers, boolean configures, String value) {
    private static final Map<QuorumPlan, Plan> PLANS = new ConcurrentHashMap<>();

    static QuorumPlan pick(World world) {
        return new QuorumPlan(
                world.pick(List.of("parallel: 1", "parallel: 1", "parallel: 1, roll: 3")),
                world.oneIn(2),
                world.oneIn(2),
                "first");
    }

    QuorumPlan with(String other) {
        return new QuorumPlan(settings, listsMembers, configures, other);
    }

    Plan plan() {
        return PLANS.computeIfAbsent(
                this,
                unused -> PlanReader.read(new PlanSource(
                        "sim",
                        """
                cluster: sim
                check_every: never
                vars: {value: %s}
                roles: {manager: {%s}}
                detect: [{run: detect}]
                init: [{run: init, unless: check}]
                admit: [{run: admit, retry: 1m}]
                join: [{run: join, unless: check}]
                ready: [{run: ready}]
                check: [{run: check}]
                recover: [{name: copy, run: copy}, {name: force, run: force, retry: 1m}]
                %s: [{run: ask}]
                drain: [{run: drain, retry: 1m}]
                leave: [{run: leave}, {stay_if: voter}]
                evict: [{run: evict, retry: 1m}]
                %s:
                  - {name: write, run: write, env: &env {VALUE: "${var.value}"}, retry: 1m}
                  - {name: restart, run: restart, env: *env, retry: 1m}
                """.formatted(
                                        value,
                                        settings,
                                        listsMembers ? "members" : "leads",
                                        configures ? "configure" : "x-unused"),
                        Map.of())));
    }
}
