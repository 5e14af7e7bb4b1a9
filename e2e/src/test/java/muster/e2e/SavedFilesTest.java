package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import muster.e2e.lab.Lab;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The plan, the node list, the key and the agent's config, as editors save them. */
class SavedFilesTest {
    @RegisterExtension
    final Lab lab = new Lab();

    @ParameterizedTest
    @CsvSource({"UTF-8, true", "UTF-16LE, true", "UTF-16BE, false"})
    void theyGiveTheSameResultWithNoLocaleSet(String charset, boolean marked) throws IOException {
        lab.plan("""
            cluster: lab
            roles: {manager: {}}
            vars: {version: 1.10, country: no, switch: on, name: Zo\u00eb \u4e16}
            setup:
              - file: r\u00e9sultat
                mode: 0644
                content: |
                  ${var.version} ${var.country} ${var.switch} ${var.name}
              - run: echo "$N \u00e9" >>r\u00e9sultat
                env: {N: "${var.name}"}
            """);
        lab.configure("m1", "manager", "m1");
        lab.write(
                "nodes.yaml",
                "{\n\t\"nodes\": {\"sensitive\": false, \"type\": \"object\", \"value\": {\"m1\": {\"address\": \""
                        + lab.address("m1") + "\", \"id\": null}}}\n}");
        for (String name : List.of("muster.yaml", "nodes.yaml", "muster.key", "m1.json")) {
            Files.write(
                    lab.path(name),
                    ((marked ? "\ufeff" : "") + (lab.read(name) + "\n \n\n").replace("\n", "\r\n")).getBytes(charset));
        }
        lab.wrap("env", "-u", "LC_ALL", "-u", "LANG", "-u", "LC_CTYPE");
        lab.boot("m1");
        lab.up("--plan", lab.path("muster.yaml").toString()).ok();
        assertThat(lab.read("r\u00e9sultat")).isEqualTo("1.10 no on Zo\u00eb \u4e16\nZo\u00eb \u4e16 \u00e9\n");
        assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(lab.path("r\u00e9sultat"))))
                .isEqualTo("rw-r--r--");
    }
}
