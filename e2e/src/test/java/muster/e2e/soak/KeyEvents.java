package muster.e2e.soak;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.time.Instant;
import java.util.Optional;
import java.util.Random;
import java.util.function.Consumer;
import muster.coordinator.trial.Client;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Run;
import muster.e2e.lab.Wait;
import muster.protocol.util.Text;
import muster.protocol.util.Threads;

/** Renewals and rotations, while the client writes. */
record KeyEvents(Lab lab, Fleet fleet, Client client, Consumer<String> log) {
    /** Short enough for several renewals to fall among the other events. */
    static final String LIFETIME = "15m";

    private static final int MOST_RUN_MILLIS = 25_000;

    void renew() {
        // RabbitMQ takes longer to have each node load one, in turn.
        fleet.useTls(fleet.formed().equals(Optional.of(Formed.RABBITMQ)) ? "140s" : "36s");
        lab.up("--revert").ok();
        Instant firstExpiry = firstExpiry();
        Run server = lab.start("serve", "--listen", "127.0.0.1:7424").awaitOutput("active");
        Wait.until("the first certificates to expire", () -> Instant.now().isAfter(firstExpiry.plusSeconds(3)));
        fleet.voters()
                .forEach(node -> assertThat(client.writeThrough(node).flatMap(failed -> client.writeThrough(node)))
                        .isEmpty());
        server.terminate();
        fleet.useTls(LIFETIME);
        lab.up("--revert").ok();
    }

    void rotate(Random random) {
        Optional<Doors> doors = fleet.formed().map(formed -> new Doors(lab, fleet, formed));
        doors.ifPresent(own -> own.issue("retired", Text.lower(own.formed())));
        String old = lab.read("muster.key");
        lab.write("old.key", old);
        int writes = client.acknowledged().size();
        if (random.nextBoolean()) {
            Run cut = lab.start("rotate-key");
            int millis = random.nextInt(MOST_RUN_MILLIS);
            Threads.sleep(millis);
            log.accept("  " + (cut.isAlive() ? "killed" : "ended before") + " " + millis + " ms in");
            cut.kill();
        }
        if (random.nextInt(3) == 0) {
            log.accept("  the store is lost");
            lab.delete(".muster");
            lab.up().ok();
        }
        lab.start("rotate-key").ended(Duration.ofMinutes(16)).ok();
        log.accept("  " + (client.acknowledged().size() - writes) + " writes meanwhile");
        lab.muster("exec", "--key-file", "old.key", "--store", "old-store", "--", "touch", "/opened")
                .ended();
        lab.delete("old-store");
        fleet.nodes().forEach(node -> fleet.hosts.run(node, "test ! -e /opened"));
        doors.ifPresent(own -> own.requireShut("retired"));
    }

    private Instant firstExpiry() {
        return Instant.parse(lab.status().certificates().get(0).firstExpiry());
    }
}
