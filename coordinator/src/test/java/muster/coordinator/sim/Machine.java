package muster.coordinator.sim;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.stream.Stream;
import muster.agent.Host;
import muster.agent.Member;
import muster.agent.journal.Journal;
import muster.agent.journal.JournalFile;
import muster.coordinator.plan.Listing;
import muster.protocol.AgentConfig;
import muster.protocol.Farewell;
import muster.protocol.Message;
import muster.protocol.Standing;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.link.Link;
import muster.protocol.tls.Credential;

/** One machine: the real member and journal, on a disk that tears and with steps that take simulated time. */
final class Machine implements Host, JournalFile {
    static final List<Credential> KEYS =
            Stream.generate(Credential::generate).limit(64).toList();

    final Listing listing;
    final List<Pipe> pipes = new ArrayList<>();
    Member member;
    Journal journal;
    boolean destroyed;
    boolean cutOff;
    /** It is no longer in the node list. */
    boolean dropped;

    String key = "";
    long bootsAt;
    /** The agent dies at the write after this many more. */
    int writesUntilCrash = -1;

    private final World world;
    private final Referee referee;
    private final ByteArrayOutputStream disk = new ByteArrayOutputStream();
    private Object steps = new Object();
    private boolean stopping;
    private Credential newKey;

    Machine(World world, Referee referee, Listing listing) {
        this.world = world;
        this.referee = referee;
        this.listing = listing;
    }

    void boot() {
        if (member != null || destroyed || world.now < bootsAt) {
            return;
        }
        log("boots");
        stopping = false;
        try {
            journal = Journal.read(this);
            journal.farewell().ifPresent(farewell -> referee.left(this));
            member = new Member(
                    new AgentConfig(
                            1, "sim", listing.role(), listing.name(), "pin", "token", "default", 0, null, List.of()),
                    journal,
                    this);
        } catch (World.Crash e) {
            die();
        } catch (IOException e) {
            throw new World.Broken("the agent cannot start: " + e.getMessage());
        }
    }

    /** Does nothing if that agent process has ended. */
    void act(Member process, Runnable action) {
        try {
            if (process == member) {
                action.run();
            }
        } catch (World.Crash e) {
            die();
        }
    }

    void die() {
        log("goes down");
        member = null;
        steps = new Object();
        pipes.forEach(Pipe::cut);
        pipes.clear();
        world.after(world.random.nextLong(2_000), this::boot);
    }

    void shutDown(boolean powerOff) {
        Member process = member;
        if (process != null && !stopping) {
            stopping = true;
            log(powerOff ? "powers off" : "reboots");
            act(
                    process,
                    () -> process.stop(() -> powerOff)
                            .thenRun(() -> world.after(
                                    world.delay(),
                                    () -> act(process, () -> {
                                        referee.stopped(this, powerOff);
                                        die();
                                    }))));
        }
    }

    @Override
    public void run(Task task, boolean resumed, StepListener listener) {
        Member process = member;
        Object era = steps;
        StepResult started = StepResult.started(task);
        if (resumed && !task.repeatable()) {
            world.after(
                    0, () -> act(process, () -> listener.finished(started.with(StepResult.Status.UNKNOWN, "cut off"))));
            return;
        }
        boolean skipped = task.unless() != null && referee.hasTakenEffect(this, task);
        boolean fails = !skipped && world.unlucky(40);
        if (!skipped) {
            referee.started(this, task);
        }
        world.after(world.delay(), () -> {
            if (era != steps) {
                return;
            }
            Map<String, String> outputs = skipped || fails ? Map.of() : referee.takeEffect(this, task);
            world.after(world.delay(), () -> {
                if (era == steps) {
                    referee.ended(this, task, fails);
                    act(
                            process,
                            () -> listener.finished(started.attempted(1, fails ? 1 : 0, outputs, List.of())
                                    .with(
                                            fails ? StepResult.Status.FAILED : StepResult.Status.DONE,
                                            fails ? "exit status 1" : "")));
                }
            });
        });
    }

    @Override
    public void leave(
            Standing.Hooks hooks,
            Farewell.Reason reason,
            Consumer<Task> onStart,
            BiConsumer<Task, List<String>> output,
            Consumer<HookReport> done) {
        Member process = member;
        steps = new Object();
        referee.leaving(this, hooks);
        world.after(world.delay(), () -> act(process, () -> done.accept(new HookReport(false, List.of()))));
    }

    @Override
    public byte[] read() {
        return disk.toByteArray();
    }

    @Override
    public void append(byte[] bytes) {
        boolean crashes = writesUntilCrash-- == 0;
        disk.write(
                bytes,
                0,
                crashes ? world.pick(List.of(0, world.random.nextInt(bytes.length), bytes.length)) : bytes.length);
        if (crashes) {
            throw new World.Crash();
        }
    }

    @Override
    public void replace(byte[] bytes) {
        boolean crashes = writesUntilCrash-- == 0;
        if (!crashes || world.oneIn(2)) {
            disk.reset();
            disk.writeBytes(bytes);
            if (newKey != null) {
                key = newKey.fingerprint();
                referee.reborn(this);
            }
        }
        newKey = null;
        if (crashes) {
            throw new World.Crash();
        }
    }

    @Override
    public long now() {
        return world.now;
    }

    @Override
    public String name() {
        return listing.name();
    }

    @Override
    public List<Message.Address> addresses() {
        return List.of();
    }

    @Override
    public Credential newCredential() {
        newKey = KEYS.get(referee.nextKey());
        return newKey;
    }

    @Override
    public void log(String line) {
        world.note(listing.id(), line);
    }

    @Override
    public void outlast(List<String> units) {}

    @Override
    public void resumeTransfer(String step, Link link) {}

    @Override
    public void fileReply(Message.FileReply reply) {}

    @Override
    public void readLog(Link link, Message.ReadLog request) {}
}
