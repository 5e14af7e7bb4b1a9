package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;
import muster.coordinator.recipe.BuiltIn;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Run;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class CommandLineTest {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void theDemoRunsThroughASymlinkFromAnyFolder() throws IOException {
        Files.createSymbolicLink(lab.path("real"), Lab.ROOT.resolve("bin/muster"));
        Path link = Files.createSymbolicLink(lab.path("m"), Path.of("real"));
        lab.env("MUSTER_STORE", lab.path("not-this").toString());
        Run demo = lab.exec("", link.toString(), "demo").ok();
        assertThat(demo.out()).contains("demo is ready: 4 of 4", "server3 evicted", "demo is down");
        assertThat(demo.err()).contains("with the token ***").doesNotContain("\u001b");
        assertThat(lab.path("not-this")).doesNotExist();
    }

    @Test
    void aNewProjectFormsAClusterAsItIs() {
        lab.delete("muster.key");
        lab.muster("new", "--cluster", "fresh").ok();
        assertThat(lab.muster("validate").ok().out())
                .isEqualTo("The plan for 'fresh' is valid: 2 roles, 5 steps, 4 nodes.\n");
        assertThat(lab.muster("new").exits(4).err()).contains("exists");
        lab.write(
                "s1.json",
                lab.muster(
                                "user-data",
                                "--role",
                                "server",
                                "--node",
                                "s1",
                                "--listen",
                                lab.address("s1"),
                                "--format",
                                "agent-config")
                        .ok()
                        .out());
        lab.boot("s1", "w1");
        String nodes = "{\"s1\":{\"role\":\"server\",\"address\":\"" + lab.address("s1")
                + "\"},\"w1\":{\"role\":\"worker\",\"address\":\"" + lab.address("w1") + ":7423\"}}";
        assertThat(lab.feed(nodes, "up", "--nodes", "-").ok().err())
                .contains("[w1] | joining " + lab.address("s1") + " with ***");
    }

    @Test
    void everyRecipeStartsAValidProject() {
        for (String recipe : BuiltIn.names()) {
            lab.muster("new", "--recipe", recipe, recipe).ok();
            assertThat(lab.muster("validate", "--plan", recipe + "/muster.yaml")
                            .ok()
                            .err())
                    .isEmpty();
        }
    }

    @Test
    void statusJsonHasTheDocumentedKeysEvenWhenNull() {
        lab.plan(Lab.PLAN);
        lab.list("m1");
        assertThat(lab.muster("status", "--json").ok().out().replaceAll("\\s+", " "))
                .contains(
                        "\"cluster\": \"lab\", \"state\": \"forming\", \"initialized_by\": null",
                        "\"name\": \"m1\", \"role\": \"manager\", \"address\": \"" + lab.address("m1")
                                + "\", \"host\": \"" + lab.address("m1")
                                + "\", \"state\": \"absent\", \"connected\": false, \"step\": null, \"attempt\": 0, \"reason\": \"connection refused",
                        "\"last_seen\": null");
        assertThat(lab.path(".muster")).doesNotExist();
    }

    @Test
    void mistakesGetACauseAFixAndExitCodeTwo() {
        assertThat(lab.muster("up").exits(2).err()).contains("muster.yaml: no such file", "muster new");
        lab.plan(Lab.PLAN);
        assertThat(lab.muster("stauts").exits(2).err()).contains("Did you mean 'status'?");
        assertThat(lab.muster("up", "--timeout", "5").exits(2).err()).contains("such as 30s");
        assertThat(lab.muster("up").exits(2).err()).contains("no manager is listed");
        assertThat(lab.muster("user-data", "--role", "workers").exits(2).err()).contains("Did you mean 'worker'?");
        lab.write("muster.key", "oops");
        assertThat(lab.muster("status").exits(2).err())
                .contains("is not a Muster key")
                .doesNotContain("oops");
        assertThat(lab.onNode("m1", "run", "--config", "muster.yaml").exits(2).err())
                .contains("is not an agent config")
                .doesNotContain("\tat ");
    }

    @Test
    void everyCommandHasHelpWithExamples() {
        List<String> commands = Pattern.compile("(?m)^  ([a-z-]+)  ")
                .matcher(lab.muster("--help").ok().out())
                .results()
                .map(found -> found.group(1))
                .toList();
        assertThat(commands).contains("demo", "up", "status");
        for (String command : commands) {
            Run help = lab.muster(command, "--help").ok();
            assertThat(help.out()).containsPattern("Examples:\n.*muster " + command);
            assertThat(help.err()).isEmpty();
        }
    }

    @Test
    void keysAreRandomAndNeverOverwritten() {
        assertThat(lab.muster("keygen").ok().out())
                .hasSize(45)
                .isNotEqualTo(lab.muster("keygen").ok().out());
        String key = lab.read("muster.key");
        lab.muster("keygen", "--write").exits(4);
        assertThat(lab.read("muster.key")).isEqualTo(key);
    }
}
