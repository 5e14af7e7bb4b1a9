package muster.e2e.soak;

import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.stream.Stream;
import muster.coordinator.plan.Phase;
import muster.coordinator.trial.Client;
import muster.coordinator.trial.Judge;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Run;
import muster.e2e.lab.Wait;
import muster.protocol.util.Threads;

/** Brings mishaps about. The seed decides whom they strike, and when. */
final class Mishaps {
    private static final int MOST_SKEW_MILLIS = 3_000;
    private static final int MOST_RUN_MILLIS = 40_000;

    private final Lab lab;
    private final Fleet fleet;
    private final Judge judge;
    private final Client client;
    private final Operator operator;
    private final Random random;
    private final Consumer<String> log;

    Mishaps(Lab lab, Fleet fleet, Judge judge, Client client, Operator operator, Random random, Consumer<String> log) {
        this.lab = lab;
        this.fleet = fleet;
        this.judge = judge;
        this.client = client;
        this.operator = operator;
        this.random = random;
        this.log = log;
    }

    Mishap any() {
        return oneOf(Stream.concat(Stream.of(Mishap.values()), Stream.of(Mishap.GROW, Mishap.POWER_OFF))
                .filter(mishap -> mishap != Mishap.SWEEP && mishap != Mishap.FIVE_YEARS && fits(mishap))
                .toList());
    }

    boolean fits(Mishap mishap) {
        int voters = fleet.voters().size();
        return switch (mishap) {
            case GROW -> voters < Fleet.MOST_VOTERS;
            case SHRINK -> voters > 1;
            case LOSE_QUORUM -> voters > 1 && fleet.plan().leaderRole().has(Phase.RECOVER);
            case MOVE -> voters > 2 || fleet.plan().leaderRole().has(Phase.RECOVER);
            case REPLACE -> voters > 2;
            case RENEW -> fleet.isSecure() && fleet.plan().vars().containsKey("tls_lifetime");
            case ROTATE_KEY -> fleet.isSecure();
            case NEW_IMAGE -> fleet.hosts.subnet().room() > 2 * Fleet.MOST_VOTERS;
            default -> true;
        };
    }

    /** Returns whether the quorum is lost for good. */
    boolean strike(Mishap mishap) {
        return switch (mishap) {
            case MOVE -> move(named(oneOf(fleet.nodes())));
            case LOSE_QUORUM -> loseQuorum();
            default -> {
                passing(mishap);
                yield false;
            }
        };
    }

    private void passing(Mishap mishap) {
        switch (mishap) {
            case ALL_OFF -> fleet.start(powerOff(fleet.nodes(), 0));
            case POWER_OFF -> {
                List<String> off = powerOff(named(someOf(fleet.nodes(), 0)), random.nextInt(MOST_SKEW_MILLIS));
                requireQuorumWithout(off);
                fleet.start(off);
            }
            case PULL_PLUG -> {
                List<String> off = named(someOf(fleet.nodes(), 0));
                off.forEach(fleet.hosts::kill);
                fleet.start(off);
            }
            case REBOOT -> fleet.hosts.beginReboot(named(oneOf(fleet.nodes())));
            case KILL_DAEMON -> {
                fleet.hosts.run(
                        named(oneOf(fleet.nodes())),
                        "systemctl kill --signal KILL %1$s || :; systemctl stop $(systemctl show --value --property TriggeredBy %1$s) %1$s"
                                .formatted(fleet.unit()));
                operator.requireTrue();
            }
            case REPLACE -> replace(named(oneOf(fleet.nodes())));
            case GROW -> {
                do {
                    fleet.create(List.of(named(fleet.unusedName())));
                } while (fleet.voters().size() < Fleet.MOST_VOTERS && random.nextBoolean());
            }
            case NEW_IMAGE -> newImage();
            case SHRINK -> shrink();
            case SWEEP -> sweep();
            case FIVE_YEARS -> fiveYearsOn();
            case RENEW -> new KeyEvents(lab, fleet, client, log).renew();
            case ROTATE_KEY -> new KeyEvents(lab, fleet, client, log).rotate(random);
            case PARTITION -> {
                String node = named(oneOf(fleet.nodes()));
                fleet.hosts.subnet().lose(node, 100);
                operator.requireTrueJustAfterACut();
                fleet.hosts.subnet().lose(node, 0);
            }
            default -> lab.delete(".muster");
        }
    }

    /** No Muster command runs before the next write. */
    private void fiveYearsOn() {
        Path library = lab.path("five-years-on.so");
        Run.of(
                        "cc",
                        "-O2",
                        "-shared",
                        "-fPIC",
                        "-o",
                        library.toString(),
                        Lab.ROOT.resolve("e2e/src/test/c/five-years-on.c").toString())
                .ok();
        String unit = fleet.unit().replace(".service", "");
        for (String node : fleet.nodes()) {
            fleet.hosts.copy(library, node, "/usr/local/lib");
            fleet.hosts.run(
                    node,
                    "cd /etc/systemd/system; mkdir -p %1$s.service.d; printf '[Service]\\nEnvironment=LD_PRELOAD=/usr/local/lib/five-years-on.so\\n' >%1$s.service.d/clock.conf"
                            .formatted(unit));
        }
        fleet.start(powerOff(fleet.nodes(), 0));
        fleet.voters()
                .forEach(node -> fleet.hosts.awaitSuccess(
                        node, "grep -q five-years-on /proc/$(systemctl show -p MainPID --value " + unit + ")/maps"));
        int writes = client.acknowledged().size();
        Wait.until("writes five years on", () -> client.acknowledged().size() > writes + 5);
    }

