package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.e2e.lab.Etcd;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Needs;
import muster.e2e.lab.Packages;
import muster.e2e.lab.Page;
import muster.e2e.lab.Release;
import muster.e2e.lab.Run;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Does what the two pages for newcomers say, with real etcd. */
class TutorialTest {
    private static final String NEXT = "\n@@ next block\n";
    private static final Pattern EXITS = Pattern.compile("# exits (\\d+)");
    private static final Pattern FAILED = Pattern.compile("@@ exit (\\d+)");

    /** @param printed lines that must appear, in their order; … stands for anything */
    private record Step(String commands, String printed) {}

    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void eachCommandOfTheTutorialPrintsWhatItSays() throws IOException {
        Needs.programs("etcd", "etcdctl", "curl", "bash", "dpkg");
        String own = Run.of("dpkg", "--print-architecture").ok().out().strip();
        Path archive = Packages.file("muster-[\\d.]+-linux-" + own + ".tar.gz");
        Files.createSymbolicLink(lab.path(archive.getFileName().toString().replace(own, "amd64")), archive);
        String page = Page.of("docs/tutorial.md").text();
        for (int last = 11; last <= 14; last++) {
            page = page.replaceAll("127\\.0\\.0\\." + last + "\\b", lab.address("at" + last));
        }
        List<Step> steps = stepsOf(new Page(page));
        lab.write(
                "tutorial.sh",
                "exec 2>&1\ntrap 'echo \"@@ exit $?\"' ERR\n"
                        + steps.stream()
                                .map(step -> step.commands() + "printf '" + NEXT + "'\n")
                                .collect(Collectors.joining()));

        String[] printed = lab.exec("", "bash", "tutorial.sh").ok().out().split(NEXT, -1);

        assertThat(steps).hasSizeGreaterThan(10).hasSize(printed.length - 1);
        for (int index = 0; index < steps.size(); index++) {
            Step step = steps.get(index);
            assertThat(numbers(FAILED, printed[index]))
                    .as("the failures of\n%s\n%s", step.commands(), printed[index])
                    .isEqualTo(numbers(EXITS, step.commands()));
            assertThat(printed[index].replaceAll(" +", " "))
                    .as(step.commands())
                    .containsPattern(patternOf(step.printed()));
        }
    }

    @Test
    void thePageOnRecipesShowsWhatTheCommandWrites() {
        lab.muster("recipe", "new", "mine").ok();

        assertThat(Page.of("docs/writing-a-recipe.md").blocks("yaml"))
                .isNotEmpty()
                .allSatisfy(block -> assertThat(lab.read("mine/recipe.yaml")).contains(block));
    }

    @Test
    @LongRun
    void thePlanThatTheReleasesPageWritesFormsAdoptsAndShrinksACluster() {
        Etcd etcd = new Etcd(lab);
        lab.cluster(
                String.join(
                        "\n",
                        Page.of(Release.SECOND.checkout() + "/docs/writing-a-recipe.md")
                                .blocks("yaml")),
                "e1",
                "e2");
        String data = "data=" + lab.path("data");
        assertThat(lab.muster("validate").ok().all()).doesNotContain("warning");

        lab.up("--var", data).ok();
        assertThat(etcd.voters("e1")).containsExactly("e1", "e2");

        lab.delete(".muster");
        Stream.of("e1", "e2").forEach(lab::rebuild);
        assertThat(lab.up("--var", data).ok().all()).doesNotContain("init/", "join/");

        assertThat(lab.muster("remove", "e1").ok().all()).doesNotContain("unconfirmed");
        assertThat(etcd.voters("e2")).containsExactly("e2");
        assertThat(lab.muster("down", "--yes").ok().all()).doesNotContain("unconfirmed");
    }

    private static List<Step> stepsOf(Page page) {
        List<Step> steps = new ArrayList<>();
        for (Page.Block block : page.blocks()) {
            steps.add(
                    block.language().equals("sh")
                            ? new Step(block.text(), "")
                            : new Step(steps.remove(steps.size() - 1).commands(), block.text()));
        }
        return steps;
    }

    private static List<String> numbers(Pattern pattern, String text) {
        return pattern.matcher(text).results().map(found -> found.group(1)).toList();
    }

    private static String patternOf(String shown) {
        return shown.replaceAll(" +", " ")
                .lines()
                .filter(line -> !line.equals("…"))
                .map(line -> Stream.of(line.split("…", -1))
                        .map(Pattern::quote)
                        .collect(Collectors.joining(".*", "(?m:^", "$)")))
                .collect(Collectors.joining("(?s:.*?)"));
    }
}
