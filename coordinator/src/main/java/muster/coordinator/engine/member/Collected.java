package muster.coordinator.engine.member;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Stream;
import muster.coordinator.model.Stage;
import muster.coordinator.model.Value;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.Step;
import muster.protocol.util.Digests;
import muster.protocol.util.Json;
import org.jspecify.annotations.Nullable;

/** What {@code ${role.ROLE.NAME}} gives: one value from each node. It is kept up node by node, so that no event needs to scan the role. */
public final class Collected {
    private final String name;
    private final int count;
    private final List<Step> makers;
    private final List<Step> remakers;
    private final Map<Node, Value> values = new HashMap<>();
    private final NodeSet lacking = new NodeSet();
    private final NodeSet heldBack = new NodeSet();
    private final NodeSet hopeless = new NodeSet();
    private @Nullable Value whole;
    private @Nullable String digest;
    private int secretCount;
    private boolean changed;
    private boolean wasComplete;
    private boolean wasHopeless;

    Collected(String name, Plan.Role role) {
        this.name = name;
        count = role.count();
        makers = role.makersOf(name);
        remakers = makers.stream().filter(step -> step.phase().changesMembers()).toList();
    }

    /** Every node that counts has it, and none is about to make it anew. */
    public boolean isComplete() {
        return lacking.view().isEmpty() && values.size() + heldBack.view().size() >= count;
    }

    /** A node that is past the steps that make it, and does not have it. */
    public Optional<Node> hopeless() {
        return hopeless.view().stream().findFirst();
    }

    public boolean isMadeInConfigure() {
        return !remakers.isEmpty();
    }

    /** A JSON object by node name, of those that have it. */
    public Value value() {
        if (whole == null) {
            Map<String, String> byName = new TreeMap<>();
            values.forEach((node, value) -> byName.put(node.name(), value.text()));
            whole = new Value(Json.text(byName), secretCount > 0);
        }
        return whole;
    }

    /** It stands for the value among a step's inputs, which every node works out many times. */
    public String digest() {
        if (digest == null) {
            digest = Digests.of(value().text());
        }
        return digest;
    }

    /** Each as it is, and as the object spells it: a step may print either. */
    public List<String> secrets() {
        return secretCount > 0
                ? values.values().stream()
                        .filter(Value::secret)
                        .map(Value::text)
                        .flatMap(secret -> Stream.of(secret, Json.text(secret).replaceAll("^\"|\"$", "")))
                        .distinct()
                        .sorted()
                        .toList()
                : List.of();
    }

    /** @param replacing its role is losing members, whose successors join in turn and so cannot be waited for */
    void index(Node node, boolean present, boolean replacing) {
        boolean madeInSetup =
                makers.stream().allMatch(step -> step.phase() == Phase.SETUP || step.phase() == Phase.PREPARE);
        boolean inRole = present && node.countsInRole();
        boolean counts = inRole && (madeInSetup || !replacing || node.stage().enlisted());
        heldBack.keep(node, inRole && !counts);
        Value value = counts ? node.fact(name) : null;
        boolean pending = remakers.stream().anyMatch(step -> !node.log().isCurrent(step));
        lacking.keep(node, counts && (value == null || pending));
        boolean past = !makers.isEmpty() && node.stage().compareTo(madeInSetup ? Stage.WAITING : Stage.MEMBER) >= 0;
        hopeless.keep(
                node, counts && value == null && !pending && past && node.isConnected() && node.removal() == null);
        Value before = value == null ? values.remove(node) : values.put(node, value);
        if (!Objects.equals(value, before)) {
            secretCount += (value != null && value.secret() ? 1 : 0) - (before != null && before.secret() ? 1 : 0);
            whole = null;
            digest = null;
            changed = true;
        }
    }

    /** Whether those that use it should look again. While it has gaps, none has a reason to. */
    boolean hasNews() {
        boolean complete = isComplete();
        return complete != wasComplete || (complete && changed) || hopeless().isPresent() != wasHopeless;
    }

    void noteTold() {
        wasComplete = isComplete();
        wasHopeless = hopeless().isPresent();
        changed = false;
    }
}
