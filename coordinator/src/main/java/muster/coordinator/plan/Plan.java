package muster.coordinator.plan;

import static java.util.Objects.requireNonNull;

import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.protocol.Bundle;
import muster.protocol.Membership;
import org.jspecify.annotations.Nullable;

/**
 * A checked plan.
 *
 * @param ownCluster the name in the plan itself, which the command line may override
 * @param topLevelEvict what a role with no {@code evict} of its own gets
 * @param userData which form of user data its machines boot with
 * @param switches the vars that a {@code when} goes by
 * @param notes for the operator, once the cluster is ready
 * @param bundle what its steps find at {@code $MUSTER_RECIPE}; absent if none needs it
 */
public record Plan(
        String cluster,
        String ownCluster,
        String leader,
        Map<String, Role> roles,
        Map<String, String> vars,
        Map<String, Secret> secrets,
        List<Step> topLevelEvict,
        int userData,
        Set<String> switches,
        Map<String, Fixed> fixed,
        List<Template> notes,
        @Nullable Recipe recipe,
        @Nullable Bundle bundle,
        PlanSource source) {

    /**
     * A var that cannot change while the cluster has members.
     *
     * @param assumed of a member that has no value on record; absent if nothing can be said of such a member
     * @param advice what to do instead
     * @param open only the recipe gives it a value, which yields to the one that the members have
     */
    public record Fixed(@Nullable String assumed, String advice, boolean open) {}

    /**
     * @param parallel how many may join or leave at once; {@link #UNLIMITED} unless set, as is {@code max}
     * @param roll how many members may be changed at once
     * @param count 0 unless set
     * @param evictAfterMillis 0 for never, as is {@code checkEveryMillis}
     * @param env the plan's and its own, which its steps have already
     */
    public record Role(
            String name,
            int parallel,
            int roll,
            int count,
            int max,
            @Nullable AddressRule address,
            Membership.LeaveOn leaveOn,
            long leaveTimeoutMillis,
            List<String> leaveNeeds,
            long evictAfterMillis,
            long checkEveryMillis,
            Settle settle,
            Replace replace,
            Map<String, String> vars,
            Map<String, Template> env,
            Map<Phase, List<Step>> phases,
            Order order) {
        public static final int UNLIMITED = Integer.MAX_VALUE;

        public List<Step> steps(Phase phase) {
            return phases.getOrDefault(phase, List.of());
        }

        /** What a member runs again when the inputs change. */
        public List<Step> changes() {
            return has(Phase.PREPARE)
                    ? Stream.concat(steps(Phase.PREPARE).stream(), steps(Phase.CONFIGURE).stream())
                            .toList()
                    : steps(Phase.CONFIGURE);
        }

        public Stream<Step> allSteps() {
            return phases.values().stream().flatMap(List::stream);
        }

        public boolean has(Phase phase) {
            return !steps(phase).isEmpty();
        }

        /** A change to one of its nodes holds a slot that others may be waiting for. */
        public boolean limitsChanges() {
            return parallel != UNLIMITED || roll != UNLIMITED;
        }

        /** The steps that give each of its nodes this output, in their order. */
        public List<Step> makersOf(String output) {
            return Stream.of(Phase.SETUP, Phase.PREPARE, Phase.INIT, Phase.JOIN, Phase.READY, Phase.CONFIGURE)
                    .flatMap(phase -> steps(phase).stream())
                    .filter(step -> step.capture().names().contains(output))
                    .toList();
        }

        Role ordered(Order given) {
            return new Role(
                    name,
                    parallel,
                    roll,
                    count,
                    max,
                    address,
                    leaveOn,
                    leaveTimeoutMillis,
                    leaveNeeds,
                    evictAfterMillis,
                    checkEveryMillis,
                    settle,
                    replace,
                    vars,
                    env,
                    phases,
                    given);
        }

        /** Whether its steps tell the formed system a node's address, or ask that system about the node. */
        public boolean goesByAddress() {
            return has(Phase.CHECK)
                    || has(Phase.DETECT)
                    || Stream.of(Phase.INIT, Phase.JOIN)
                            .flatMap(phase -> steps(phase).stream())
                            .anyMatch(step -> step.mentions("MUSTER_ADDRESS") || step.mentions("${node.address}"))
                    || Stream.of(Phase.ADMIT, Phase.EVICT)
                            .flatMap(phase -> steps(phase).stream())
                            .anyMatch(step -> step.mentions("MUSTER_PEER_ADDRESS") || step.mentions("${peer.address}"));
        }
    }

    /**
     * The roles that one role's {@code configure} waits for.
     *
     * @param always those that its {@code after} names, which even a node's first one waits for
     * @param changes those, or the default, and all that they wait for in turn
     * @param ahead how many of its first steps do not wait, since the leaders need their outputs
     */
    public record Order(Set<String> always, Set<String> changes, int ahead) {
        public static final Order NONE = new Order(Set.of(), Set.of(), 0);
    }

    /** The order for a machine and a successor of its name. */
    public enum Replace {
        JOIN_FIRST,
        LEAVE_FIRST,
        /** The plan does not say, and a step knows a node by name alone. The old one leaves first, if the quorum can spare it. */
        BY_NAME
    }

    /** Where a secret comes from. */
    public record Secret(Origin origin, String location) {
        /** The key that names it in the plan. */
        public enum Origin {
            ENV,
            FILE,
            COMMAND
        }
    }

    /** By which an agent knows which folder a step needs. They are no input, so a new version reruns nothing. */
    public Map<String, String> recipeVariables() {
        return bundle == null ? Map.of() : Map.of(Bundle.SUM, bundle.sum());
    }

    public Role leaderRole() {
        return requireNonNull(roles.get(leader));
    }

    /** The node's, else the role's, else the command line's, the plan's or the recipe's. */
    public Optional<String> var(String name, String role, @Nullable Listing node) {
        return Stream.of(
                        node == null ? Map.<String, String>of() : node.ownVars(),
                        roles.containsKey(role) ? roles.get(role).vars() : Map.<String, String>of(),
                        vars)
                .flatMap(layer -> Stream.ofNullable(layer.get(name)))
                .findFirst();
    }

    public Stream<Step> steps() {
        return roles.values().stream().flatMap(Role::allSteps);
    }

    public Stream<Reference> references() {
        return steps().flatMap(Step::references);
    }

    /** The keys under which a node of this role, or the cluster, stores the outputs that are secret, or those that are public. */
    public Set<String> outputKeys(String role, boolean secret) {
        Stream<Step> own = roles.containsKey(role) ? roles.get(role).allSteps() : Stream.empty();
        Stream<String> keys = own.filter(step -> step.capture().secret() == secret)
                .flatMap(step -> step.capture().names().stream()
                        .flatMap(name -> step.phase().scopesOfOutputs().stream().map(scope -> scope + name)));
        Stream<String> ofLeaders = leaderRole()
                .allSteps()
                .filter(step ->
                        step.capture().secret() == secret && !step.phase().isDelegated())
                .flatMap(step -> step.capture().names().stream()
                        .flatMap(name ->
                                Stream.of("via." + name, "init." + name).limit(step.phase() == Phase.INIT ? 2 : 1)));
        return Stream.concat(keys, ofLeaders).collect(Collectors.toSet());
    }

    /** Whether a node supplies this value, as opposed to the plan or a step beside the coordinator. */
    public boolean isNodesOutput(Reference reference) {
        return reference.isOutput()
                && steps().anyMatch(
                                step -> !step.local() && step.capture().names().contains(reference.name()));
    }
}
