package muster.coordinator.trial;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.model.Cause;
import muster.coordinator.model.NodeState;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Step;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;

/** Brings about what each promise is about. Each begins by making the cluster the size that it needs, so any can be left out. */
final class Life {
    private static final int VOTERS = 3;
    private static final Set<Phase> RESUMED = EnumSet.of(Phase.INIT, Phase.ADMIT, Phase.JOIN, Phase.DRAIN, Phase.EVICT);

    private final Setting setting;
    private final Machines machines;
    private final Driver driver;
    private final Cluster cluster;
    private final Witness witness;
    private final Client client;
    private final Judge judge;

    Life(Setting setting, Machines machines, Driver driver, Cluster cluster, Witness witness, Client client) {
        this.setting = setting;
        this.machines = machines;
        this.driver = driver;
        this.cluster = cluster;
        this.witness = witness;
        this.client = client;
        this.judge = new Judge(witness, client);
    }

    /** Throws {@link Broken}, or returns what is worth saying of a promise that was kept. */
    String live(Promise promise) {
        return switch (promise) {
            case FORM -> form();
            case AGAIN -> requireNothingRuns();
            case LOSE_STORE -> loseStore();
            case DETECT -> detect();
            case RESUME -> requireRepeatable();
            case GROW -> grow();
            case KILL_AGENT -> killAgents();
            case CHANGE -> change();
            case CHECK -> stopDaemon();
            case EVICT -> evict();
            case REPLACE -> replace();
            case POWER_OFF -> powerMostOff();
            case ALL_OFF -> restartAll(cluster::powerOff);
            case POWER_CUT -> restartAll(cluster::cutPower);
            case RECOVER -> recover();
            case SHRINK -> shrink();
            case WRITES -> readBack();
            case DOWN -> down();
        };
    }

    private String form() {
        setting.plan()
                .roles()
                .keySet()
                .forEach(role -> cluster.take(role, role.equals(setting.plan().leader()) ? VOTERS : 1));
        if (!machines.areUnderSystemd()) {
            Trial.requireBlank(setting, machines, cluster.listed());
        }
        cluster.install(cluster.listed());
        upWhileStriking(EnumSet.of(Phase.INIT, Phase.FINISH), names(cluster.voters()));
        judge();
        client.start();
        return Text.count(VOTERS, "voter")
                + (cluster.followers().isEmpty() ? "" : ", and " + Text.names(names(cluster.followers())));
    }

    private String requireNothingRuns() {
        List<String> ran = cluster.up();
        boolean asked = setting.plan()
                .steps()
                .flatMap(step -> step.triggers().stream())
                .anyMatch(trigger -> trigger.kind() == Step.Trigger.Kind.ALWAYS);
        if (!ran.isEmpty()) {
            throw new Broken("`muster up` ran " + Text.names(ran) + (asked ? ". A step has `triggers: always`" : ""));
        }
        return "";
    }

    private String loseStore() {
        try {
            SafeFiles.deleteTree(setting.folder().resolve(".muster"));
        } catch (IOException e) {
            throw new MusterException(Exit.FAILED, "cannot delete the test's store: " + SafeFiles.describe(e));
        }
        requireNothingRuns();
        return judge();
    }

    private String detect() {
        Set<String> ids = new TreeSet<>();
        for (Listing node : cluster.voters()) {
            Ran ran = witness.probe(node.name(), Phase.DETECT);
            if (!ran.succeeded() || !ran.out().strip().matches("\\S+")) {
                throw new Broken("`detect` prints no cluster's id on the member " + node.name()
                        + ", so `init` could run over it: " + ran.lastWords());
            }
            ids.add(ran.out().strip());
        }
        if (ids.size() > 1) {
            throw new Broken("`detect` prints different ids on the members: " + Text.printable(String.join(", ", ids)));
        }
        return "";
    }

    private String requireRepeatable() {
        List<String> steps = setting.plan()
                .steps()
                .filter(step -> RESUMED.contains(step.phase()) && !step.repeatable())
                .map(Step::label)
                .distinct()
                .toList();
        if (!steps.isEmpty()) {
            throw new Broken("if it is cut off, nothing runs " + String.join(" or ", steps)
                    + " again. Give it `unless` or `retry`");
        }
        return "";
    }

    private String grow() {
        resize(VOTERS + 1);
        return "to " + Text.count(VOTERS + 1, "voter");
    }

    private String killAgents() {
        List<Listing> joiner = add(1);
        List<String> struck = new ArrayList<>(upWhileStriking(EnumSet.allOf(Phase.class), names(cluster.voters())));
        judge();
        List<String> nodes = names(cluster.voters());
        cluster.unlist(joiner);
        struck.addAll(upWhileStriking(EnumSet.of(Phase.DRAIN, Phase.LEAVE, Phase.EVICT), nodes));
        judge();
        return "in "
                + struck.stream()
                        .map(label -> label.replaceFirst("/.*", ""))
                        .distinct()
                        .collect(Collectors.joining(", "));
    }

    private String change() {
        setting.set(setting.test().change());
        List<String> ran = cluster.up();
        for (String voter : names(cluster.voters())) {
            if (ran.stream().noneMatch(step -> step.endsWith(" on " + voter))) {
                throw new Broken("no step ran on " + voter + " for a new value of "
                        + String.join(", ", setting.test().change().keySet())
                        + ". Only `prepare` and `configure` reach a member");
            }
        }
        judge();
        return String.join(", ", setting.test().change().keySet());
    }

