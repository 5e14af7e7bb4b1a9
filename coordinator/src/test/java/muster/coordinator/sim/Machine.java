package muster.coordinator.sim;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import muster.agent.journal.Journal;
import muster.agent.journal.JournalFile;
import muster.agent.member.Host;
import muster.agent.member.Member;
import muster.coordinator.plan.Listing;
import muster.protocol.AgentConfig;
import muster.protocol.Message;
import muster.protocol.RepeatPolicy;
import muster.protocol.RepeatPolicy.Answer;
import muster.protocol.StepResult;
import muster.protocol.StepResult.Status;
import muster.protocol.Task;
import muster.protocol.tls.Credential;

/** One machine: the real member, journal, repeat policy and run of leave hooks, on a disk that tears and with steps that take simulated time. */
final class Machine implements Host, JournalFile {
    static final int FAILURE = 1;
    static final int KILLED = 137;

    Listing listing;
    final List<Pipe> pipes = new ArrayList<>();
    Member member;
    Journal journal;
    boolean destroyed;
    boolean cutOff;
    /** It is no longer in the node list. */
    boolean dropped;
    /** It gives another node's id as its own, and claims results that are not its own. */
    boolean lies;
    /** Like a released agent, it takes a step's death by a signal for a failure. */
    boolean released;

    String token = "default";

    String key = "";

    /** With none, it has a pin and a token that nobody checks. */
    AgentConfig userData;

    long bootsAt;
    /** The agent dies at the write after this many more. */
    int writesUntilCrash = -1;

    private final World world;
    private final FormedSystem referee;
    private final ByteArrayOutputStream disk = new ByteArrayOutputStream();
    /** The exit codes that steps left on disk, by id and round. */
    private final Map<String, Integer> exitCodes = new HashMap<>();

    private Object steps = new Object();
    private boolean listening;
    private boolean stopping;
    private Credential newKey;

    Machine(World world, FormedSystem referee, Listing listing) {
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
            journal.leaveReport().ifPresent(leaveReport -> referee.left(this));
            member = new Member(
                    userData != null
                            ? userData
                            : new AgentConfig(
                                    1,
                                    "sim",
                                    listing.role(),
                                    listing.name(),
                                    "pin",
                                    "token",
                                    token,
                                    0,
                                    null,
                                    List.of()),
                    journal,
                    this);
            member.resumeLeaving().thenRun(() -> {
                journal.leaveReport().ifPresent(leaveReport -> referee.left(this));
                listening = true;
            });
        } catch (World.Crash e) {
            die();
        } catch (IOException e) {
            throw new World.Broken("the agent cannot start: " + e.getMessage());
        }
    }

    boolean isInReach() {
        return member != null && listening && !cutOff;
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
        referee.died(this);
        member = null;
        listening = false;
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
        String round = task.id() + "#" + task.round();
        int leftover = exitCodes.getOrDefault(round, -1);
        Optional<Status> recovered = resumed ? RepeatPolicy.afterRestart(task, leftover) : Optional.empty();
        Answer done = recovered.isPresent() || task.unless() == null ? Answer.NO : RepeatPolicy.ofUnless(check(task));
        if (recovered.isPresent() || done != Answer.NO) {
            Status status = recovered.orElse(done == Answer.YES ? Status.DONE : Status.FAILED);
            if (recovered.isPresent() && status != Status.UNKNOWN) {
                referee.ended(this, task, leftover);
            }
            world.after(
                    world.delay(),
                    () -> act(
                            process,
                            () -> listener.finished(StepResult.started(task).with(status, "as found"))));
            return;
        }
        int luck = world.unlucky(40) ? FAILURE : world.unlucky(60) ? KILLED : 0;
        boolean gotFar = luck == 0 || (luck == KILLED && world.oneIn(2));
        referee.started(this, task);
        world.after(world.delay(), () -> {
            if (era != steps) {
                return;
            }
            boolean allowed = referee.allows(this, task);
            int code = allowed ? luck : FAILURE;
            Map<String, String> outputs = gotFar && allowed ? referee.takeEffect(this, task) : Map.of();
            if (world.oneIn(2)) {
                exitCodes.put(round, code);
            }
            world.after(world.delay(), () -> {
                if (era == steps) {
                    referee.ended(this, task, code);
                    act(process, () -> listener.finished(result(task, code, code == 0 ? outputs : Map.of())));
                }
            });
        });
    }

    private int check(Task task) {
        return world.unlucky(12) ? KILLED : referee.hasTakenEffect(this, task) ? 0 : FAILURE;
    }

    /** A failure prints the step's secrets, and masking them is left to the coordinator. */
    private StepResult result(Task task, int code, Map<String, String> outputs) {
        Status status = released && code == KILLED ? Status.FAILED : RepeatPolicy.statusOf(code, task.repeatable());
        return StepResult.started(task)
                .attempted(1, code, outputs, code == 0 ? List.of() : task.secrets())
                .with(status, code == 0 ? "" : RepeatPolicy.describe(code));
    }

    @Override
    public void stopSteps(Runnable then) {
        Member process = member;
        steps = new Object();
        referee.leaving(this);
        world.after(world.delay(), () -> act(process, then));
    }

    @Override
    public void runHook(Task task, long budgetMillis, Consumer<List<String>> output, Consumer<StepResult> done) {
        Member process = member;
        int code = referee.runHook(this, task, world);
        world.after(world.delay(), () -> act(process, () -> done.accept(result(task, code, Map.of()))));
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
                exitCodes.clear();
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
    public long uptime() {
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
        newKey = Keys.OF_NODES.get(referee.nextKey());
        return newKey;
    }

    @Override
    public void log(String line) {
        world.note(listing.id(), line);
    }

    @Override
    public void stopStep(String id) {
        log("stops " + id);
    }
}
