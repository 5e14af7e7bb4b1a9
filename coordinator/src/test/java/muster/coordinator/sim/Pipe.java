package muster.coordinator.sim;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import muster.agent.member.Member;
import muster.protocol.Message;
import muster.protocol.StepResult;
import muster.protocol.tls.Peer;

/** A link as TLS gives it: in order, with any delay, until it breaks and loses what was on its way. */
final class Pipe implements LinkToCoordinator {

    final long session;
    final String key;
    final Machine machine;
    final String dialled;
    Object dialer;
    private final World world;
    private final Operator.Process coordinator;
    private final Member member;
    private final Peer peer;
    /** When the last message toward each end arrives. */
    private final long[] busyUntil = new long[2];

    private final boolean[] closed = new boolean[2];
    private boolean cut;

    Pipe(World world, long session, Operator.Process coordinator, Machine machine, String dialled) {
        this.world = world;
        this.session = session;
        this.coordinator = coordinator;
        this.machine = machine;
        this.dialled = dialled;
        this.member = machine.member;
        this.peer = coordinator.peerFor(member);
        this.key = member.credential().fingerprint();
    }

    /** Each end notices in its own time. */
    void cut() {
        if (!cut) {
            cut = true;
            world.after(world.delay(), () -> end(0));
            world.after(world.delay(), () -> end(1));
        }
    }

    boolean isOver() {
        return closed[0] && closed[1];
    }

    void toAgent(Message message) {
        carry(0, message, () -> machine.act(member, () -> member.received(this, message)));
    }

    @Override
    public void send(Message message) {
        Message said = machine.lies && message instanceof Message.Hello hello ? forged(hello) : message;
        carry(1, said, () -> coordinator.receive(this, said));
    }

    /** Under a leader's name and address, with a token of its own making. */
    private static Message.Hello forged(Message.Hello hello) {
        Message.Report report = hello.report();
        List<StepResult> steps = new ArrayList<>(report.steps());
        steps.add(new StepResult(
                "init:token",
                9,
                "",
                "",
                "init/token",
                StepResult.Status.DONE,
                1,
                0,
                "",
                Map.of("token", "forged"),
                false,
                List.of()));
        return new Message.Hello(
                hello.protocol(),
                hello.release(),
                "m1",
                hello.grant(),
                hello.proof(),
                hello.addresses(),
                "m1",
                new Message.Report(
                        report.standing(),
                        report.sealed(),
                        report.roster(),
                        steps,
                        report.farewell(),
                        report.terms(),
                        report.pass(),
                        report.trusts(),
                        report.boot(),
                        null));
    }

    void closeByCoordinator() {
        hangUp(1);
    }

    @Override
    public void close() {
        hangUp(0);
    }

    private void hangUp(int side) {
        if (!closed[side]) {
            closed[side] = true;
            world.after(0, () -> tell(side));
            world.after(Math.max(busyUntil[1 - side] - world.now, world.delay()), () -> end(1 - side));
        }
    }

    private void carry(int to, Message message, Runnable delivery) {
        for (int copy = !(message instanceof Message.Hello) && world.unlucky(40) ? 2 : 1;
                copy > 0 && !closed[1 - to];
                copy--) {
            busyUntil[to] = Math.max(busyUntil[to], world.now + world.delay());
            world.after(busyUntil[to] - world.now, () -> {
                if (!cut && !closed[to]) {
                    delivery.run();
                }
            });
        }
    }

    private void end(int side) {
        if (!closed[side]) {
            closed[side] = true;
            tell(side);
        }
    }

    private void tell(int side) {
        if (side == 0) {
            machine.act(member, () -> member.closed(this, "closed"));
        } else {
            coordinator.closed(this);
        }
    }

    @Override
    public Peer peer() {
        return peer;
    }

    @Override
    public String localKey() {
        return key;
    }

    @Override
    public String localAddress() {
        return machine.listing.name();
    }

    @Override
    public boolean isOpen() {
        return !closed[0];
    }

    @Override
    public boolean equals(Object other) {
        return this == other;
    }

    /** The same in every run, so that a seed repeats exactly. */
    @Override
    public int hashCode() {
        return (int) session;
    }
}
