package muster.e2e.soak;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import java.util.Random;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.trial.Client;
import muster.coordinator.trial.Judge;
import muster.coordinator.trial.Witness;
import muster.e2e.lab.Hosts;
import muster.e2e.lab.Lab;

/** Keeps a cluster of booted hosts through seeded mishaps, and requires that Muster tells the truth and that no write is lost. */
public final class Soak {
    private static final Pattern EVENTS = Pattern.compile("([a-z-]+)(?:\\*(\\d{1,4}))?");
    private static final String ANY = "any";

    private Soak() {}

    /** RECIPE SEED EVENTS IMAGE TLS, as {@code scripts/soak} passes them. */
    public static void main(String[] args) {
        int status = 0;
        Lab lab = Lab.open();
        // Also for Ctrl-C, which would leave hosts running.
        Runtime.getRuntime().addShutdownHook(new Thread(lab::close));
        try {
            run(lab, args[0], Long.parseLong(args[1]), args[2], args[3], Boolean.parseBoolean(args[4]));
        } catch (IllegalArgumentException e) {
            System.err.println("soak: " + e.getMessage());
            status = 2;
        } catch (AssertionError | RuntimeException e) {
            System.err.println(e.getMessage());
            status = 1;
        }
        System.exit(status);
    }

    /** @param events how many, or their names with commas between, as in {@code grow,all-off*20} */
    static void run(Lab lab, String recipe, long seed, String events, String image, boolean tls) {
        List<Optional<Mishap>> script = parse(events);
        Consumer<String> log = line ->
                System.out.println(line.replaceAll("(?m)^", Path.of(recipe).getFileName() + " "));
        List<String> happened = new ArrayList<>();
        Fleet fleet = new Fleet(lab, recipe, Hosts.booting(lab, image));
        long began = System.nanoTime();
        try {
            Witness witness = new Witness(fleet, fleet::facts);
            Operator operator = new Operator(lab, fleet, witness, log);
            if (script.contains(Optional.of(Mishap.FIVE_YEARS))) {
                fleet.useDefaults();
            } else if (tls) {
                fleet.useTls(KeyEvents.LIFETIME);
            }
            fleet.createFirst();
            operator.settle(false);
            Client client = lab.own(new Client(witness, fleet::votersInService));
            Judge judge = new Judge(witness, client);
            judge.requireServing(fleet.voters());
            client.start();
            fleet.formed()
                    .filter(unused -> fleet.isSecure())
                    .ifPresent(formed -> new Doors(lab, fleet, formed).requireShut());
            Mishaps mishaps = new Mishaps(lab, fleet, judge, client, operator, new Random(seed), log);
            for (Optional<Mishap> next : script) {
                Mishap mishap = next.orElseGet(mishaps::any);
                if (!mishaps.fits(mishap)) {
                    log.accept("skipped " + mishap.word() + ", which cannot happen to " + fleet.voters());
                    continue;
                }
                happened.add(mishap.word());
                log.accept(happened.size() + ". " + mishap.word() + " among " + fleet.nodes() + " at "
                        + secondsSince(began) + " s");
                operator.settle(mishaps.strike(mishap));
                judge.requireServing(fleet.voters());
                judge.requireNewWrites(fleet.voters().get(0));
            }
            client.close();
            judge.requireAllWrites(fleet.voters().get(0));
            log.accept("passed: " + happened.size() + " events in " + secondsSince(began) + " s, "
                    + client.acknowledged().size() + " acknowledged writes, none lost");
        } catch (AssertionError | RuntimeException e) {
            throw new AssertionError(
                    fleet.logs() + e + "\nFAILED with the seed " + seed + " on " + image + ", after: "
                            + String.join(",", happened) + "\nTo repeat it: MUSTER_SOAK_TLS=" + tls + " scripts/soak "
                            + recipe + " " + seed + " '"
                            + events + "'\nFor a host's whole log: journalctl -D " + fleet.keepJournals() + "/NODE",
                    e);
        }
    }

    /** An empty one is for the seed to choose. */
    private static List<Optional<Mishap>> parse(String events) {
        List<Optional<Mishap>> script = new ArrayList<>();
        for (String word : (events.matches("\\d+") ? ANY + "*" + events : events).split(",")) {
            Matcher event = EVENTS.matcher(word);
            Optional<Mishap> named = Stream.of(Mishap.values())
                    .filter(mishap -> event.matches() && mishap.word().equals(event.group(1)))
                    .findFirst();
            if (named.isEmpty() && !(event.matches() && event.group(1).equals(ANY))) {
                throw new IllegalArgumentException("'" + word + "' is none of: " + ANY + ", "
                        + Stream.of(Mishap.values()).map(Mishap::word).collect(Collectors.joining(", ")));
            }
            script.addAll(Collections.nCopies(event.group(2) == null ? 1 : Integer.parseInt(event.group(2)), named));
        }
        return script;
    }

    private static long secondsSince(long nanos) {
        return TimeUnit.NANOSECONDS.toSeconds(System.nanoTime() - nanos);
    }
}