    private List<String> powerOff(List<String> nodes, int apartMillis) {
        long began = System.nanoTime();
        for (String node : nodes) {
            fleet.hosts.beginPowerOff(node);
            Threads.sleep(apartMillis);
        }
        nodes.forEach(fleet.hosts::awaitOff);
        log.accept("  " + apartMillis + " ms apart; all off after "
                + TimeUnit.NANOSECONDS.toSeconds(System.nanoTime() - began) + " s");
        return nodes;
    }

    /** Whichever voters go, the rest keep the quorum, with no help from a coordinator. */
    private void requireQuorumWithout(List<String> off) {
        if (!off.containsAll(fleet.voters())) {
            Wait.value("a quorum without " + off, operator::members, members -> !members.isEmpty());
        }
    }

    private boolean move(String node) {
        Runnable moving = () -> {
            fleet.hosts.kill(node);
            fleet.move(node);
            fleet.start(List.of(node));
        };
        boolean quorumLost = fleet.voters().contains(node) && fleet.voters().size() < 3;
        if (quorumLost) {
            loseAfterLastWrites(moving);
        } else {
            moving.run();
        }
        return quorumLost;
    }

    private void replace(String node) {
        if (random.nextBoolean()) {
            fleet.hosts.kill(node);
        } else {
            fleet.hosts.powerOff(node);
        }
        if (random.nextBoolean()) {
            fleet.move(node);
        }
        fleet.create(List.of(node));
    }

    private void newImage() {
        List<String> nodes = fleet.nodes();
        lab.write("earlier.yaml", lab.read("nodes.yaml"));
        fleet.depose(nodes);
        fleet.create(nodes);
        fleet.awaitAgents();
        if (random.nextBoolean()) {
            Run cut = lab.start("up", "--prune");
            Threads.sleep(named(random.nextInt(MOST_RUN_MILLIS)));
            cut.kill();
        }
        if (random.nextBoolean()) {
            lab.delete(named(".muster"));
        }
        lab.start("up", "--prune", "--earlier-nodes", "earlier.yaml")
                .ended(Duration.ofMinutes(16))
                .ok();
        fleet.destroyDeposed();
    }

    private void shrink() {
        if (random.nextInt(3) == 0) {
            String node = named(oneOf(fleet.voters()));
            lab.muster("remove", node).ok();
            fleet.unlist(powerOff(List.of(node), 0));
        } else {
            List<String> off = powerOff(
                    named(someOf(fleet.voters(), 1)), random.nextBoolean() ? 0 : random.nextInt(MOST_SKEW_MILLIS));
            requireQuorumWithout(off);
            fleet.unlist(off);
        }
    }

    private void sweep() {
        while (fleet.voters().size() < Fleet.MOST_VOTERS) {
            fleet.create(List.of(fleet.unusedName()));
        }
        for (int size = Fleet.MOST_VOTERS; size > 0; size--) {
            operator.settle(false);
            for (int count = 1; count <= size; count++) {
                List<String> off = powerOff(named(shuffled(fleet.voters()).subList(0, count)), 0);
                requireQuorumWithout(off);
                fleet.start(off);
                operator.settle(false);
                judge.requireNewWrites(fleet.voters().get(0));
            }
            if (size > 1) {
                fleet.unlist(powerOff(List.of(oneOf(fleet.voters())), 0));
            }
        }
    }

    private boolean loseQuorum() {
        List<String> lost = new ArrayList<>(fleet.voters());
        lost.remove(random.nextInt(lost.size()));
        loseAfterLastWrites(() -> named(lost).forEach(fleet.hosts::kill));
        operator.requireTrue();
        fleet.create(lost);
        return true;
    }

    /** A recovery keeps what had reached the survivor, so that is all that may be asked of it. */
    private void loseAfterLastWrites(Runnable loss) {
        client.pauseFor(() -> {
            judge.requireServing(fleet.voters());
            loss.run();
        });
    }

    private <T> T oneOf(List<T> all) {
        return all.get(random.nextInt(all.size()));
    }

    /** At least one, in any order. */
    private List<String> someOf(List<String> all, int spared) {
        return shuffled(all).subList(0, 1 + random.nextInt(all.size() - spared));
    }

    private List<String> shuffled(List<String> all) {
        List<String> shuffled = new ArrayList<>(all);
        Collections.shuffle(shuffled, random);
        return shuffled;
    }

    private <T> T named(T struck) {
        log.accept("  " + struck);
        return struck;
    }
}
