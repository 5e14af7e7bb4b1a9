package muster.coordinator.engine.steps;

import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.Node;
import muster.coordinator.model.Cause;
import muster.coordinator.model.CertificateOrder;
import muster.coordinator.plan.AddressRule;
import muster.coordinator.plan.CertificateSteps;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.Step;
import muster.protocol.Additions;
import muster.protocol.Names;
import muster.protocol.Task;
import muster.protocol.util.Json;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/** Decides what a node's certificate says. A name or an address that is only the node's word must be no other's. */
record CertificateOrders(Cluster cluster, Node node, Step step, Values values) {

    /** @param filled the step's action, as {@link CertificateSteps} describes it */
    Task.Action actionFor(Task.Action filled, String lifetime, String terms) {
        if (!node.contact().understands(Additions.CERTIFICATES)) {
            refuse("needs a newer agent on " + node.name() + "; run `muster upgrade`");
        }
        if (!Names.isValid(filled.text())) {
            refuse("cannot have the authority '" + Text.shorten(filled.text(), 80) + "'; use " + Names.RULE);
        }
        Optional<Duration> life = CertificateSteps.lifetimeIn(lifetime);
        if (life.isEmpty()) {
            refuse("cannot have the lifetime '" + Text.shorten(lifetime, 80) + "'; use "
                    + CertificateSteps.LIFETIME_RULE);
        }
        CertificateOrder order = new CertificateOrder(
                filled.text(),
                // Some systems take the common name for a user's, such as root.
                node.namedItself() ? node.role() + ":" + node.name() : node.name(),
                names(filled.argv()),
                life.orElse(Duration.ZERO).toMillis(),
                terms,
                cluster.keying().issuers());
        return new Task.Action(Task.Kind.CERTIFICATE, Json.text(order), List.of(), filled.path(), 0, filled.owner());
    }

    private List<String> names(List<String> given) {
        Set<String> names = new LinkedHashSet<>();
        boolean mayBearName = !node.namedItself() || isNobodyElses(node.name());
        if (mayBearName && CertificateSteps.isName(node.name()) && !AddressRule.isIp(node.name())) {
            names.add(node.name());
        }
        if (!mayBearName
                && step.action().argv().stream()
                        .anyMatch(item -> item.toString().contains("${node.name}"))) {
            refuse(
                    "cannot use the name that " + node.name()
                            + " chose for itself, which could stand for another's; list the node, or make its user data with --node");
        }
        if (node.reportsItsAddress()) {
            vetAddress();
        }
        names.addAll(CertificateSteps.namesIn(node.address().replaceFirst("\\.$", "")));
        given.stream().map(CertificateSteps::namesIn).forEach(names::addAll);
        names.stream()
                .filter(name -> !CertificateSteps.isName(name))
                .forEach(name -> refuse(
                        "cannot have the name '" + Text.shorten(name, 80) + "'; use " + CertificateSteps.NAME_RULE));
        return List.copyOf(names);
    }

    /** A name with a dot could be any host's. */
    private boolean isNobodyElses(String name) {
        return !name.contains(".")
                && !name.equalsIgnoreCase("localhost")
                && others().flatMap(
                                other -> Stream.concat(Stream.of(other.name(), other.address()), namesInPlanFor(other)))
                        .noneMatch(name::equalsIgnoreCase)
                && cluster.plan().roles().values().stream()
                        .filter(role -> !role.name().equals(node.role()))
                        .flatMap(role -> namesInPlanFor(role, null))
                        .noneMatch(name::equalsIgnoreCase);
    }

    private Stream<String> namesInPlanFor(Node other) {
        Listing place = other.place();
        return place == null || place.ownVars().isEmpty() ? Stream.empty() : namesInPlanFor(other.rules(), place);
    }

    private Stream<String> namesInPlanFor(Plan.Role role, @Nullable Listing place) {
        return CertificateSteps.of(role).stream()
                .flatMap(certificate -> certificate.action().argv().stream())
                .map(item -> CertificateSteps.filled(item, cluster.plan(), role, place))
                .flatMap(item -> CertificateSteps.namesIn(item).stream());
    }

    /** The link shows that it is at the address, or else the role's rule vouches for it. */
    private void vetAddress() {
        if (AddressRule.isSameIp(node.address(), node.contact().remoteAddress())) {
            return;
        }
        if (node.rules().address() == null) {
            refuse("cannot name " + node.address() + ", which is only the node's own word: its link comes from "
                    + node.contact().remoteAddress() + ". List it with its address, or give its role an `address`");
        } else {
            others().filter(other -> !other.isGoing() && AddressRule.isSameIp(node.address(), other.address()))
                    .findFirst()
                    .ifPresent(other -> refuse("cannot name " + node.address() + ", which is the address of "
                            + other.name() + ". If that one is gone, run `muster remove " + other.name() + "`"));
        }
    }

    private Stream<Node> others() {
        return cluster.nodes().all().stream().filter(other -> !other.name().equals(node.name()));
    }

    private void refuse(String why) {
        values.block(Obstacle.of(Cause.BAD_INPUT, step.label() + " " + Text.printable(why)));
    }
}
