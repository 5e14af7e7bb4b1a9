package muster.agent;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.agent.host.LocalHost;
import muster.agent.host.MaskBook;
import muster.agent.journal.Journal;
import muster.agent.journal.JournalFile;
import muster.agent.member.HookReport;
import muster.agent.member.Member;
import muster.protocol.AgentConfig;
import muster.protocol.Endpoint;
import muster.protocol.LeaveReport;
import muster.protocol.Version;
import muster.protocol.link.Network;
import muster.protocol.util.FolderLock;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Threads;
import muster.steps.Masker;
import org.jspecify.annotations.Nullable;

/** One running agent: a journal, a member and its connections, for as long as it holds its state folder. */
final class Agent implements AutoCloseable {
    private final FolderLock lock;
    private final LocalHost host;
    private final Member member;
    private final AgentConfig config;
    private final Path state;
    private final boolean isNew;
    private final ExecutorService conversation = Threads.pool("conversation", 1);
    private final CountDownLatch stopped = new CountDownLatch(1);
    private @Nullable Network network;
    private volatile String lastEvent = "";

    /** Without a config it is good only for leaving. */
    Agent(@Nullable AgentConfig given, Path state, Consumer<String> log) throws IOException {
        this.state = state;
        lock = new FolderLock(state);
        if (!lock.tryLock("process " + ProcessHandle.current().pid())) {
            throw new IOException("another agent (" + lock.holder().orElse("just ended") + ") is using " + state
                    + "; stop it, or give this one its own --state");
        }
        if (given != null) {
            new Provenance(state).claim(given, log);
        }
        Journal journal = Journal.read(JournalFile.at(state.resolve("journal")));
        config = given != null
                ? given
                : journal.born()
                        .map(born -> new AgentConfig(
                                AgentConfig.VERSION,
                                born.cluster(),
                                "",
                                null,
                                born.caPin(),
                                "",
                                "",
                                0,
                                null,
                                List.of()))
                        .orElseThrow(() -> new IOException("no agent has run with the state folder " + state));
        Masker masker = new Masker();
        MaskBook masks = new MaskBook(state.resolve("masks"), masker);
        // The first release's journal comes with no prints.
        masks.remember(journal.secretOutputs(), false);
        journal.membership()
                .ifPresent(membership -> membership
                        .hooks()
                        .steps()
                        .forEach(hook -> masks.remember(hook.task().secrets(), true)));
        host = new LocalHost(state, masker, masks, line -> {
            lastEvent = line;
            log.accept(line);
        });
        if (new Provenance(state).wasCopied()) {
            host.noteCopied();
        }
        isNew = journal.named().isEmpty();
        member = new Member(config, journal, host);
    }

    /** Returns where it listens, if it does. */
    Optional<Endpoint> connect() throws IOException {
        member.resumeLeaving().join();
        host.moveIn(member::noteBoot);
        network = new Network(1);
        Connector connector = new Connector(member, network, conversation, host::log);
        try {
            ControlSocket.serve(state, request -> switch (request) {
                case STATUS -> lastEvent;
                case LEAVE -> leave(false);
                case REJOIN -> leave(true);
            });
        } catch (IOException e) {
            host.log("`muster-agent leave` will need this agent stopped first: " + SafeFiles.describe(e));
        }
        Optional<Endpoint> listening = Optional.empty();
        if (config.listen() != null) {
            Endpoint address =
                    Endpoint.parse(config.listen(), Endpoint.AGENT_PORT).orElseThrow();
            listening = Optional.of(new Endpoint(address.host(), connector.listen(address)));
        }
        host.log("muster-agent " + Version.RELEASE + " of cluster " + config.cluster()
                + listening.map(address -> " listening on " + address).orElse(""));
        connector.dial(config.coordinators().stream()
                .map(text -> Endpoint.parse(text, Endpoint.COORDINATOR_PORT).orElseThrow())
                .toList());
        if (isNew) {
            Threads.start("warm-up", () -> Warmup.run(state.resolve("warm-up"), () -> !member.isCommanded()));
        }
        return listening;
    }

    /** Returns "left", then a line for each hook that did not succeed. */
    String leave(boolean rejoin) {
        member.resumeLeaving().join();
        if (rejoin) {
            member.intendToRejoin();
        }
        HookReport report = member.leave(LeaveReport.Reason.REMOVE).join();
        if (rejoin) {
            member.askToRejoin();
        }
        return Stream.concat(Stream.of("left"), report.unconfirmed().stream()).collect(Collectors.joining("\n"));
    }

    /**
     * For SIGTERM.
     *
     * @param now its config, as the file has it by now
     */
    void stop(AgentConfig now) {
        if (new Provenance(state).isAnothersBy(now)) {
            host.log("this machine is a copy of another, so that one's leave hooks do not run");
        } else if (host.isRestartingTheAgent()) {
            member.stopForRestart().join();
            host.awaitCapturingSteps();
        } else {
            member.stop(host::isPoweringOff).join();
        }
        close();
    }

    void awaitStop() throws InterruptedException {
        stopped.await();
    }

    @Override
    public void close() {
        if (network != null) {
            network.close();
        }
        lock.close();
        stopped.countDown();
    }
}
