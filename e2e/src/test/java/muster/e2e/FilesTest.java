package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.Random;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Needs;
import muster.e2e.lab.Relay;
import muster.e2e.lab.Run;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class FilesTest {
    private static final String HEAD = "cluster: lab\nroles: {manager: {}}\n";

    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void filesAndFoldersTravelBothWaysAndAreSkippedWhenEqual() throws IOException {
        byte[] large = new byte[3_000_000];
        new Random(1).nextBytes(large);
        Files.write(lab.write("site/deep/caf\u00e9 data.bin", ""), large);
        Files.setPosixFilePermissions(
                lab.write("site/run.sh", "exit 0\n"), PosixFilePermissions.fromString("rwxr-xr-x"));
        lab.cluster(HEAD + """
            vars: {greeting: "it's $HOME"}
            setup:
              - {where: coordinator, run: 'echo "made for $MUSTER_NODE" >"made-$MUSTER_NODE"'}
              - {file: "out/${node.name}/made", source: "made-${node.name}"}
              - {file: "out/${node.name}/site", source: site, mode: 0644}
              - {file: "out/${node.name}/site", source: site, mode: 0644}
              - {file: "out/${node.name}/conf", content: "${var.greeting} on ${node.name}"}
              - {fetch: "out/${node.name}/site/deep/caf\u00e9 data.bin", to: "back/${node.name}.bin"}
            """, "m1", "m2");
        assertThat(lab.up().ok().err()).contains("wrote 2 files at", "site is up to date");
        assertThat(lab.read("out/m2/made")).isEqualTo("made for m2\n");
        assertThat(lab.read("out/m1/conf")).isEqualTo("it's $HOME on m1");
        assertThat(lab.path("back/m2.bin")).hasBinaryContent(large);
        assertThat(lab.exec(
                                "",
                                "stat",
                                "-c",
                                "%a",
                                "out/m1/conf",
                                "out/m1/site/run.sh",
                                "out/m1/site/deep",
                                "back/m1.bin")
                        .ok()
                        .out()
                        .lines())
                .containsExactly("600", "755", "755", "600");
    }

    @Test
    void aTransferGoesOnWhereItsLinkBroke() throws IOException {
        byte[] large = new byte[3_000_000];
        new Random(2).nextBytes(large);
        Files.write(lab.path("large"), large);
        lab.cluster(HEAD + "setup: [{file: there, source: large}, {fetch: there, to: back}]\n", "m1");
        Relay relay = lab.own(Relay.to(lab.address("m1"), 7423));
        relay.cutAfter(1_500_000);
        lab.write("nodes.yaml", lab.read("nodes.yaml").replace("}", ", connect: '" + relay.address() + "'}"));

        lab.up().ok();

        assertThat(lab.path("back")).hasBinaryContent(large);
        assertThat(lab.agent("m1").err()).contains("the link to the coordinator ended");
    }

    @Test
    void aFetchReplacesALinkAndLeavesItsTargetAlone() throws IOException {
        lab.write("there", "fetched");
        Files.createSymbolicLink(lab.path("back"), lab.write("target", "old"));
        lab.cluster(HEAD + "setup: [{fetch: there, to: back}]\n", "m1");
        lab.up().ok();
        assertThat(List.of(lab.read("back"), lab.read("target"))).containsExactly("fetched", "old");
    }

    @Test
    void aMissingSourceFailsItsStepAndLeavesTheTargetAlone() {
        lab.write("target", "old");
        lab.cluster(HEAD + "setup: [{file: target, source: nowhere}]\n", "m1");
        assertThat(lab.up().exits(1).out()).contains("on the coordinator", "nowhere: no such file");
        assertThat(lab.read("target")).isEqualTo("old");
    }

    @Test
    void aStepHasItsUserFolderAndInterpreter() {
        Needs.root();
        lab.write("hello.awk", "BEGIN { print \"awk in \" ENVIRON[\"PWD\"] }\n");
        lab.cluster(HEAD + """
            setup:
              - {run: 'echo "$(id -un) $(pwd) $HOME $V"', user: nobody, dir: /usr, env: {V: kept}}
              - {script: hello.awk, interpreter: [awk, -f], dir: /var}
              - {file: owned, content: x, owner: "nobody:nogroup"}
              - {run: stat -c %U:%G owned}
              - {run: "true", user: no-such-user}
            """, "m1");
        assertThat(lab.up().exits(1).err())
                .contains("| nobody /usr /nonexistent kept", "| awk in /var", "| nobody:nogroup", "no such user");
    }

    @Test
    void aSecretIsReadOnceHoweverManyNodesUseIt() {
        lab.write("password.txt", "from-a-file\r\n");
        String plan = HEAD + """
            secrets:
              cloud: {command: 'echo call >>calls; echo "{\\"id\\": \\"key-id\\", \\"key\\": \\"key-value\\"}"'}
              password: {file: password.txt}
              api: {env: API}
            setup:
              - run: echo "$ID $KEY $(cat)" | tee -a ran
                env: {ID: "${secret.cloud.id}", KEY: "${secret.cloud.key}"}
                stdin: ${secret.password}
              - {file: "${node.name}.key", content: "${secret.api}"}
            """;
        lab.cluster(plan, "m1", "m2", "m3");
        assertThat(lab.up().exits(2).err()).contains("not set: API");
        lab.env("API", "from-the-environment");
        Run up = lab.up().ok();
        assertThat(lab.read("calls")).isEqualTo("call\n");
        assertThat(lab.ran()).hasSize(3).containsOnly("key-id key-value from-a-file");
        assertThat(lab.read("m3.key")).isEqualTo("from-the-environment");
        assertThat(up.all() + lab.bytesUnder(".muster"))
                .contains("| *** *** ***")
                .doesNotContain("key-value", "from-a-file", "from-the-environment");
    }
}
