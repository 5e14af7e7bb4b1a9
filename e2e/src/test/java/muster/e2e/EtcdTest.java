package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import muster.e2e.lab.Etcd;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Run;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class EtcdTest {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void formsThreeVotersWithTheLeaderBootingLast() {
        Etcd etcd = new Etcd(lab);
        lab.plan(etcd.plan());
        lab.list("e1", "e2", "e3");
        lab.wrap("env", "ETCDCTL_ENDPOINTS=127.0.0.1:1", "ETCDCTL_WRITE_OUT=table", "ETCDCTL_COMMAND_TIMEOUT=1ms");
        lab.boot("e2", "e3");
        lab.wrap();
        Run up = lab.start("up").awaitOutput("connection refused");
        lab.boot("e1");
        up.ok();

        assertThat(etcd.voters("e1")).containsExactly("e1", "e2", "e3");
        etcd.ctl("e2", "put", "greeting", "hello");
        assertThat(etcd.ctl("e3", "get", "greeting", "--print-value-only")).isEqualTo("hello\n");
        assertThat(lab.up().ok().all()).doesNotContain("running");
        lab.delete(".muster");
        assertThat(lab.up().ok().all()).doesNotContain("running").contains("initialized by e1");
    }
}
