package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.Stream;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Needs;
import muster.e2e.lab.Wait;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class TerminalTest {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void upShowsProgressByRoleInANarrowWindowAndHonoursNoColor() {
        Needs.programs("tmux");
        lab.cluster(Lab.GATED_INIT, "m1", "w1");
        lab.env("MUSTER", Lab.ROOT.resolve("bin/muster").toString());
        tmux(
                "new-session",
                "-d",
                "-x",
                "50",
                "-y",
                "40",
                "sh -c '\"$MUSTER\" up; NO_COLOR=1 \"$MUSTER\" status; echo over; read _'");
        assertThat(screen("1 initializing")).containsPattern("manager +\u2591{10} 0/1 ready  1 initializing");
        assertThat(screen("1 waiting")).containsPattern("worker +\u2591{10} 0/1 ready  1 waiting");
        lab.write("go", "");
        assertThat(screen("over"))
                .contains("lab is ready: 2 of 2", "Where the time went: ")
                .doesNotContain("\u2591");
        String styled = tmux("capture-pane", "-p", "-e");
        assertThat(styled).contains("\u001b[32m");
        assertThat(styled.substring(styled.indexOf("NODE"))).doesNotContain("\u001b");
    }

    @Test
    void bashCompletesCommandsAndOptions() {
        lab.write("completion", lab.muster("completion").ok().out());
        assertThat(lab.exec(
                                "",
                                "bash",
                                "-c",
                                ". ./completion; COMP_WORDS=(muster up --pr); COMP_LINE='muster up --pr'; COMP_CWORD=2; _complete_muster; echo ${COMPREPLY[*]}")
                        .ok()
                        .out())
                .contains("--prune");
    }

    private String screen(String awaited) {
        return Wait.value(awaited, () -> tmux("capture-pane", "-p", "-J"), text -> text.contains(awaited));
    }

    private String tmux(String... arguments) {
        return lab.exec(
                        "",
                        Stream.concat(
                                        Stream.of("tmux", "-u", "-f", "/dev/null", "-S", "tmux.socket"),
                                        Stream.of(arguments))
                                .toArray(String[]::new))
                .ok()
                .out();
    }
}
