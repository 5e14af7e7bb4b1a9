package muster.coordinator.trial;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import muster.coordinator.api.StatusReport;
import muster.coordinator.model.Cause;
import muster.coordinator.plan.Listing;
import muster.protocol.util.Threads;

/** The cluster under test: which machines are listed and on, and the commands that change that. */
final class Cluster {
    private static final int MOST_TRIES = 5;
    private static final String LIST = "nodes.yaml";
    private static final String EARLIER = "earlier.yaml";

    private final Setting setting;
    private final Machines machines;
    private final Driver driver;
    private final List<Listing> listed = new CopyOnWriteArrayList<>();
    private final List<Listing> outgoing = new CopyOnWriteArrayList<>();
    private final Set<String> off = ConcurrentHashMap.newKeySet();
    private final Set<String> joined = ConcurrentHashMap.newKeySet();
    private volatile Map<String, String> outputs = Map.of();
    private List<String> unknown = List.of();

    Cluster(Setting setting, Machines machines, Driver driver) {
        this.setting = setting;
        this.machines = machines;
        this.driver = driver;
    }

    Facts facts() {
        return new Facts(
                setting.plan(),
                Stream.concat(listed.stream(), outgoing.stream()).toList(),
                outputs);
    }

    List<Listing> listed() {
        return List.copyOf(listed);
    }

    List<Listing> voters() {
        return listed.stream().filter(this::isVoter).toList();
    }

    List<Listing> followers() {
        return listed.stream().filter(node -> !isVoter(node)).toList();
    }

    /** Those that a client would know of. */
    List<String> votersInService() {
        return facts().nodes().stream()
                .filter(this::isVoter)
                .map(Listing::name)
                .filter(name -> joined.contains(name) && !off.contains(name))
                .toList();
    }

    /** As many as there are machines for, up to that count. They are listed, and have no agent yet. */
    List<Listing> take(String role, int count) {
        List<Listing> taken = IntStream.range(0, count)
                .mapToObj(unused -> machines.take(role))
                .flatMap(Optional::stream)
                .toList();
        listed.addAll(taken);
        setting.list(LIST, listed);
        return taken;
    }

    void install(List<Listing> taken) {
        together(taken, machines::install);
    }

    /** The next {@link #up} removes them. */
    void unlist(List<Listing> nodes) {
        setting.list(
                EARLIER,
                listed.stream().filter(node -> joined.contains(node.name())).toList());
        outgoing.addAll(nodes);
        listed.removeAll(nodes);
        setting.list(LIST, listed);
    }

    void powerOff(List<Listing> nodes) {
        together(nodes, node -> machines.powerOff(node.name()));
        nodes.forEach(node -> off.add(node.name()));
    }

    void cutPower(List<Listing> nodes) {
        together(nodes, node -> machines.cutPower(node.name()));
        nodes.forEach(node -> off.add(node.name()));
    }

    void powerOn(List<Listing> nodes) {
        together(nodes, node -> machines.powerOn(node.name()));
        nodes.forEach(node -> off.remove(node.name()));
    }

    /** Returns the steps that ran. */
    List<String> up() {
        return up(1);
    }

    /** After a mishap: as an operator would, it follows what Muster prints, and tries again. */
    List<String> upByAdvice() {
        return up(MOST_TRIES);
    }

    /** As an operator would, for each step that the last {@link #up} found cut off, and would not run again unasked. */
    void retryUnknown() {
        unknown.forEach(node -> driver.run(List.of("retry", node)));
    }

    private List<String> up(int tries) {
        Driver.Change change = !outgoing.isEmpty() && listed.stream().noneMatch(node -> joined.contains(node.name()))
                ? driver.change("up", "--prune", "--earlier-nodes", EARLIER)
                : driver.change("up", "--prune");
        unknown = Stream.ofNullable(change.status())
                .flatMap(status -> status.nodes().stream())
                .filter(node -> node.cause() == Cause.OUTCOME_UNKNOWN)
                .map(StatusReport.NodeView::name)
                .toList();
        if (!change.succeeded()) {
            if (tries == 1) {
                throw new Broken(change.why());
            }
            List<List<String>> advice =
                    Optional.ofNullable(change.status()).map(Driver::adviceIn).orElse(List.of());
            advice.forEach(driver::run);
            return up(advice.isEmpty() ? Math.min(2, tries - 1) : tries - 1);
        }
        if (!change.steps().isEmpty()) {
            outputs = driver.outputs();
        }
        listed.forEach(node -> joined.add(node.name()));
        List<Listing> gone = List.copyOf(outgoing);
        outgoing.clear();
        gone.forEach(node -> joined.remove(node.name()));
        gone.stream().filter(node -> !off.contains(node.name())).forEach(machines::giveBack);
        return change.steps();
    }

    private boolean isVoter(Listing node) {
        return node.role().equals(setting.plan().leader());
    }

    private static void together(List<Listing> nodes, Consumer<Listing> action) {
        List<CompletableFuture<?>> all = new ArrayList<>();
        nodes.forEach(node ->
                all.add(CompletableFuture.runAsync(() -> action.accept(node), work -> Threads.start("machine", work))));
        try {
            CompletableFuture.allOf(all.toArray(CompletableFuture<?>[]::new)).join();
        } catch (CompletionException e) {
            throw e.getCause() instanceof RuntimeException cause ? cause : e;
        }
    }
}
