package muster.coordinator.sim;

import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.plan.PlanSource;

/**
 * The plan of one seed, as it stands at one moment.
 *
 * @param guarded setup, init and join have an {@code unless}
 * @param retries the steps that leaders run for others may be repeated, and so may configure
 * @param identifies evict goes by an id that each node reports
 * @param ownEvict the workers have evict steps of their own
 */
record Variant(
        boolean guarded,
        boolean configures,
        boolean retries,
        boolean identifies,
        boolean ownEvict,
        Hooks hooks,
        boolean hasWorkers,
        int version) {
    /** Where {@code stay_if} stands among the leave hooks. */
    enum Hooks {
        UNCHECKED("{name: leave, run: leave ENV}"),
        CHECK_FIRST("{name: first, stay_if: last}, {name: leave, run: leave ENV}, {name: stop, run: stop}"),
        CHECK_AFTER("{name: try, run: try ENV}, {name: after, stay_if: failed}, {name: stop, run: stop}");

        private final String steps;

        Hooks(String steps) {
            this.steps = steps;
        }
    }

    private static final String PLAN = """
        cluster: sim
        leader: manager
        vars: {version: NUMBER}
        secrets: {root: {env: ROOT}, shared: {env: SHARED}}
        roles:
          manager:
            parallel: 1
            leave: [MANAGERS_HOOKS]
          WORKER
        setup: [{name: setup, run: setup GUARD, env: {SHARED: "${secret.shared}"}}, {name: more, run: more GUARD}]
        init: [{name: init, run: init GUARD}, {name: token, run: token, output: token, retry: 1m} IDENTIFY]
        admit: [{name: admit, run: admit, output: ticket RETRY}]
        join: [{name: join, run: join GUARD, env: {TOKEN: "${init.token}", TICKET: "${admit.ticket}"}} IDENTIFY]
        ready: [{name: ready, run: ready}]
        configure: [{name: configure, run: configure RETRY, env: {VERSION: "${var.version}", SHARED: "${secret.shared}"}}]
        leave: [HOOKS]
        evict: [{name: evict, run: evict RETRY BY_ID}]
        """;
    private static final Map<Variant, Plan> PLANS = new ConcurrentHashMap<>();

    static Variant pick(World world) {
        return new Variant(
                world.oneIn(2),
                world.oneIn(3),
                world.oneIn(2),
                world.oneIn(4),
                world.oneIn(4),
                world.pick(List.of(Hooks.values())),
                true,
                1);
    }

    Variant withNextVersion() {
        return new Variant(guarded, configures, retries, identifies, ownEvict, hooks, hasWorkers, version + 1);
    }

    Variant withoutWorkers() {
        return new Variant(guarded, configures, retries, identifies, ownEvict, hooks, false, version);
    }

    Plan plan() {
        return PLANS.computeIfAbsent(this, unused -> {
            String worker = ownEvict
                    ? "worker: {evict: [{name: evict, run: evict RETRY BY_ID}, {name: tidy, run: tidy, retry: 1m}]}"
                    : "worker: {}";
            String text = PLAN.replace("NUMBER", String.valueOf(version))
                    .replace("WORKER", hasWorkers ? worker : "")
                    .replace(
                            "MANAGERS_HOOKS",
                            hooks.steps.replace(
                                    " ENV", guarded || configures ? ", env: {SECRET: \"${secret.root}\"}" : ""))
                    .replace("HOOKS", hooks.steps.replace(" ENV", ""))
                    .replace(
                            " IDENTIFY", identifies ? ", {name: id, run: id, output: id, public: true, retry: 1m}" : "")
                    .replace(" BY_ID", identifies ? ", env: {ID: \"${peer.id}\"}" : "")
                    .replace(" GUARD", guarded ? ", unless: check" : "")
                    .replace(" RETRY", retries ? ", retry: 1m" : "");
            return PlanReader.read(new PlanSource(
                    "sim", configures ? text : text.replaceAll("(?m)^(setup|configure):.*", ""), Map.of()));
        });
    }
}
