package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import muster.e2e.lab.Hosts;
import muster.e2e.lab.Lab;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Package managers restart services whenever they see fit. */
class AgentRestartTest {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void aRestartIsNoDepartureAndLosesNoOutput() {
        Hosts hosts = new Hosts(lab, Hosts.Image.DEBIAN_11);
        lab.plan("""
            cluster: lab
            roles: {manager: {leave_on: stop}}
            init:
              - name: token
                run: |
                  echo >>/root/inits; systemctl restart --no-block muster-agent
                  until [ "$(systemctl is-active muster-agent)" = deactivating ]; do sleep 0.1; done
                  sleep 1; echo "kept $NEEDRESTART_SUSPEND"
                output: token
                public: true
              - {name: upgrade, run: systemctl restart muster-agent}
            leave: [{run: touch /root/left}]
            """);
        hosts.create("m1", hosts.userData("m1", Hosts.TARBALL));
        lab.list("m1");

        lab.up().ok();

        assertThat(lab.muster("output", "init.token").ok().out()).isEqualTo("kept 1\n");
        assertThat(hosts.run("m1", "test ! -e /root/left; wc -l </root/inits")).isEqualTo("1\n");
        // As needrestart reads it, on top of its own list.
        assertThat(hosts.run("m1", """
            perl -e '%nrconf = (override_rc => {qr(^dbus) => 0}); eval `cat /etc/needrestart/conf.d/*.conf`;
              for $unit (qw(dbus muster-agent muster-etcd cron)) { print "$unit " if grep { $unit =~ $_ && !$nrconf{override_rc}{$_} } keys %{$nrconf{override_rc}} }'
            """)).isEqualTo("dbus muster-agent muster-etcd ");
        hosts.run("m1", "systemctl stop muster-agent; test -e /root/left");
    }
}
