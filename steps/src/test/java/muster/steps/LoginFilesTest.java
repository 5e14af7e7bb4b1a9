package muster.steps;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class LoginFilesTest {
    private static final Account APP = new Account("app", 1001, 1001, "/home/app", "/bin/sh");

    @TempDir
    Path etc;

    @Test
    void variablesAreReadAsPamReadsThem() throws IOException {
        write("environment", "# a note\nexport A=\"one two\"\nB='$HOME'\nnot a line\nLANG=C\n");
        write("default/locale", "LANG=de_DE.UTF-8\n");
        assertThat(new LoginFiles(etc).variables())
                .isEqualTo(Map.of("A", "one two", "B", "$HOME", "LANG", "de_DE.UTF-8"));
    }

    @Test
    void aUsersOwnLimitWinsAndEachHasItsUnit() throws IOException {
        write(
                "security/limits.conf",
                "app soft nofile 4096\n* - nofile 2048\nother - nproc 1\n1000: hard cpu 2\n* - maxlogins 1\n");
        write(
                "security/limits.d/app.conf",
                "app - memlock unlimited # a note\n* soft stack 16\napp - nice -5\napp - core $(id)\n");
        assertThat(new LoginFiles(etc).limitsOf(APP))
                .map(limit -> limit.resource() + " " + limit.soft() + ":" + limit.hard())
                .containsExactlyInAnyOrder(
                        "nofile 4096:2048", "cpu :120", "memlock unlimited:unlimited", "stack 16384:", "nice 25:25");
    }

    private void write(String name, String text) throws IOException {
        Files.createDirectories(etc.resolve(name).getParent());
        Files.writeString(etc.resolve(name), text);
    }
}
