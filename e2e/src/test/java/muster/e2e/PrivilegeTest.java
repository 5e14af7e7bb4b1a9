package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Needs;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Root runs, reads and writes nothing that another user controls. Here that user is {@code nobody}. */
class PrivilegeTest {
    private static final String HEAD = "cluster: lab\nroles: {manager: {}}\nsetup:\n";

    @RegisterExtension
    final Lab lab = new Lab();

    @BeforeEach
    void makeAHomeAndAVault() {
        Needs.root();
        lab.write("vault/secret", "for root alone");
        shell("chmod 755 . && chmod 700 vault && mkdir home && chown nobody home");
    }

    @Test
    void privilegesAreDroppedBeforeAStepsEnvAndDirTakeEffect() {
        for (String program : List.of("setpriv", "sh", "id", "getent", "chown", "cut")) {
            lab.write(
                    "home/" + program,
                    "#!/bin/sh\n/usr/bin/id -un >>\"$LAB/home/who\"\nPATH=/usr/bin:/bin exec " + program + " \"$@\"\n");
        }
        shell("chmod +x home/* && touch home/who && chown nobody home/*");
        lab.cluster(HEAD + """
                - {run: id -un, user: nobody, env: {PATH: "%1$s:/usr/bin:/bin"}, unless: "false"}
                - {run: [/usr/bin/id, -un], user: nobody, dir: "%1$s", env: {PATH: ".", LD_DEBUG: libs, LD_DEBUG_OUTPUT: "%1$s/loaded"}}
                - {run: cat secret, user: nobody, dir: vault, on_failure: continue}
                """.formatted(lab.path("home")), "m1");

        assertThat(lab.up().ok().err()).contains("| nobody").doesNotContain("for root alone");

        assertThat(lab.read("home/who").lines()).isNotEmpty().containsOnly("nobody");
        assertThat(shell("find home -user root")).isEmpty();
    }

    @Test
    void anotherUsersLinkIsRefusedByNameAndRootsIsFollowed() {
        lab.write("tree/inner/file", "sent");
        shell("""
                ln -s ../vault home/.ssh && ln -s ../vault/secret home/report && ln vault/secret home/hard
                mkdir home/tree && ln -s ../../vault home/tree/inner
                chown -h nobody home/.ssh home/report home/tree home/tree/inner
                ln -s home/.ssh chain && mkdir real && ln -s ../real home/roots
                """);
        lab.cluster(HEAD + """
                - {file: home/.ssh/keys, content: x, on_failure: continue}
                - {file: home/.ssh/new/keys, content: x, on_failure: continue}
                - {file: chain/keys, content: x, on_failure: continue}
                - {file: home/.ssh, source: tree, on_failure: continue}
                - {file: home/tree, source: tree, on_failure: continue}
                - {fetch: home/report, to: out/1, on_failure: continue}
                - {fetch: home/.ssh/secret, to: out/2, on_failure: continue}
                - {fetch: home/hard, to: out/3, on_failure: continue}
                - {run: touch made, dir: home/.ssh, on_failure: continue}
                - {file: out/4, source: home/report, on_failure: continue}
                - {fetch: tree/inner/file, to: home/.ssh/fetched, on_failure: continue}
                - {file: home/hard, content: for root alone, owner: nobody, mode: 0644}
                - {file: home/roots/file, content: through}
                - {fetch: home/roots/file, to: out/back}
                """, "m1");

        lab.up().ok();

        assertThat(shell("stat -c '%n %U' vault/*")).isEqualTo("vault/secret root\n");
        assertThat(lab.path("out").toFile().list()).containsExactly("back");
        assertThat(lab.read("real/file")).isEqualTo("through");
        assertThat(lab.muster("events").ok().out().lines().filter(line -> line.contains(" failed ")))
                .hasSize(11)
                .allMatch(line -> line.matches(".*home/(\\.ssh|report|hard|tree/inner) is a .*link.*"));
    }

    private String shell(String text) {
        return lab.exec("", "sh", "-ec", text).ok().out();
    }
}
