package muster.coordinator.engine;

import java.util.List;
import java.util.Objects;
import java.util.stream.Collectors;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Effect;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Status;
import muster.coordinator.plan.AddressRule;
import muster.protocol.Endpoint;
import muster.protocol.Message;
import muster.protocol.util.Text;

/** Which nodes are in reach, and at what addresses. */
final class Sessions {
    private static final int MOST_ADDRESSES = 256;
    private static final int WORD = 64;

    private final Cluster cluster;

    Sessions(Cluster cluster) {
        this.cluster = cluster;
    }

    void attach(Node node, long session, Message.Hello hello) {
        if (node.isConnected()) {
            cluster.emit(new Effect.Close(node.session));
            detach(node, "it connected again");
        }
        node.session = session;
        node.probed = true;
        node.lastSession = session;
        node.trouble = null;
        node.lastSeen = cluster.now;
        node.release = cluster.secrecy.clean(hello.release(), 40);
        node.addresses = hello.addresses().stream()
                .filter(address -> AddressRule.isIp(address.ip()))
                .limit(MOST_ADDRESSES)
                .map(address -> new Message.Address(Text.shorten(address.device(), WORD), address.ip()))
                .toList();
        node.linkAddress = Text.shorten(hello.localAddress(), WORD);
        node.standingSent = Text.shorten(hello.report().standing(), WORD);
        node.standingKept = node.standingSent;
        node.rosterSent = hello.report().roster() == null
                ? ""
                : Text.shorten(hello.report().roster().digest(), WORD);
        node.rosterKept = node.rosterSent;
        cluster.bySession.put(session, node);
        updateAddress(node);
        changed(node);
    }

    void detach(Node node, String why) {
        cluster.bySession.remove(node.session);
        node.session = Node.NO_SESSION;
        node.leaveSent = false;
        node.lastSeen = cluster.now;
        node.silentSince = cluster.now;
        node.trouble = Status.of(
                NodeState.ABSENT,
                Cause.DISCONNECTED,
                "the link broke: " + cluster.secrecy.masker().mask(why));
        node.asked.values().stream().map(Job::subject).filter(Objects::nonNull).forEach(cluster::wake);
        node.asked.clear();
        changed(node);
    }

    void unreachable(Node node, Cause cause, String reason) {
        Status trouble = Status.of(cause == Cause.IDLE ? NodeState.LEFT : NodeState.ABSENT, cause, reason);
        if (!node.isConnected() && !(node.probed && trouble.equals(node.trouble))) {
            node.trouble = trouble;
            node.probed = true;
            changed(node);
        }
    }

    /** Undoes an enrolment that should not have been. Its next hello is judged afresh. */
    void expel(Node node) {
        if (node.isConnected()) {
            cluster.emit(new Effect.Close(node.session));
            detach(node, "its enrolment was undone");
        }
        cluster.drop(node);
        if (node.listed) {
            Node blank = node.blank();
            blank.probed = node.dialling == null;
            cluster.add(blank);
        } else if (node.dialling != null) {
            cluster.emit(new Effect.Dial(node.name, null));
        }
    }

    /** The list has changed, so the machine on the link may no longer be the one that it means. */
    void redial(Node node) {
        if (node.isConnected()) {
            cluster.emit(new Effect.Close(node.session));
            detach(node, "its entry in the node list changed");
        }
        node.dialling = null;
    }

    /** Members dropped from the list are still dialled: they can admit, evict and leave. */
    void updateDialling(Node node) {
        boolean wanted = node.listed ? !(cluster.down && node.key.isEmpty() && node.probed) : !node.key.isEmpty();
        Endpoint target = node.listing != null && wanted && !node.former ? node.listing.target() : null;
        if (!Objects.equals(target, node.dialling)) {
            node.dialling = target;
            node.trouble = null;
            node.probed = target == null || node.isConnected();
            cluster.emit(new Effect.Dial(node.name, target));
            cluster.touch(node);
        }
    }

    void updateAddress(Node node) {
        AddressRule rule = cluster.roleOf(node.role).address();
        String address = node.address;
        node.addressProblem = "";
        if (rule != null && node.isConnected()) {
            List<Message.Address> matches = rule.matches(node.addresses);
            if (matches.size() == 1) {
                address = matches.get(0).ip();
            } else {
                node.addressProblem = "address: " + rule.text() + " matches " + (matches.isEmpty() ? "none" : "several")
                        + " of its addresses: "
                        + (matches.isEmpty() ? node.addresses : matches)
                                .stream()
                                        .limit(12)
                                        .map(found -> found.ip() + " (" + found.device() + ")")
                                        .collect(Collectors.joining(", "));
            }
        } else if (rule == null && node.listing != null && node.listing.address() != null) {
            // A member's address is what the cluster knows it by, until the same machine answers at the new one.
            address = node.isConnected() || !node.stage.enlisted()
                    ? node.listing.address().host()
                    : address;
        } else if (rule == null && node.isConnected()) {
            address = node.linkAddress;
        }
        if (!address.isEmpty()
                && node.isConnected()
                && cluster.reportsItsAddress(node)
                && !address.equals(node.address)
                && !AddressRule.isIp(address)) {
            node.addressProblem = "it reported an address that is not one";
        } else if (!address.equals(node.address)) {
            node.address = address;
            cluster.group(node.role).factsStale = true;
            cluster.rosterStale |= node.stage.enlisted();
        }
        node.addressProblem = Text.printable(node.addressProblem);
    }

    private void changed(Node node) {
        cluster.touch(node);
        if (cluster.leads(node)) {
            cluster.wake(Cluster.Topic.HELPER);
        }
        if (node.removal != null) {
            cluster.wake(Cluster.Topic.REMOVAL);
        }
    }
}
