package muster.coordinator.transcript;

import java.util.ArrayDeque;
import java.util.Collection;
import java.util.Deque;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.model.CertificateOrder;
import muster.coordinator.model.SystemMember;
import muster.coordinator.sim.Keys;
import muster.protocol.RepeatPolicy;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.tls.CertificateFiles;
import muster.protocol.tls.Credential;
import muster.protocol.util.Json;

/** All that is outside the coordinator: the machines, the clock, and one queue of what happens next. */
final class Site {
    final Map<String, String> secrets = new HashMap<>();
    long now = 1_900_000_000_000L;
    boolean tracing;
    String leading = "";

    private final Map<String, Machine> machines = new LinkedHashMap<>();
    private final Map<String, String> instructions = new HashMap<>();
    private final Deque<Runnable> queue = new ArrayDeque<>();
    private final StringBuilder output = new StringBuilder();
    /** The formed system's own list: machines by address. */
    private final Map<String, String> inSystem = new TreeMap<>();

    private final Map<String, String> roles = new HashMap<>();
    private int keys;
    private int runs;
    private int printed;

    Machine machine(String name) {
        return machines.computeIfAbsent(name, unused -> new Machine(this, name, "10.0.0." + (machines.size() + 1)));
    }

    Collection<Machine> machines() {
        return machines.values();
    }

    void instruct(String nodeAndLabel, String how) {
        if (!how.matches("succeeds|idles|lies|fails|hangs|retries|(says|refuses) .+|prints( \\w+=\\S+)+")) {
            throw new IllegalArgumentException("no step can do that: " + how);
        }
        instructions.put(nodeAndLabel, how);
        machines.values().forEach(Machine::reviewHung);
    }

    /** Prints that a step starts, with the variables that the plan gives it. */
    void announce(String node, Task task) {
        if (task.action().kind() == Task.Kind.CERTIFICATE) {
            CertificateOrder order = CertificateOrder.in(task);
            print(node + " runs " + task.label() + " as " + order.commonName() + " for " + order.names());
            return;
        }
        print(node + " runs " + task.label()
                + new TreeMap<>(task.context().env())
                        .entrySet().stream()
                                .filter(variable -> !variable.getKey().startsWith("MUSTER_")
                                        || variable.getKey().equals("MUSTER_REASON"))
                                .map(variable -> " " + variable)
                                .collect(Collectors.joining()));
    }

    String instructionFor(String node, Task task) {
        return instructions.getOrDefault(
                node + " " + task.label(), instructions.getOrDefault("* " + task.label(), "succeeds"));
    }

    /** Empty while the step goes on. An output that it was not told to print is new each time. */
    Optional<StepResult> outcomeOf(String node, Task task) {
        String how = instructionFor(node, task);
        StepResult started = StepResult.started(task);
        if (how.equals("hangs") || how.equals("retries")) {
            return Optional.empty();
        }
        if (how.equals("fails")) {
            return Optional.of(started.attempted(1, 1, Map.of(), List.of())
                    .with(StepResult.Status.FAILED, RepeatPolicy.describe(1)));
        }
        if (how.startsWith("says ") || how.startsWith("refuses ")) {
            return Optional.of(started.attempted(
                            1,
                            how.startsWith("says ") ? 0 : Task.FOREIGN,
                            Map.of("answer", how.substring(how.indexOf(' ') + 1)),
                            List.of())
                    .with(StepResult.Status.DONE, ""));
        }
        if (task.isProbe()) {
            return Optional.of(started.attempted(
                            1, 0, Map.of("answer", task.label().startsWith("members/") ? members() : ""), List.of())
                    .with(StepResult.Status.DONE, ""));
        }
        if (task.label().matches("(init|join)/.*")) {
            inSystem.put(task.context().env().get("MUSTER_ADDRESS"), node);
            roles.put(node, task.context().env().get("MUSTER_ROLE"));
        } else if (task.label().startsWith("evict/") && !how.equals("idles")) {
            inSystem.remove(task.context().env().get("MUSTER_PEER_ADDRESS"));
        }
        Map<String, String> outputs = new TreeMap<>();
        if (task.action().kind() == Task.Kind.CERTIFICATE) {
            outputs.put(
                    CertificateFiles.STAMP,
                    CertificateOrder.in(task)
                            .stampAt(how.equals("lies") ? 0 : now, "s" + ++printed)
                            .text());
        }
        Stream.of(how.split(" "))
                .skip(1)
                .map(pair -> pair.split("=", 2))
                .forEach(pair -> outputs.put(pair[0], pair[1]));
        task.capture()
                .names()
                .forEach(name -> outputs.computeIfAbsent(name, unused -> name + "-" + ++printed + "-from-" + node));
        return Optional.of(started.attempted(1, 0, outputs, List.of()).with(StepResult.Status.DONE, ""));
    }

    Credential nextKey() {
        return Keys.OF_NODES.get(++keys);
    }

    String nextRun() {
        return "run" + ++runs;
    }

    void later(Runnable action) {
        queue.add(action);
    }

    /** Returns whether anything happened. */
    boolean settle() {
        boolean any = !queue.isEmpty();
        while (!queue.isEmpty()) {
            queue.remove().run();
        }
        return any;
    }

    void print(Object line) {
        output.append(line.toString().stripTrailing()).append('\n');
    }

    String takeOutput() {
        String taken = output.toString();
        output.setLength(0);
        return taken;
    }

    void addByHand(String name) {
        inSystem.put(machine(name).endpoint().host(), name);
    }

    void removeByHand(String name) {
        inSystem.values().remove(name);
    }

    private String members() {
        return Json.text(inSystem.entrySet().stream()
                .map(member -> new SystemMember(
                        member.getKey(),
                        member.getValue(),
                        roles.getOrDefault(member.getValue(), "manager").equals("manager"),
                        member.getValue().equals(leading),
                        machine(member.getValue()).isUp()
                                && !instructions
                                        .getOrDefault(member.getValue() + " check/1", "")
                                        .equals("fails")))
                .toList());
    }
}
