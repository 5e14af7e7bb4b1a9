package muster.coordinator.transcript;

import static java.util.Objects.requireNonNullElse;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import muster.agent.journal.Journal;
import muster.agent.journal.JournalFile;
import muster.agent.member.Host;
import muster.agent.member.Member;
import muster.protocol.AgentConfig;
import muster.protocol.Endpoint;
import muster.protocol.Message;
import muster.protocol.RepeatPolicy;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.tls.Credential;
import muster.protocol.tls.Identity;

/** The real member and journal, on a host whose steps end as the transcript says. */
final class Machine implements Host, JournalFile {
    private record Running(Task task, Consumer<StepResult> done) {}

    private final Site site;
    private final String name;
    private final List<Running> running = new ArrayList<>();
    private final List<Cable> cables = new ArrayList<>();
    private String address;
    private String source;
    private ByteArrayOutputStream disk = new ByteArrayOutputStream();
    private AgentConfig config;
    private Journal journal;
    private Member member;

    Machine(Site site, String name, String address) {
        this.site = site;
        this.name = name;
        this.address = address;
    }

    /** It keeps the config that it first booted with. */
    void boot(AgentConfig first, String claimedAddress, String seenFrom) {
        source = seenFrom == null ? source : seenFrom;
        config = config == null ? first : config;
        address = claimedAddress == null ? address : claimedAddress;
        try {
            journal = Journal.read(this);
            member = new Member(config, journal, this);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        member.resumeLeaving();
    }

    void kill() {
        member = null;
        running.clear();
        List.copyOf(cables).forEach(Cable::close);
        cables.clear();
    }

    void powerOff() {
        member.stop(() -> true).thenRun(() -> site.later(this::kill));
    }

    void rebuild() {
        kill();
        disk = new ByteArrayOutputStream();
        boot(config, null, null);
    }

    boolean isUp() {
        return member != null;
    }

    boolean dials() {
        return isUp() && !config.coordinators().isEmpty();
    }

    boolean runs(Member process) {
        return member == process;
    }

    Member plug(Cable cable) {
        cables.add(cable);
        return member;
    }

    /** Who its certificate names, once a coordinator has given it one. */
    Identity certified() {
        return journal.terms().isEmpty()
                ? null
                : new Identity("lab", Identity.Kind.NODE, config.role(), requireNonNullElse(config.node(), name));
    }

    Optional<String> role() {
        return Optional.ofNullable(config).map(AgentConfig::role);
    }

    String source() {
        return requireNonNullElse(source, address);
    }

    Endpoint endpoint() {
        return new Endpoint(address, 7423);
    }

    /** Ends the steps that no longer hang. */
    void reviewHung() {
        for (Running step : List.copyOf(running)) {
            site.outcomeOf(name, step.task()).ifPresent(result -> {
                running.remove(step);
                step.done().accept(result);
            });
        }
    }

    @Override
    public void run(Task task, boolean cutOff, StepListener listener) {
        Optional<StepResult.Status> found = cutOff ? RepeatPolicy.afterRestart(task, -1) : Optional.empty();
        found.ifPresentOrElse(
                status -> site.later(
                        () -> listener.finished(StepResult.started(task).with(status, "it was cut off"))),
                () -> start(task, listener::finished));
        if (found.isEmpty() && site.instructionFor(name, task).equals("retries")) {
            site.later(() -> listener.retrying(StepResult.started(task)
                    .attempted(2, 1, Map.of(), List.of())
                    .with(StepResult.Status.RUNNING, RepeatPolicy.describe(1))));
        }
    }

    @Override
    public void runHook(Task task, long budgetMillis, Consumer<List<String>> output, Consumer<StepResult> done) {
        start(task, done);
    }

    private void start(Task task, Consumer<StepResult> done) {
        site.announce(name, task);
        running.add(new Running(task, done));
        site.later(this::reviewHung);
    }

    @Override
    public void stopSteps(Runnable then) {
        running.clear();
        site.later(then);
    }

    @Override
    public byte[] read() {
        return disk.toByteArray();
    }

    @Override
    public void append(byte[] bytes) {
        disk.writeBytes(bytes);
    }

    @Override
    public void replace(byte[] bytes) {
        disk.reset();
        append(bytes);
    }

    @Override
    public long now() {
        return site.now;
    }

    @Override
    public long uptime() {
        return site.now;
    }

    @Override
    public String name() {
        return name;
    }

    @Override
    public List<Message.Address> addresses() {
        return List.of(new Message.Address("eth0", address));
    }

    @Override
    public Credential newCredential() {
        return site.nextKey();
    }

    @Override
    public void log(String line) {}

    @Override
    public void stopStep(String id) {
        running.stream()
                .filter(step -> step.task().id().equals(id))
                .forEach(step -> site.print(name + " stops " + step.task().label()));
        running.removeIf(step -> step.task().id().equals(id));
    }
}
