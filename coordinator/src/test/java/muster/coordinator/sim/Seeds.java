package muster.coordinator.sim;

import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongFunction;
import java.util.stream.LongStream;

/** Runs a simulation over many seeds. An attempt gives what broke, and then the trace. */
final class Seeds {
    private Seeds() {}

    /** Arguments: how many seeds, and the first. One seed alone prints its trace. */
    static void report(String[] args, LongFunction<Optional<String>> attempt, LongFunction<String> story) {
        long count = Long.parseLong(args[0]);
        long first = args.length > 1 ? Long.parseLong(args[1]) : 0;
        if (count == 1) {
            System.out.println(story.apply(first));
            return;
        }
        long started = System.nanoTime();
        AtomicLong done = new AtomicLong();
        AtomicLong failed = new AtomicLong();
        LongStream.range(first, first + count).parallel().forEach(seed -> {
            attempt.apply(seed).ifPresent(failure -> {
                failed.incrementAndGet();
                System.out.println(
                        "seed " + seed + ": " + failure.lines().findFirst().orElseThrow());
            });
            long sofar = done.incrementAndGet();
            if (sofar % 50_000 == 0) {
                System.err.println(sofar + " of " + count + " seeds done");
            }
        });
        System.out.printf(
                "%d of %d seeds failed, in %d s%n",
                failed.get(), count, TimeUnit.NANOSECONDS.toSeconds(System.nanoTime() - started));
        System.exit(failed.get() == 0 ? 0 : 1);
    }

    /** For the first of so many seeds whose failure starts with these words. */
    static Optional<String> firstBreachOf(
            String words, long first, long seeds, LongFunction<Optional<String>> attempt, String command) {
        return LongStream.range(first, first + seeds)
                .parallel()
                .mapToObj(seed -> attempt.apply(seed).map(failure -> failure + "\nTo see it again: " + command + seed))
                .flatMap(Optional::stream)
                .filter(failure -> failure.startsWith(words))
                .findFirst();
    }
}
