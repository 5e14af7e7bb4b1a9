package muster.coordinator.transcript;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import muster.coordinator.MusterException;
import muster.coordinator.api.StatusReport;
import muster.coordinator.migrate.InheritedDigests;
import muster.coordinator.model.Consent;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Lineage;
import muster.coordinator.model.Operation;
import muster.coordinator.model.Owner;
import muster.coordinator.model.Snapshot;
import muster.coordinator.model.Trail;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.plan.PlanSource;
import muster.coordinator.plan.Vars;
import muster.coordinator.report.Reports;
import muster.coordinator.store.Records;
import muster.coordinator.store.Store;
import muster.coordinator.store.sqlite.SqliteStore;
import muster.protocol.AgentConfig;
import muster.protocol.util.Durations;

/**
 * Carries out a transcript's commands. After each, all that can happen by itself has happened. A name that starts with
 * {@code m} is a manager's, and any other a worker's. A node listed as {@code m1=other} is on the machine {@code other},
 * and one as {@code w1:manager} has that role in the list. With {@code #} at its end, it has an id and no address.
 *
 * <pre>
 * plan                      the indented lines below are the plan
 * edit OLD => NEW           changes the plan
 * list NODE...              the node list
 * earlier NODE...           as --earlier-nodes; `up` also takes state=ID[@WORKSPACE], --inherited and --lost
 * released NODE...          the list that an inherited state last had
 * boot MACHINE...           starts agents on their journals; with node=, role=, token= or address=, `dials`, and
 *                           `group` for a token with no name; from= is where its links seem to come from
 * kill MACHINE...           as a power cut does
 * power-off MACHINE...      its leave hooks run first
 * rebuild MACHINE...        a blank one boots in its place
 * step NODE LABEL => HOW    from now on: succeeds, fails, hangs, retries or prints NAME=VALUE...; NODE may be *
 *                           a detect step says ID, or refuses REASON; a certificate step lies that its own has expired
 *                           an evict step idles, which succeeds and leaves the node on the list that `members` prints
 * add-by-hand, remove-by-hand MACHINE...    change that list; `elect MACHINE` says who leads in it
 * secret NAME VALUE         or `secret NAME hangs`
 * up, down, remove, retry, revoke, serve    as muster has them; `revoke token/NAME`
 * up var=NAME=VALUE         as --var, and unset=NAME as --unset-var
 * destroy state=ID          as the module does when it is destroyed
 * check, recover NODE       as `status --check` and `recover NODE --yes`
 * interrupt                  kills the coordinator
 * lose-store, back-to-store   the second returns to the one before
 * after DURATION
 * status, events, records   print what the store holds
 * trace on|off              prints the engine's every event, record and effect
 * </pre>
 */
final class Scene implements AutoCloseable {
    private final Path folder;
    private final Site site = new Site();
    private String planText = "";
    private List<Listing> nodes;
    private List<Listing> earlier = List.of();
    private List<Listing> inherited = List.of();
    private Driver driver;
    private boolean serving;
    private int stores;

    Scene(Path folder) {
        this.folder = folder;
    }

    void perform(String line, String body) throws IOException {
        List<String> words = List.of(line.split(" "));
        List<String> rest = words.subList(1, words.size());
        List<String> names = rest.stream()
                .filter(word -> word.matches("[a-z][\\w/@.-]*") && !word.equals("dials") && !word.equals("group"))
                .toList();
        String[] sides = String.join(" ", rest).split(" => ?", 2);
        try {
            switch (words.get(0)) {
                case "plan" -> planText = body;
                case "edit" -> edit(sides[0], sides[1]);
                case "list" -> nodes = rest.stream().map(this::listing).toList();
                case "earlier" -> earlier = rest.stream().map(this::listing).toList();
                case "released" -> inherited = rest.stream().map(this::listing).toList();
                case "boot" ->
                    names.forEach(name -> site.machine(name)
                            .boot(configOf(name, rest), option(rest, "address", null), option(rest, "from", null)));
                case "kill" -> names.forEach(name -> site.machine(name).kill());
                case "power-off" -> names.forEach(name -> site.machine(name).powerOff());
                case "rebuild" -> names.forEach(name -> site.machine(name).rebuild());
                case "step" -> site.instruct(sides[0], sides[1]);
                case "add-by-hand" -> names.forEach(site::addByHand);
                case "remove-by-hand" -> names.forEach(site::removeByHand);
                case "elect" -> site.leading = names.get(0);
                case "secret" -> site.secrets.put(rest.get(0), rest.get(1));
                case "trace" -> site.tracing = rest.get(0).equals("on");
                case "interrupt" -> close();
                case "lose-store" -> stores++;
                case "back-to-store" -> stores--;
                case "after" -> pass(Durations.parse(rest.get(0)).orElseThrow().toMillis());
                case "status", "events", "records" -> inspect(words.get(0));
                default -> request(words.get(0), names, rest);
            }
        } catch (MusterException e) {
            site.print("exit " + e.exit().code() + ": " + e.getMessage());
        }
        site.settle();
        if (driver != null) {
            driver.settle();
            if (!serving && !driver.hasRequest()) {
                close();
            }
        }
    }

