package muster.coordinator.engine.steps;

import java.util.Optional;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.stream.Stream;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.run.Run;
import muster.coordinator.model.Value;
import muster.coordinator.plan.AddressRule;
import muster.coordinator.plan.CertificateSteps;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.Reference;
import muster.coordinator.plan.Template;
import muster.protocol.Endpoint;

/** What the plan, the list and the other nodes have a claim to, for when a node asks for a name or an address on its own word. */
record Claims(Run run, Nodes nodes, Node node) {

    boolean isAnothersName(String name) {
        return name.equalsIgnoreCase("localhost")
                || Stream.concat(
                                ofOtherRoles(),
                                others().flatMap(other -> Stream.of(
                                                Stream.of(other.name(), other.address()),
                                                listedFor(other),
                                                inPlanFor(other))
                                        .flatMap(Function.identity())))
                        .anyMatch(name::equalsIgnoreCase);
    }

    /** @param shown by its link, which agents that share a machine all do */
    Optional<String> holderOfAddress(boolean shown) {
        Predicate<String> same = other -> AddressRule.isSameIp(node.address(), other);
        if (listedFor(node).anyMatch(same) || (shown && (node.address().startsWith("127.") || same.test("::1")))) {
            return Optional.empty();
        }
        return others().filter(other -> !other.isGoing() && (other.isListed() || other.isEnrolled()))
                .filter(other -> (!shown && same.test(other.address()))
                        || Stream.concat(listedFor(other), inPlanFor(other)).anyMatch(same))
                .map(Node::name)
                .findFirst()
                .or(() -> ofOtherRoles().filter(same).findFirst().map(unused -> "another role"));
    }

    private Stream<String> ofOtherRoles() {
        return run.plan().roles().values().stream()
                .filter(role -> !role.name().equals(node.role()))
                .flatMap(Claims::namesOf)
                .flatMap(named ->
                        CertificateSteps.namesIn(CertificateSteps.filled(named.item(), run.plan(), named.role(), null))
                                .stream());
    }

    /** Where they can differ from its role's. Those of this node's own role differ as their names do. */
    private Stream<String> inPlanFor(Node other) {
        Listing place = other.machine().place();
        if (other.role().equals(node.role())
                && (place == null || place.ownVars().isEmpty())) {
            return Stream.empty();
        }
        return namesOf(other.rules())
                .filter(named -> !named.item().references().isEmpty())
                .map(named -> named.item()
                        .fill(reference -> reference.scope() == Reference.Scope.VAR
                                ? other.var(reference.name()).orElse("")
                                : Optional.ofNullable(other.fact(reference.name()))
                                        .map(Value::text)
                                        .orElse("")))
                .flatMap(item -> CertificateSteps.namesIn(item).stream());
    }

    private Stream<Node> others() {
        return nodes.groups().stream()
                .flatMap(group -> group.all().stream())
                .filter(other -> !other.name().equals(node.name()));
    }

    private static Stream<String> listedFor(Node listed) {
        return Stream.ofNullable(listed.machine().listing())
                .flatMap(entry -> Stream.ofNullable(entry.address()))
                .map(Endpoint::host);
    }

    private static Stream<Named> namesOf(Plan.Role role) {
        return CertificateSteps.of(role).stream()
                .flatMap(step -> step.action().argv().stream())
                .map(item -> new Named(role, item));
    }

    private record Named(Plan.Role role, Template item) {}
}
