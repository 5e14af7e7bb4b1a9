package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.charset.StandardCharsets;
import java.util.List;
import muster.coordinator.api.StatusReport;
import muster.coordinator.model.NodeState;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Run;
import muster.e2e.lab.Wait;
import muster.protocol.util.Text;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class StepsTest {
    private static final String HEAD = "cluster: lab\nroles: {manager: {}}\n";

    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void outputsLoseTheirLineEndUnlessRaw() {
        lab.cluster(HEAD + """
                init:
                  - {run: printf 'lf-token\\n', output: lf}
                  - {run: printf 'crlf-token\\r\\n', output: crlf}
                  - {run: printf -- '-----BEGIN-----\\r\\n\\377\\000z\\n\\n', output: pem, raw: true}
                  - run: 'echo ''{"id": "c-1", "port": 80, "extra": 1}'''
                    outputs: [id, port]
                    public: true
                join:
                  - run: printf '%s|%s|%s' "$LF" "$CRLF" "$BOTH" >got; cat >pem
                    env: {LF: "${init.lf}", CRLF: "${init.crlf}", BOTH: "${init.id}:${init.port}"}
                    stdin: ${init.pem}
                """, "m1", "m2");
        lab.up().ok();
        assertThat(lab.read("got")).isEqualTo("lf-token|crlf-token|c-1:80");
        assertThat(Text.toBytes(lab.read("pem")))
                .isEqualTo("-----BEGIN-----\r\n\u00ff\0z\n\n".getBytes(StandardCharsets.ISO_8859_1));
        assertThat(lab.muster("output").ok().out()).contains("init.id = c-1", "init.lf = (secret)");
        assertThat(lab.muster("output", "init.lf").exits(4).err()).contains("--show-secrets");
    }

    @Test
    void anEmptyOutputIsAFailure() {
        lab.cluster(HEAD + "init: [{run: echo, output: token}]\njoin: [{run: echo join >>ran}]\n", "m1", "m2");
        assertThat(lab.up().exits(1).out()).contains("it printed no value for the output 'token'");
        assertThat(lab.ran()).isEmpty();
    }

    @Test
    void aSecretIsMaskedEverywhereWhenItsStepFails() {
        lab.cluster(HEAD + """
                init:
                  - run: set -x; T=$(od -An -N16 -tx1 /dev/urandom | tr -d ' ' | tee token); echo "$T"
                    output: token
                join:
                  - run: echo "using $TOKEN now"; printf %s "$TOKEN" | head -c 9; sleep 0.1; printf %s "$TOKEN" | tail -c +10; echo; echo "denied for $TOKEN" >&2; exit 7
                    env: {TOKEN: "${init.token}"}
                """, "m1", "m2");
        Run up = lab.up().exits(1);
        assertThat(up.err()).contains("[m2] | using *** now", "[m2] | ***\n", "[m1] | + echo ***");
        assertThat(up.out()).contains("exit status 7", "| denied for ***");
        String token = lab.read("token").strip();
        assertThat(token).hasSize(32);
        assertThat(List.of(
                        up.all(),
                        lab.muster("status", "--json").all(),
                        lab.muster("status", "m2").all(),
                        lab.muster("output", "--json").all(),
                        lab.agent("m1").all(),
                        lab.agent("m2").all(),
                        lab.bytesUnder(".muster"),
                        lab.bytesUnder("state-m1/logs"),
                        lab.bytesUnder("state-m2/logs")))
                .noneMatch(text -> text.contains(token));
    }

    /** The step would never end if it waited for the child, which prints all the while. */
    @ParameterizedTest
    @ValueSource(strings = {"", ", output: token"})
    void aBackgroundChildThatHoldsStdoutLivesOn(String capture) {
        lab.write(
                "daemon.sh",
                "until [ -e go ]; do sleep 0.05; done; seq 100000; seq 100000 >&2; touch alive; until [ -e again ]; do sleep 0.05; done; seq 100000; touch still\n");
        lab.cluster(HEAD + "init: [{run: 'sh -e daemon.sh & echo started'" + capture + "}]\n", "m1");
        lab.up().ok();
        lab.write("go", "");
        lab.awaitFile("alive");
        lab.agent("m1").terminate();
        lab.boot("m1");
        lab.write("again", "");
        lab.awaitFile("still");
        assertThat(lab.node("m1").state()).isEqualTo(NodeState.READY);
    }

    @Test
    void valuesArriveByteForByteAndNothingInThemRuns() {
        String value =
                "it's \"q\" $(touch pwned) `touch pwned` <a >b ; \\n %s\n${var.x} ${init.v} $HOME\n\u00e9\u4e16\ud83d\ude00 -n";
        lab.write("value", value);
        lab.env("LC_ALL", "C");
        lab.cluster(HEAD + """
                init: [{run: cat value, output: v, public: true}]
                join:
                  - {run: printf %s "$V" >by-env; cat >by-stdin, env: {V: "${init.v}"}, stdin: "${init.v}"}
                  - run: [sh, -c, 'printf %s "$1" >by-argument', sh, "${init.v}"]
                """, "m1", "m2");
        lab.up().ok();
        assertThat(List.of(lab.read("by-env"), lab.read("by-stdin"), lab.read("by-argument")))
                .containsOnly(value);
        assertThat(lab.path("pwned")).doesNotExist();
    }

    @Test
    void scriptsSavedOnWindowsRunAndFilesStayAsTheyAre() {
        lab.write("setup.sh", "\ufeff#!/bin/sh\r\nif true; then\r\n  echo script >>ran\r\nfi\r\n");
        lab.write("notes.txt", "\ufeffone\r\ntwo\r\n");
        lab.cluster("\ufeff" + (HEAD + """
                setup:
                  - script: setup.sh
                  - run: |
                      if true; then
                        echo inline >>ran
                      fi
                  - {file: sent.txt, source: notes.txt}
                """).replace("\n", "\r\n"), "m1");
        lab.up().ok();
        assertThat(lab.read("ran")).isEqualTo("script\ninline\n");
        assertThat(lab.read("sent.txt")).isEqualTo(lab.read("notes.txt"));
    }

    @Test
    void aLockedPackageManagerIsRetriedVisibly() {
        lab.write("lock", "");
        lab.cluster(
                HEAD
                        + "setup: [{name: install, run: 'if [ -e lock ]; then echo could not get lock; exit 100; fi', retry: 4m}]\n",
                "m1");
        Run up = lab.start("up").awaitOutput("retrying setup/install: exit status 100 (attempt 2)");
        StatusReport.NodeView node = lab.awaitNode("m1", retried -> retried.attempt() > 2);
        assertThat(node.logTail()).contains("could not get lock");
        lab.delete("lock");
        up.ok();
    }

    @Test
    void aTimeoutKillsTheWholeTreeAndContinueGoesOn() {
        lab.cluster(HEAD + """
                setup:
                  - run: (sleep 600 & echo $! >orphan); setsid sleep 600 & echo $! >session; trap '' TERM; wait
                    timeout: 3s
                    on_failure: continue
                  - run: echo "$MUSTER_CLUSTER $MUSTER_NODE $MUSTER_ROLE $MUSTER_ADDRESS ${HOME:+home}" >>ran
                """, "m1");
        lab.up().ok();
        assertThat(lab.ran()).containsExactly("lab m1 manager " + lab.address("m1") + " home");
        for (String child : List.of("orphan", "session")) {
            Wait.until(
                    child + " to end",
                    () -> ProcessHandle.of(Long.parseLong(lab.read(child).strip()))
                            .flatMap(process -> process.info().command())
                            .isEmpty());
        }
    }
}
