package muster.coordinator.plan;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.regex.Matcher;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;

class TemplateTest {
    @Property(seed = "1")
    void aValueIsNeverTakenForAReference(@ForAll("awkward") String first, @ForAll("awkward") String second) {
        Template template = Template.parse("<${var.a}|${HOME}|${init.b}>", Place.NOWHERE);
        assertThat(template.fill(reference -> reference.name().equals("a") ? first : second))
                .isEqualTo("<" + first + "|${HOME}|" + second + ">");
    }

    @Property(seed = "2")
    void anyTextCanBeKeptByDoublingTheDollarSigns(@ForAll("awkward") String text) {
        String escaped =
                Template.REFERENCE.matcher(text).replaceAll(found -> Matcher.quoteReplacement("$" + found.group()));
        assertThat(Template.parse(escaped, Place.NOWHERE).fill(reference -> "filled"))
                .isEqualTo(text);
    }

    @Provide
    Arbitrary<String> awkward() {
        return Arbitraries.of("$", "{", "}", "${var.a}", "${secret.", "\\", "$1", "\n", "'", "x")
                .list()
                .ofMaxSize(10)
                .map(parts -> String.join("", parts));
    }
}
