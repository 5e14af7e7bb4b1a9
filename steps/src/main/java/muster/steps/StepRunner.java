package muster.steps;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import muster.protocol.Membership;
import muster.protocol.RepeatPolicy;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.util.Digests;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;

/** Runs steps in one place: a node, or beside the coordinator. Each call blocks its thread until the step ends. */
public final class StepRunner {
    /** Hears how a step is going. */
    public interface Observer {
        /** Masked and printable. */
        void output(List<String> lines);

        /** An attempt failed, and another will follow. */
        void retrying(StepResult state);
    }

    /**
     * @param cutOff this round was started before, by a process that is gone
     * @param budgetMillis a limit on all attempts together
     */
    public record Order(
            Task task, boolean cutOff, long budgetMillis, FileTransport transport, Cancellation cancellation) {}

    /** @param folder where steps start */
    record Site(Path folder, SafePaths paths, boolean onNode) {}

    private final Path scratch;
    private final Site site;
    private final Masker masker;

    /**
     * @param scratch a private folder that outlives this process, for scripts and exit statuses
     * @param folder where this process was started. An init starts it in the root folder, and then steps start at home.
     */
    public StepRunner(Path scratch, Path folder, SafePaths paths, Masker masker) {
        this(
                scratch,
                new Site(
                        folder.getNameCount() == 0 && Files.isDirectory(Path.of(Account.ownHome()))
                                ? Path.of(Account.ownHome())
                                : folder,
                        paths,
                        true),
                masker);
    }

    private StepRunner(Path scratch, Site site, Masker masker) {
        this.scratch = scratch;
        this.site = site;
        this.masker = masker;
    }

    /** Its steps get the operator's own surroundings. */
    public static StepRunner besideCoordinator(Path scratch, Path folder, SafePaths paths, Masker masker) {
        return new StepRunner(scratch, new Site(folder, paths, false), masker);
    }

    /** The same, with scripts and exit statuses in another private folder. */
    public StepRunner scratchingIn(Path folder) {
        return new StepRunner(folder, site, masker);
    }

    /** That which a {@code certificate} step wrote. */
    public void deleteKey(Membership.KeyPlace place) throws IOException {
        KeyFolder.deleteKey(
                site.paths(), UserPaths.resolve(site.folder(), place.folder(), Ownership.userIn(place.owner())));
    }

    /** Throws {@link Cancellation.Cancelled} if cancelled. */
    public StepResult run(Order order, Observer observer) {
        Task task = order.task();
        task.secrets().forEach(masker::add);
        Path work = scratch.resolve(
                Digests.hex((task.id() + "#" + task.round()).getBytes(UTF_8)).substring(0, 24));
        try {
            return new Attempts(order, observer, work, site, masker).run();
        } catch (Cancellation.Cancelled e) {
            throw e;
        } catch (RuntimeException e) {
            // With no result it would be running for ever. How far it got is not known.
            return StepResult.started(task)
                    .with(
                            RepeatPolicy.statusOf(-1, task.repeatable()),
                            Text.printable(masker.mask("Muster met an internal error, which is a bug: " + e)));
        } finally {
            try {
                SafeFiles.deleteTree(work);
            } catch (IOException ignored) {
                // It holds no values, and the next round uses another name.
            }
        }
    }
}