    /** A request that has yet to end is said to be waiting. */
    String takeOutput() {
        if (driver != null && driver.hasRequest()) {
            site.print("(waiting)");
        }
        return site.takeOutput();
    }

    @Override
    public void close() {
        if (driver != null) {
            driver.close();
        }
        driver = null;
        serving = false;
    }

    private void request(String command, List<String> names, List<String> options) {

        serving |= command.equals("serve");
        Goal converge = new Goal(
                        Goal.Mode.CONVERGE,
                        plan(option(options, "var", "")),
                        nodes,
                        options.contains("--prune"),
                        options.contains("--reinit"),
                        site.nextRun(),
                        "me",
                        options.contains("--skip-drain"),
                        lineage(options))
                .with(new Consent(
                        Stream.of(option(options, "unset", ""))
                                .filter(name -> !name.isEmpty())
                                .toList(),
                        options.contains("--revert"),
                        options.contains("--cancel-down"),
                        options.contains("--cancel-recovery")));
        boolean dry = options.contains("--dry-run");
        if (driver == null) {
            driver = new Driver(site, store(), converge, serving, !dry);
        }
        switch (dry ? "dry-run" : command) {
            case "serve" -> driver.pursue(converge);
            case "up" -> driver.up(converge);
            case "dry-run" -> driver.dryRun(command, converge, names);
            case "down" -> driver.down();
            case "check" -> driver.check();
            case "destroy" -> driver.noteDestroyed(option(options, "state", ""));
            case "recover" -> driver.recover(names.get(0));
            case "remove" -> driver.remove(names, options.contains("--skip-evict"), options.contains("--skip-drain"));
            case "retry" -> driver.retry(names.get(0), options.contains("--skip"));
            case "revoke" -> driver.revoke(names.get(0));
            default -> throw new IllegalArgumentException("no such command: " + command);
        }
    }

    private Lineage lineage(List<String> options) {
        String[] state = option(options, "state", "").split("@");
        return new Lineage(
                state[0].isEmpty() ? null : new Owner(state[0], state.length > 1 ? state[1] : "default"),
                options.contains("--inherited")
                        ? InheritedDigests.of(inherited).iterator().next()
                        : "",
                options.contains("--lost")
                        ? Trail.lostFor("the state cannot be read")
                        : earlier.isEmpty() ? Trail.NONE : new Trail(earlier, Trail.Source.LAST_APPLY, ""));
    }

    private void pass(long millis) {
        if (driver == null) {
            site.now += millis;
        } else {
            driver.pass(millis);
        }
    }

    private void inspect(String what) {
        try (Store store = store()) {
            Records records = new Records(store, Driver.KEYS);
            Snapshot snapshot = records.load();
            switch (what) {
                case "events" -> records.events().forEach(event -> site.print(Words.of(event)));
                case "status" -> {
                    StatusReport report = Reports.status("lab", snapshot, site.now, null, List.of(), true);
                    report.problems().forEach(site::print);
                    report.warningLines().stream()
                            .filter(line -> line.contains("certificate") || line.contains("member"))
                            .forEach(site::print);
                    report.operations().stream()
                            .filter(operation -> operation.kind() != Operation.Kind.DOWN)
                            .forEach(operation -> site.print(operation.line()));
                    report.nodes().forEach(node -> site.print(Words.of(node)));
                }
                default -> {
                    site.print(Words.of(snapshot.cluster()));
                    snapshot.nodes().forEach(node -> site.print(Words.of(node)));
                }
            }
        }
    }

    private Store store() {
        return new SqliteStore(folder.resolve("store" + stores));
    }

    private Plan plan(String var) {
        return PlanReader.read(new PlanSource("muster.yaml", planText, Map.of())
                .withVars(Vars.given(null, var.isEmpty() ? List.of() : List.of(var))));
    }

    private void edit(String old, String edited) {
        assertThat(planText).contains(old);
        planText = planText.replace(old, edited);
    }

    private Listing listing(String word) {
        String[] parts = word.split("[:#]")[0].split("=");
        Machine machine = site.machine(parts[parts.length - 1]);
        String role = word.contains(":") ? word.split(":")[1] : machine.role().orElse(roleOf(parts[0]));
        return word.endsWith("#")
                ? new Listing(parts[0], role, null, null, machine.name())
                : new Listing(parts[0], role, machine.endpoint(), null, null);
    }

    private static AgentConfig configOf(String machine, List<String> options) {
        String node = option(options, "node", machine);
        return new AgentConfig(
                1,
                "lab",
                option(options, "role", roleOf(node)),
                options.contains("group") ? null : node,
                "pin",
                "token",
                option(options, "token", "default"),
                0,
                null,
                options.contains("dials") ? List.of("coordinator") : List.of());
    }

    private static String roleOf(String node) {
        return node.startsWith("m") ? "manager" : "worker";
    }

    private static String option(List<String> words, String name, String otherwise) {
        return words.stream()
                .filter(word -> word.startsWith(name + "="))
                .map(word -> word.substring(name.length() + 1))
                .findFirst()
                .orElse(otherwise);
    }
}
