package muster.e2e.soak;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.stream.Stream;
import muster.e2e.lab.Hosts;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Run;
import muster.e2e.lab.Wait;
import muster.protocol.util.Json;
import muster.protocol.util.Text;

/** One cluster's whole life under real Terraform, on booted hosts, while a client writes. */
public final class Life {
    private static final long LONGEST_PAUSE_MILLIS = 5_000;
    private static final Duration LIMIT = Duration.ofMinutes(20);
    private static final String MAIN = """
        variable "machines" {
          type = map(object({ role = string, address = string, build = number }))
        }

        resource "terraform_data" "node" {
          for_each         = var.machines
          input            = each.value.address
          triggers_replace = each.value.build
          lifecycle {
            create_before_destroy = true
          }
        }

        module "cluster" {
          source = "./modules/cluster/up"
          muster = "MUSTER"
          plan   = "muster.yaml"
          nodes  = { for name, node in var.machines : name => { role = node.role, address = terraform_data.node[name].output, id = terraform_data.node[name].id } }
        }
        """;

    private final Lab lab;
    private final Formed formed;
    private final String terraform;
    private final Fleet fleet;
    private final List<String> tooLong = new ArrayList<>();
    private SteadyClient client;
    private long stepBegan = System.nanoTime();

    private Life(Lab lab, Formed formed, String terraform) {
        this.lab = lab;
        this.formed = formed;
        this.terraform = terraform;
        fleet = new Fleet(lab, formed, new Hosts(lab));
    }

    /** RECIPE and the Terraform program, as {@code scripts/life} passes them. */
    public static void main(String[] args) {
        Lab lab = Lab.open();
        // Also for Ctrl-C, which would leave hosts running.
        Runtime.getRuntime().addShutdownHook(new Thread(lab::close));
        Life life = new Life(lab, Formed.valueOf(args[0].toUpperCase(Locale.ROOT)), args[1]);
        try {
            life.live();
        } catch (AssertionError | RuntimeException e) {
            System.err.println(life.fleet.logs() + e + "\nFAILED. For a host's whole log: journalctl -D "
                    + life.fleet.keepJournals() + "/NODE");
            System.exit(1);
        }
        System.exit(0);
    }

    private void live() {
        lab.env("CHECKPOINT_DISABLE", "1");
        lab.env("TF_CLI_ARGS", "-no-color");
        lab.write(
                "main.tf", MAIN.replace("MUSTER", Lab.ROOT.resolve("bin/muster").toString()));
        lab.exec("", "cp", "-R", Lab.ROOT.resolve("terraform").toString(), "modules")
                .ok();
        terraform("init").ok();

        fleet.create(withFollower("w1", "m1"));
        apply(fleet).ok();
        client = lab.own(new SteadyClient(fleet, formed));
        passed("apply");

        assertThat(apply(fleet).ok().out()).contains("No changes");
        passed("a second apply");

        replace(fleet.nodes(), fleet.nodes(), node -> {});
        apply(fleet).ok();
        passed("a new image for one voter");

        fleet.create(List.of("m2", "m3"));
        apply(fleet).ok();
        passed("grow to three");

        replace(fleet.nodes(), fleet.nodes(), node -> {});
        Run killed = start(fleet).awaitOutput("running its leave hooks");
        killed.handle().children().forEach(ProcessHandle::destroyForcibly);
        killed.exits(1);
        lab.delete(".muster");
        apply(fleet).ok();
        passed("a new image for all, killed once and resumed with no store");

        failAndRepair();

        fleet.depose(fleet.voters().subList(1, 3));
        apply(fleet).ok();
        passed("shrink to one");

        secondWorkspace();
        int writes = client.writes();
        startAgain();
        assertThat(tooLong)
                .as("steps with a pause of over %d ms", LONGEST_PAUSE_MILLIS)
                .isEmpty();
        say("passed: " + writes + " acknowledged writes, none lost");
    }

    private void failAndRepair() {
        List<String> old = addressesOf(fleet);
        replace(fleet.nodes(), fleet.nodes(), this::breakJoin);
        assertThat(apply(fleet).exits(1).all()).contains("join/", "failed", "this image is broken");
        List<String> members = Wait.value(
                        "the members",
                        () -> fleet.votersOldAndNew().stream()
                                .flatMap(node -> fleet.ask(node, formed.addresses()).stream())
                                .findFirst(),
                        Optional::isPresent)
                .orElseThrow()
                .lines()
                .toList();
        assertThat(members).containsExactlyInAnyOrderElementsOf(old);
        notePause("a failed successor");

        replace(fleet.nodes(), withFollower("w2", "n1", "n2", "n3"), node -> {});
        apply(fleet).ok();
        passed("its repair, with new names");
    }

