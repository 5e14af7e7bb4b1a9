package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import muster.e2e.lab.Consul;
import muster.e2e.lab.Etcd;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Recipes;
import muster.e2e.lab.Run;
import muster.e2e.lab.Wait;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** A stopped voter is no survivor while another runs, even one that Muster has never heard of. Nor is one that is behind. */
class RecoveryGuardTest {
    private static final String ETCD = "ETCD=etcd CTL=etcdctl CLIENT_PORT=2379 PEER_PORT=2380\n";

    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    @LongRun
    void anEtcdAsksTheMembersThatItsDataNames() {
        Etcd etcd = new Etcd(lab);
        Run own = etcd.byHand("s1", "s1", "s2");
        Run other = etcd.byHand("s2", "s1", "s2");
        etcd.awaitQuorum("s1");
        awaitWritten("hand-s2", "hand/s1/member/snap/db");
        own.kill();
        String script = "mkdir -p own; cp -a hand/s1 own/data\n" + ETCD + Recipes.functions("etcd");
        assertRefused(script);
        assertThat(lab.path("own/data")).as("a copy that would go stale").doesNotExist();

        other.kill();
        lab.delete("hand/s2");
        lab.env("ETCD_INITIAL_CLUSTER_TOKEN", "stranger");
        etcd.byHand("s2", "s2");
        etcd.awaitQuorum("s2");
        assertThat(recover(script).ok().out()).as("beside a stranger").isEqualTo("recovering\n");
    }

    @ParameterizedTest
    @CsvSource({"7, 10, 1", "7, 9, 0", "8, 10, 0"})
    void anEtcdGivesWayOnlyToNewerDataOfItsOwnCluster(int cluster, int index, int code) {
        String script = "mkdir -p own/data/member/wal; MUSTER_LEADERS=other\n" + ETCD + Recipes.functions("etcd")
                + """
            status() { printf '"ClusterID" : %%s\\n"RaftIndex" : %%s\\n' "$@"; }
            ctl_at() { case $1 in "$PEER") status 7 9 ;; *other:2380) status %d %d ;; *) false ;; esac; }
            """.formatted(cluster, index);
        assertThat(recover(script).exits(code).all()).contains(code == 0 ? "recovering" : "other has newer data");
    }

    @ParameterizedTest
    @CsvSource({"s2 s3, 1", "s2 s3 s4, 0", "s3, 0"})
    void aConsulWithNoLeaderGivesWayIfMostOfItsVotersRun(String others, int code) {
        String script = "MUSTER_NEWEST=true OTHERS='" + others + "'\n" + Recipes.functions("consul") + """
            require_installed() { :; }
                require_data() { :; }
            answers() { :; }
            votes_at() { [ "$1" = s2 ]; }
            ctl() { [ "$1" = info ] && printf '{Suffrage:Voter ID:x Address:%s:8300} ' "$MUSTER_ADDRESS" $OTHERS; }
            """;
        assertThat(recover(script).exits(code).all()).contains(code == 0 ? "recovering" : "s2 is running");
    }

    @Test
    void aConsulThatCannotCompareItsDataWithAnotherSurvivorsAsks() {
        String script = "MUSTER_NODE=s1 MUSTER_LEADERS=s2,s3,s4,s5\n" + Recipes.functions("consul") + """
require_installed() { :; }
require_data() { :; }
has_data() { :; }
answers() { :; }
ctl() { false; }
votes_at() { [ "$1" = s2 ]; }
""";
        assertThat(recover(script).exits(1).err())
                .contains("s2 is running too", "last_log_index", "muster recover s1 --yes --newest");
        assertThat(recover("MUSTER_NEWEST=true " + script).ok().out()).isEqualTo("recovering\n");
    }

    @Test
    void anEtcdAsksAboutAVoterThatHoldsItsPortAndAnswersNothing() throws IOException {
        String script = "mkdir -p own/data/member/wal; MUSTER_NODE=s1 MUSTER_LEADERS=" + lab.address("s2") + "\n" + ETCD
                + Recipes.functions("etcd") + "ctl_at() { false; }\n";
        try (ServerSocket mute = new ServerSocket(2380, 9, InetAddress.getByName(lab.address("s2")))) {
            assertThat(recover(script).exits(1).err())
                    .contains(mute.getInetAddress().getHostAddress() + " is running too", "--newest");
        }
        assertThat(recover(script).ok().out()).isEqualTo("recovering\n");
        // The survivor itself may be the one that answers nothing.
        try (ServerSocket own = new ServerSocket(2380, 9, InetAddress.getByName(lab.address("s1")))) {
            String named =
                    "known_voters() { echo http://" + own.getInetAddress().getHostAddress() + ":2380; }\n";
            assertThat(recover(script + named).ok().out()).isEqualTo("recovering\n");
        }
    }

    @Test
    void aConsulAsksTheServersThatItsDataNames() {
        Run other = consul("s2", "-bootstrap");
        Run own = consul("s1", "-retry-join=" + lab.address("s2"));
        awaitWritten(lab.address("s2") + ":8300", "hand/s1/raft/raft.db");
        own.kill();
        String script = "mkdir -p own; cp -a hand/s1 own/data; MULTIPLIER=1 CLIENT=node CONSUL='" + Consul.program()
                + "'\n" + Recipes.functions("consul");
        assertRefused(script);

        other.kill();
        assertThat(recover(script).ok().out()).isEqualTo("recovering\n");
    }

    @Test
    void aSwarmManagerThatLeftAsksTheManagersThatItsCopyNames() {
        lab.write(
                "copies/before-leaving/state.json",
                "[{\"node_id\":\"a\",\"addr\":\"[fd00::1]:2377\"},{\"node_id\":\"b\",\"addr\":\"" + lab.address("s2")
                        + ":2377\"}]");
        assertRefused(
                Recipes.functions("swarm") + "COPIES=copies; look() { root=.; }; dk() { false; }; votes_at() { [ $1 = "
                        + lab.address("s2") + " ]; }\n");
    }

    private void awaitWritten(String text, String file) {
        Wait.until(
                text + " in " + file,
                () -> lab.exec("", "grep", "-qF", text, file).code() == 0);
    }

    private Run consul(String node, String how) {
        return lab.exec(
                "",
                Consul.program(),
                "agent",
                "-server",
                how,
                "-retry-interval=100ms",
                "-node=" + node,
                "-data-dir=hand/" + node,
                "-bind=" + lab.address(node),
                "-client=" + lab.address(node),
                "-hcl=disable_update_check = true\nperformance { raft_multiplier = 1 }");
    }

    private void assertRefused(String script) {
        assertThat(recover(script).exits(1).err()).contains(lab.address("s2"), "may have a quorum or newer data");
    }

    /** As far as its first change. */
    private Run recover(String script) {
        return lab.exec(
                "",
                "sh",
                "-ec",
                "DIR=own START=process MUSTER_ROLE=server MUSTER_ADDRESS=" + lab.address("s1") + "\n" + script
                        + "stop_and_wait() { echo recovering; exit; }; recover");
    }
}
