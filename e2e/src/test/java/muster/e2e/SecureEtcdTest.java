package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import muster.e2e.lab.Etcd;
import muster.e2e.lab.Lab;
import muster.e2e.lab.LongRun;
import muster.e2e.lab.Run;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The etcd recipe with {@code tls: true}, as {@code etcdctl} finds it. The soak has it on booted hosts. */
class SecureEtcdTest {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    @LongRun
    void strangersAreRefusedAndTheProcedureForALeakShutsTheOldKeyOut() {
        String plain = new Etcd(lab).plan();
        lab.cluster(plain.replace("tls: false, ", ""), "s1", "s2");
        String printed = lab.up().ok().out();

        assertThat(lab.shell(printed.substring(printed.indexOf("  muster certificate")))
                        .ok()
                        .out())
                .contains(", started, s1, https://", ", started, s2, https://");
        put("certs", "before").ok();
        lab.muster("certificate", "other", "--name", "admin", "--to", "other").ok();
        put("other", "stranger").exits(1);
        assertThat(lab.exec("", "curl", "-sSk", "--noproxy", "*", "https://" + lab.address("s1") + ":2380/members")
                        .code())
                .isNotZero();

        assertThat(lab.up("--var", "tls=false").exits(4).err()).contains("s1 joined with 'true'", "make-mirror");

        lab.shell("cp muster.key leaked.key; cp -r certs leaked").ok();
        lab.shell(afterALeak()).ok();

        put("certs", "after").ok();
        put("leaked", "thief").exits(1);
        assertThat(lab.shell(etcdctl("certs") + " get --prefix --keys-only key/")
                        .ok()
                        .out()
                        .split("\\s+"))
                .containsExactly("key/after", "key/before");
        lab.muster("events", "--key-file", "leaked.key").exits(4);
        assertThat(lab.up("--key-file", "leaked.key", "--store", "thief")
                        .exits(4)
                        .out())
                .contains("s1 absent: wrong key", "s2 absent: wrong key");

        // With the very user data that it had.
        lab.muster("remove", "s2").ok();
        lab.rebuild("s2");
        assertThat(lab.up().exits(4).out()).contains("s2 absent: its enrolment token was made with a key that");
    }

    private static String afterALeak() {
        String page = Lab.source("docs/security.md");
        return page.substring(page.indexOf("## After a leak")).split("```(sh)?")[1];
    }

    private Run put(String folder, String key) {
        return lab.shell(etcdctl(folder) + " put key/" + key + " 1 || exit 1");
    }

    /** Each trusts the servers, so that it is they who refuse. */
    private String etcdctl(String folder) {
        return "etcdctl --command-timeout %3$s --cacert certs/ca.pem --cert %1$s/cert.pem --key %1$s/key.pem --endpoints https://%2$s:2379"
                .formatted(folder, lab.address("s1"), folder.equals("certs") ? "60s" : "2s");
    }
}
