package muster.coordinator.engine.steps;

import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import muster.coordinator.engine.member.ClusterAuthorities;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.run.Revoked;
import muster.coordinator.engine.run.Run;
import muster.coordinator.model.Authorities;
import muster.coordinator.model.CertificateOrder;
import muster.coordinator.model.CertificateStamp;
import muster.coordinator.model.IssuedCertificate;
import muster.coordinator.plan.AddressRule;
import muster.coordinator.plan.CertificateSteps;
import muster.coordinator.plan.Step;
import muster.protocol.Names;
import muster.protocol.Task;
import muster.protocol.util.Digests;
import muster.protocol.util.Json;
import muster.protocol.util.Text;

/** Decides what a node's certificate says. A name or an address that is only the node's word must be no other's. */
record CertificateOrders(
        Run run, Nodes nodes, Revoked revoked, ClusterAuthorities authorities, Node node, Step step, Values values) {

    private static final int SERIAL_LENGTH = 32;

    /** As the order goes out, since the node may get the certificate and never say so. */
    static void noteIssued(Node node, Task task, long now) {
        CertificateOrder order = CertificateOrder.in(task);
        IssuedCertificate.allIn(node.log().values()).stream()
                .filter(earlier -> earlier.expires() < now)
                .forEach(earlier -> node.log().dropValue(earlier.key()));
        if (order.kept() == null) {
            // It is signed at some time within the step.
            IssuedCertificate issued = new IssuedCertificate(
                    order.authority(),
                    order.serial(),
                    now + task.retryMillis() + task.timeoutMillis() + order.lifetimeMillis());
            node.log().putValues(Map.of(issued.key(), issued.value()));
        }
    }

    /** @param filled the step's action, as {@link CertificateSteps} describes it */
    Task.Action actionFor(Task.Action filled, List<String> args, String terms, String occasion) {
        String lifetime = args.get(0);
        List<String> organizations =
                args.stream().skip(1).filter(name -> !name.isEmpty()).toList();
        organizations.stream()
                .filter(name -> !CertificateSteps.isOrganization(name))
                .forEach(name -> refuse("cannot have the organization '" + Text.shorten(name, 80) + "'; use "
                        + CertificateSteps.ORGANIZATION_RULE));
        if (!Names.isValid(filled.text())) {
            refuse("cannot have the authority '" + Text.shorten(filled.text(), 80) + "'; use " + Names.RULE);
        }
        Optional<Duration> life = CertificateSteps.lifetimeIn(lifetime);
        if (life.isEmpty()) {
            refuse("cannot have the lifetime '" + Text.shorten(lifetime, 80) + "'; use "
                    + CertificateSteps.LIFETIME_RULE);
        }
        Authorities signers = authorities.current();
        CertificateOrder order = new CertificateOrder(
                filled.text(),
                // Some systems take the common name for a user's, such as root.
                node.machine().namedItself() ? node.role() + ":" + node.name() : node.name(),
                organizations,
                names(filled.argv()),
                life.orElse(Duration.ZERO).toMillis(),
                terms,
                authorities.digest(),
                signers,
                Digests.of(List.of(node.key(), occasion)).substring(0, SERIAL_LENGTH),
                revoked.serialsOf(filled.text()),
                Renewals.isForRevocations(step)
                        ? CertificateStamp.of(
                                        Renewals.originalOf(step), node.log().values())
                                .orElse(null)
                        : null);
        return new Task.Action(Task.Kind.CERTIFICATE, Json.text(order), List.of(), filled.path(), 0, filled.owner());
    }

    private List<String> names(List<String> given) {
        Set<String> names = new LinkedHashSet<>();
        Claims claims = new Claims(run, nodes, node);
        // A name with a dot could be any host's.
        boolean mayBearName =
                !node.machine().namedItself() || (!node.name().contains(".") && !claims.isAnothersName(node.name()));
        if (mayBearName && CertificateSteps.isName(node.name()) && !AddressRule.isIp(node.name())) {
            names.add(node.name());
        }
        if (node.reportsItsAddress()) {
            vetAddress(claims);
        }
        names.addAll(CertificateSteps.namesIn(node.address().replaceFirst("\\.$", "")));
        for (int index = 0; index < given.size(); index++) {
            List<String> filled = CertificateSteps.namesIn(given.get(index));
            if (node.machine().namedItself()
                    && step.action().argv().get(index).toString().contains("${node.name}")
                    && (!mayBearName || filled.stream().anyMatch(claims::isAnothersName))) {
                refuse(
                        "cannot use the name that " + node.name()
                                + " chose for itself, which could stand for another's; list the node, or make its user data with --node");
            }
            names.addAll(filled);
        }
        names.stream()
                .filter(name -> !CertificateSteps.isName(name))
                .forEach(name -> refuse(
                        "cannot have the name '" + Text.shorten(name, 80) + "'; use " + CertificateSteps.NAME_RULE));
        return List.copyOf(names);
    }

    /** The link shows that it is at the address, or else the role's rule vouches for it; and it is not another's. */
    private void vetAddress(Claims claims) {
        boolean shown = AddressRule.isSameIp(node.address(), node.contact().remoteAddress());
        if (!shown && node.rules().address() == null) {
            refuse("cannot name " + node.address() + ", which is only the node's own word: its link comes from "
                    + node.contact().remoteAddress() + ". List it with its address, or give its role an `address`");
        }
        claims.holderOfAddress(shown)
                .ifPresent(
                        holder -> refuse(
                                "cannot name " + node.address() + ", which belongs to " + holder
                                        + ". List the node with its own address; or, if another node has gone from there, `muster remove` that"));
    }

    private void refuse(String why) {
        values.block(Obstacle.badInput(step.label() + " " + Text.printable(why)));
    }
}
