package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import muster.e2e.lab.Lab;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class CheckTimeoutTest {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void aCheckThatDoesNotEndIsNoProofOfHealth() {
        lab.cluster(Lab.PLAN + "check: [{run: 'while [ -e hang ]; do sleep 0.1; done'}]\n", "m1");
        lab.serve("a").awaitOutput("m1: ready");

        lab.write("hang", "");
        assertThat(lab.muster("status", "--check", "--server", lab.address("a"), "--timeout", "1s")
                        .exits(3)
                        .err())
                .contains("some checks did not end in time");
        lab.delete("hang");
        lab.muster("status", "--check", "--server", lab.address("a")).ok();
    }
}
