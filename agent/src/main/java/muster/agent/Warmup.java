package muster.agent;

import java.io.IOException;
import java.nio.file.Path;
import java.security.PublicKey;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import muster.agent.host.LocalHost;
import muster.agent.host.MaskBook;
import muster.agent.journal.Journal;
import muster.agent.journal.JournalFile;
import muster.agent.member.Member;
import muster.protocol.AgentConfig;
import muster.protocol.Endpoint;
import muster.protocol.Membership;
import muster.protocol.Message;
import muster.protocol.Task;
import muster.protocol.link.Link;
import muster.protocol.link.Network;
import muster.protocol.tls.Certificates;
import muster.protocol.tls.Credential;
import muster.protocol.tls.Identity;
import muster.protocol.tls.Tls;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Threads;
import muster.steps.Masker;

/**
 * Practises an enrolment and a step while a new node waits for its coordinator, so that the real ones do not wait for
 * classes to load and code to compile. Both ends are in this process, with throw-away keys and a scratch journal.
 */
final class Warmup implements Link.Listener {
    private static final int REPEATS = Integer.getInteger("muster.warmUpRounds", 4);
    private static final String NAME = "warm-up";

    private final Credential authority = Credential.generate();
    private final Semaphore ended = new Semaphore(0);
    private int repeat;

    private Warmup() {}

    /** Stops early once there is real work. */
    static void run(Path scratch, BooleanSupplier needed) {
        if (REPEATS <= 0) {
            return;
        }
        ExecutorService conversation = Threads.pool(NAME, 1);
        try (Network network = new Network(1)) {
            SafeFiles.deleteTree(scratch);
            SafeFiles.createPrivateFolder(scratch);
            new Warmup().practise(scratch, network, conversation, needed);
            SafeFiles.deleteTree(scratch);
            System.gc();
        } catch (IOException | InterruptedException ignored) {
            // The real work is only slower for it, and will report what is wrong.
        } finally {
            conversation.shutdown();
        }
    }

    @SuppressWarnings("FutureReturnValueIgnored")
    private void practise(Path scratch, Network network, ExecutorService conversation, BooleanSupplier needed)
            throws IOException, InterruptedException {
        String pin = authority.fingerprint();
        AgentConfig config =
                new AgentConfig(AgentConfig.VERSION, NAME, NAME, NAME, pin, NAME, NAME, 0, null, List.of());
        Masker masker = new Masker();
        Member member = new Member(
                config,
                Journal.read(JournalFile.at(scratch.resolve("journal"))),
                new LocalHost(scratch, masker, new MaskBook(scratch.resolve("masks"), masker), line -> {}));
        Endpoint address = new Endpoint(
                "127.0.0.1",
                new Connector(member, network, conversation, line -> {}).listen(new Endpoint("127.0.0.1", 0)));
        Credential coordinator = new Credential(
                authority.key(),
                issue(Identity.Kind.COORDINATOR, authority.chain().get(0).getPublicKey()));
        Tls tls = new Tls(() -> coordinator, pin);
        for (int left = REPEATS; left > 0 && needed.getAsBoolean(); left--) {
            network.dial(address, tls, this);
            if (!ended.tryAcquire(30, TimeUnit.SECONDS)) {
                return;
            }
        }
    }

    @Override
    public void opened(Link link) {
        link.trustAsNode();
    }

    @Override
    public void received(Link link, Message message) {
        if (message instanceof Message.Hello) {
            link.send(new Message.Welcome(
                    NAME,
                    NAME,
                    ++repeat,
                    NAME,
                    Certificates.encode(issue(Identity.Kind.NODE, link.peer().publicKey()))));
        } else if (message instanceof Message.Welcomed) {
            Task.Capture capture =
                    repeat % 2 == 0 ? Task.Capture.NONE : new Task.Capture(List.of(NAME), false, false, true);
            Task task = new Task(
                    NAME,
                    repeat,
                    NAME,
                    "",
                    NAME,
                    Task.Scope.OWN,
                    Task.Action.script("echo ready", List.of("sh", "-e")),
                    new Task.Context(Map.of("MUSTER_NODE", NAME), null, null, null),
                    null,
                    capture,
                    0,
                    10_000,
                    List.of(NAME));
            link.send(new Message.Remember(new Membership(
                    NAME,
                    NAME,
                    false,
                    NAME,
                    new Membership.Hooks(
                            List.of(new Membership.Hook(task, false)), Membership.LeaveOn.NEVER, 0, List.of()))));
            link.send(new Message.KeepRoster(NAME, NAME));
            link.send(new Message.Run(task));
        } else if (message instanceof Message.Result) {
            link.close();
        }
    }

    @Override
    public void closed(Link link, String why) {
        ended.release();
    }

    private List<X509Certificate> issue(Identity.Kind kind, PublicKey holder) {
        return List.of(
                Certificates.signedBy(authority.key(), new Identity(NAME, kind, NAME, NAME), holder),
                authority.chain().get(0));
    }
}