    private String stopDaemon() {
        resizeToAtLeast(VOTERS);
        Listing node = newest();
        cluster.cutPower(List.of(node));
        machines.startAgent(node.name());
        requireNotReady(node, "its daemon is not running");
        judge.requireOfMembers(
                cluster.voters().get(0).name(),
                members -> Judge.entryOf(node, members)
                        .filter(entry -> Boolean.TRUE.equals(entry.healthy()))
                        .map(entry -> "`members` calls " + node.name() + " healthy, though its daemon is not running"));
        machines.killAgent(node.name());
        return bringBack(List.of(node));
    }

    private String evict() {
        resize(VOTERS + 1);
        List<Listing> dead = cluster.voters().subList(0, 1);
        cluster.cutPower(dead);
        cluster.unlist(dead);
        cluster.up();
        return judge();
    }

    private String replace() {
        Deque<Listing> old = new ArrayDeque<>(cluster.voters());
        while (!old.isEmpty()) {
            cluster.unlist(
                    add(old.size()).stream().map(successor -> old.remove()).toList());
            cluster.up();
            judge();
        }
        judge.requireAllWrites(newest().name());
        return "";
    }

    private String powerMostOff() {
        resize(VOTERS);
        List<Listing> most = cluster.voters().subList(0, VOTERS - 1);
        cluster.powerOff(most);
        try {
            judge.requireServing(List.of(newest().name()));
        } catch (Broken broken) {
            throw new Broken(
                    "with " + Text.names(names(most)) + " off, " + broken.getMessage()
                            + "\nVoters must step down in turn, as with the library's voter.sh; or else have `leave_on: never`");
        }
        return bringBack(most);
    }

    private String restartAll(Consumer<List<Listing>> stop) {
        stop.accept(cluster.listed());
        return bringBack(cluster.listed());
    }

    private String recover() {
        resize(VOTERS);
        Listing survivor = newest();
        List<Listing> lost = cluster.voters().subList(0, VOTERS - 1);
        // A recovery keeps what had reached the survivor, so that is all that may be asked of it.
        client.pauseFor(() -> {
            judge.requireServing(List.of(survivor.name()));
            judge.requireNewWrites(survivor.name());
            cluster.cutPower(lost);
            Driver.Change recovery = driver.change("recover", survivor.name(), "--yes", "--newest");
            // It is refused while a `check` passes, as one may until the system has noticed.
            if (!recovery.succeeded()) {
                requireNotReady(survivor, "the other voters are dead");
                recovery = driver.change("recover", survivor.name(), "--yes", "--newest");
            }
            if (!recovery.succeeded()) {
                throw new Broken(recovery.why());
            }
        });
        cluster.unlist(lost);
        add(1);
        cluster.up();
        return judge();
    }

    private String shrink() {
        resizeToAtLeast(2);
        int before = cluster.voters().size();
        resize(1);
        return "from " + before;
    }

    private String readBack() {
        client.close();
        judge.requireAllWrites(newest().name());
        return client.acknowledged().size() + " read back";
    }

    private String down() {
        Driver.Change down = driver.change("down", "--yes");
        if (!down.succeeded()) {
            throw new Broken(down.why());
        }
        return "";
    }

    /** A system may take a moment to notice. */
    private void requireNotReady(Listing node, String though) {
        Patience.require(
                Duration.ofSeconds(30),
                () -> driver.check().nodes().stream()
                        .filter(view -> view.name().equals(node.name())
                                && (view.state() == NodeState.READY || view.cause() == Cause.ALARM))
                        .findFirst()
                        .map(view -> "`check` passes on " + node.name() + ", though " + though));
    }

    /** Brings the cluster to its list. A run may give up while an agent is away, and is then repeated, as an operator would. */
    private List<String> upWhileStriking(Set<Phase> phases, List<String> nodes) {
        List<String> struck = new ArrayList<>();
        while (true) {
            Striker striker = new Striker(
                    machines,
                    setting.plan()
                            .steps()
                            .filter(step -> phases.contains(step.phase()) && !struck.contains(step.label())),
                    nodes);
            try (striker) {
                cluster.up();
            } catch (Broken broken) {
                if (striker.struck().isEmpty()) {
                    throw struck.isEmpty()
                            ? broken
                            : new Broken(broken.getMessage() + "\nThe test had killed an agent in "
                                    + String.join(", ", struck)
                                    + ". That is the cause only if a step fails over its own earlier work");
                }
                struck.addAll(striker.struck());
                // A kill may come late, and fall into a step that it was not meant for.
                cluster.retryUnknown();
                continue;
            }
            struck.addAll(striker.struck());
            return struck;
        }
    }

    private String bringBack(List<Listing> nodes) {
        cluster.powerOn(nodes);
        cluster.upByAdvice();
        return judge();
    }

    private void resizeToAtLeast(int voters) {
        resize(Math.max(voters, cluster.voters().size()));
    }

    private void resize(int voters) {
        int more = voters - cluster.voters().size();
        if (more != 0) {
            if (more > 0) {
                add(more);
            } else {
                cluster.unlist(cluster.voters().subList(0, -more));
            }
            cluster.up();
            judge();
        }
    }

    /** At least one. */
    private List<Listing> add(int voters) {
        List<Listing> taken = cluster.take(setting.plan().leader(), voters);
        if (taken.isEmpty()) {
            throw MusterException.usage("the test has run out of machines of the role '"
                    + setting.plan().leader() + "'. List more");
        }
        cluster.install(taken);
        return taken;
    }

    private String judge() {
        judge.requireMembers(cluster.voters(), cluster.followers());
        judge.requireServing(names(cluster.voters()));
        judge.requireNewWrites(newest().name());
        return "";
    }

    private Listing newest() {
        return cluster.voters().get(cluster.voters().size() - 1);
    }

    private static List<String> names(List<Listing> nodes) {
        return nodes.stream().map(Listing::name).toList();
    }
}
