package muster.coordinator.engine.reach;

import java.util.List;
import java.util.stream.Collectors;
import muster.coordinator.engine.member.Node;
import muster.coordinator.plan.AddressRule;
import muster.coordinator.plan.Listing;
import muster.protocol.Message;
import muster.protocol.util.Text;

/** Chooses the address by which the cluster knows a node: its role's rule, the list, or its end of the link. */
public final class Addresses {
    private static final int MOST_SHOWN = 12;

    private Addresses() {}

    public static void update(Node node) {
        AddressRule rule = node.rules().address();
        Listing listing = node.machine().place();
        String address = node.address();
        String problem = "";
        if (rule != null && node.isConnected()) {
            List<Message.Address> matches = rule.matches(node.contact().addresses());
            if (matches.size() == 1) {
                address = matches.get(0).ip();
            } else {
                problem = mismatch(rule, matches, node.contact().addresses());
            }
        } else if (rule == null && listing != null && listing.address() != null) {
            // A member has not moved until the same machine answers at the new address.
            address = node.isConnected() || !node.stage().enlisted()
                    ? listing.address().host()
                    : address;
        } else if (rule == null && node.isConnected()) {
            address = node.contact().linkAddress();
        }
        if (!address.isEmpty()
                && node.isConnected()
                && node.reportsItsAddress()
                && !address.equals(node.address())
                && !AddressRule.isIp(address)) {
            node.locate(new Node.Whereabouts(
                    node.address(), node.whereabouts().movedTo(), "it reported an address that is not one"));
        } else {
            follow(node, address, Text.printable(problem));
        }
    }

    private static String mismatch(AddressRule rule, List<Message.Address> matches, List<Message.Address> all) {
        return "address: " + rule.text() + " matches " + (matches.isEmpty() ? "none" : "several")
                + " of its addresses: "
                + (matches.isEmpty() ? all : matches)
                        .stream()
                                .limit(MOST_SHOWN)
                                .map(found -> found.ip() + " (" + found.device() + ")")
                                .collect(Collectors.joining(", "));
    }

    private static void follow(Node node, String address, String problem) {
        String joinedAt = node.progress().joinedAt().orElse(address);
        boolean moved = !address.isEmpty() && !joinedAt.equals(address);
        if (moved && !node.progress().isBeingForced() && node.rules().goesByAddress()) {
            // A machine with several addresses may just have been reached at another.
            boolean stillThere =
                    node.contact().addresses().stream().anyMatch(own -> own.ip().equals(joinedAt));
            node.locate(new Node.Whereabouts(joinedAt, stillThere ? "" : address, problem));
            return;
        }
        if (moved && !node.progress().isBeingForced()) {
            node.progress().rejoinAt(address);
        }
        node.locate(new Node.Whereabouts(moved ? address : joinedAt, "", problem));
    }
}
