package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import muster.coordinator.plan.Overrides;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.plan.PlanSource;
import muster.coordinator.plan.Problems;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Page;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

@Tag("fast")
class ManualTest {
    private static final Pattern LINK = Pattern.compile("]\\((?!https?:)([^)#]*)(?:#([^)]+))?\\)");
    private static final Pattern HEADING = Pattern.compile("(?m)^#+ (.+)$");

    static List<String> pages() throws IOException {
        try (Stream<Path> docs = Files.list(Lab.ROOT.resolve("docs"));
                Stream<Path> examples = Stream.concat(
                        Files.list(Lab.ROOT.resolve("examples")), Files.list(Lab.ROOT.resolve("recipes")))) {
            return Stream.of(
                            Stream.of("README.md", "CHANGELOG.md", "CONTRIBUTING.md")
                                    .map(Lab.ROOT::resolve),
                            docs.filter(file -> file.toString().endsWith(".md")),
                            examples.map(folder -> folder.resolve("README.md")))
                    .flatMap(files -> files)
                    .map(file -> Lab.ROOT.relativize(file).toString())
                    .toList();
        }
    }

    @ParameterizedTest
    @MethodSource("pages")
    void itsLinksLeadSomewhereAndItsWholePlansAreValid(String name, @TempDir Path scratch) throws IOException {
        Page page = Page.of(name);
        for (MatchResult link : LINK.matcher(page.text()).results().toList()) {
            Path here = Lab.ROOT.resolve(name);
            Path target = link.group(1).isEmpty() ? here : here.resolveSibling(link.group(1));
            assertThat(target).as(link.group()).exists();
            if (link.group(2) != null) {
                assertThat(anchorsOf(target)).as(link.group()).contains(link.group(2));
            }
        }
        for (String text : page.blocks("yaml")) {
            if (text.startsWith("cluster:") && text.contains("\nrecipe: ./")) {
                // A recipe's README shows a plan that stands beside its folder.
                Path folder =
                        Lab.ROOT.resolve(name).toAbsolutePath().normalize().getParent();
                Files.createSymbolicLink(scratch.resolve(folder.getFileName()), folder);
                Problems problems = new Problems();
                PlanReader.read(Files.writeString(scratch.resolve("muster.yaml"), text), Overrides.NONE, problems);
                problems.throwIfAny();
            } else if (text.startsWith("cluster:")) {
                PlanReader.read(new PlanSource(name, text, Map.of()));
            }
        }
        assertThat(Lab.source("README.md")).contains(name.startsWith("docs/") ? "(" + name + ")" : "");
    }

    private static Stream<String> anchorsOf(Path page) {
        return HEADING.matcher(Lab.source(page.toString()))
                .results()
                .map(heading -> heading.group(1)
                        .toLowerCase(Locale.ROOT)
                        .replaceAll("[^\\w -]", "")
                        .replace(' ', '-'));
    }
}
