package muster.coordinator.trial;

import java.io.StringWriter;
import java.util.List;
import java.util.stream.Collectors;
import javax.xml.stream.XMLOutputFactory;
import javax.xml.stream.XMLStreamException;
import javax.xml.stream.XMLStreamWriter;
import muster.protocol.util.Text;

/** What became of one promise. */
public record Finding(Promise promise, Result result, String detail, long millis) {
    /** As the table has it. */
    public enum Result {
        KEPT,
        BROKEN,
        /** The recipe does not have the phase or the key that it takes. */
        LACKING,
        NOT_TRIED;

        public String word() {
            return Text.lower(this).replace('_', ' ');
        }
    }

    /** As JUnit XML, which most CI systems can show. */
    public static String asJUnit(String recipe, List<Finding> findings) {
        StringWriter text = new StringWriter();
        try {
            XMLStreamWriter xml = XMLOutputFactory.newFactory().createXMLStreamWriter(text);
            xml.writeStartDocument("UTF-8", "1.0");
            xml.writeStartElement("testsuite");
            xml.writeAttribute("name", Text.printable(recipe));
            xml.writeAttribute("tests", String.valueOf(findings.size()));
            xml.writeAttribute("failures", String.valueOf(count(findings, Result.BROKEN)));
            xml.writeAttribute("errors", "0");
            xml.writeAttribute(
                    "skipped", String.valueOf(count(findings, Result.LACKING) + count(findings, Result.NOT_TRIED)));
            xml.writeAttribute(
                    "time",
                    String.valueOf(findings.stream().mapToLong(Finding::millis).sum() / 1_000.0));
            for (Finding finding : findings) {
                xml.writeCharacters("\n  ");
                finding.writeTo(xml, Text.printable(recipe));
            }
            xml.writeCharacters("\n");
            xml.writeEndDocument();
            xml.close();
        } catch (XMLStreamException e) {
            throw new IllegalStateException(e);
        }
        return text + "\n";
    }

    public static long count(List<Finding> findings, Result result) {
        return findings.stream().filter(finding -> finding.result() == result).count();
    }

    private void writeTo(XMLStreamWriter xml, String recipe) throws XMLStreamException {
        xml.writeStartElement("testcase");
        xml.writeAttribute("classname", recipe);
        xml.writeAttribute("name", promise.word() + ": " + promise.sentence());
        xml.writeAttribute("time", String.valueOf(millis / 1_000.0));
        if (result != Result.KEPT) {
            xml.writeStartElement(result == Result.BROKEN ? "failure" : "skipped");
            xml.writeAttribute(
                    "message", Text.printable(detail.lines().findFirst().orElse("")));
            xml.writeCharacters(detail.lines().map(Text::printable).collect(Collectors.joining("\n")));
            xml.writeEndElement();
        }
        xml.writeEndElement();
    }
}