    private void secondWorkspace() {
        Fleet other = new Fleet(lab, formed, fleet.hosts);
        other.create(List.of("other1"));
        terraform("workspace", "new", "other").ok();
        apply(other).ok();
        requireMembers(other);
        terraform("workspace", "select", "default").ok();
        assertThat(apply(fleet).ok().out()).contains("No changes");
        passed("a second workspace");
    }

    private void startAgain() {
        client.stop();
        terraform("destroy", "-auto-approve").ok();
        List<String> nodes = fleet.nodes();
        fleet.depose(nodes);
        fleet.destroyDeposed();
        fleet.create(nodes);
        apply(fleet).ok();
        requireMembers(fleet);
        assertThat(fleet.askAny(formed.keys).orElse("")).isBlank();
        say("destroy, and apply: a new, empty cluster");
    }

    private void replace(List<String> old, List<String> successors, Consumer<String> image) {
        fleet.depose(old);
        fleet.create(successors, image);
    }

    /** Its program passes {@code setup}, and cannot join. */
    private void breakJoin(String node) {
        String program = formed == Formed.SWARM ? "docker" : Text.lower(formed);
        Path file = lab.path(fleet.hosts.disk(node) + "/usr/local/bin/" + program);
        Run.of("sh", "-c", "[ ! -e \"$0\" ] || mv \"$0\" \"$0.real\"", file.toString())
                .ok();
        lab.write(fleet.hosts.disk(node) + "/usr/local/bin/" + program, """
            #!/bin/sh
            case "$1 $2" in "swarm join" | agent* | --config-file*) echo "this image is broken" >&2; exit 1 ;; esac
            exec %s "$@"
            """.formatted(
                        formed == Formed.CONSUL ? "/usr/local/bin/consul.real" : "/usr/bin/" + program));
        Run.of("chmod", "755", file.toString()).ok();
    }

    /** Terraform has destroyed the old machines, and the system itself has the listed ones and every write. */
    private void passed(String step) {
        fleet.destroyDeposed();
        requireMembers(fleet);
        client.readBack();
        notePause(step);
    }

    private void notePause(String step) {
        long pause = client.takeLongestPause();
        say(String.format(
                Locale.ROOT,
                "%s: %d s, longest pause %.1f s",
                step,
                TimeUnit.NANOSECONDS.toSeconds(System.nanoTime() - stepBegan),
                pause / 1_000.0));
        stepBegan = System.nanoTime();
        if (pause > LONGEST_PAUSE_MILLIS) {
            tooLong.add(step);
        }
    }

    private void requireMembers(Fleet machines) {
        assertThat(Wait.value("the members", () -> machines.askAny(formed.addresses()), Optional::isPresent)
                        .orElseThrow()
                        .lines())
                .containsExactlyInAnyOrderElementsOf(addressesOf(machines));
    }

    private List<String> addressesOf(Fleet machines) {
        return machines.nodes().stream().map(lab::address).toList();
    }

    private List<String> withFollower(String follower, String... voters) {
        return Stream.concat(Stream.of(voters), Stream.of(follower).filter(unused -> formed.follower != null))
                .toList();
    }

    private Run apply(Fleet machines) {
        return start(machines).ended(LIMIT);
    }

    private Run start(Fleet machines) {
        record Machine(String role, String address, int build) {}
        Map<String, Machine> listed = new TreeMap<>();
        machines.nodes()
                .forEach(node ->
                        listed.put(node, new Machine(machines.roleOf(node), lab.address(node), machines.idOf(node))));
        lab.write("terraform.tfvars.json", Json.text(Map.of("machines", listed)));
        return terraform("apply", "-auto-approve");
    }

    private Run terraform(String... arguments) {
        return lab.exec(
                "", Stream.concat(Stream.of(terraform), Stream.of(arguments)).toArray(String[]::new));
    }

    private void say(String line) {
        System.out.println(Text.lower(formed) + " " + line);
    }
}
