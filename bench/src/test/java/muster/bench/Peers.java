package muster.bench;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Needs;
import muster.e2e.lab.Run;
import muster.protocol.util.Json;

/** The same work by other tools, through one real sshd that listens on an address for each node. */
final class Peers {
    private static final String MAKE = "od -An -N16 -tx1 /dev/urandom | tr -d ' ' | tee token";

    private final Lab lab;
    private final List<String> followers;
    private final int port;

    Peers(Lab lab, List<String> followers) throws IOException {
        Needs.programs("sshd", "ssh", "ansible-playbook");
        this.lab = lab;
        this.followers = followers;
        try (ServerSocket free = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            port = free.getLocalPort();
        }
        startSshd();
        lab.write(
                "ssh_config",
                "Port " + port
                        + "\nIdentityFile client_key\nStrictHostKeyChecking no\nUserKnownHostsFile /dev/null\nLogLevel ERROR\nBatchMode yes\n");
        lab.write(
                "followers",
                followers.stream()
                        .map(node -> node + " " + lab.address(node) + "\n")
                        .collect(Collectors.joining()));
    }

    /** By name; each does the whole job once. */
    Map<String, Runnable> all() {
        Map<String, Runnable> tools = new LinkedHashMap<>();
        tools.put(
                "parallel `ssh`",
                () -> shell(
                        "token=$(ssh -F ssh_config " + lab.address("m1") + " \"cd; " + MAKE + "\"); "
                                + "while read -r node address; do ssh -n -F ssh_config $address \"cd; echo $token >out/$node\" & done <followers; wait"));
        tools.put("Ansible, pipelining", ansible());
        if (Needs.has("terraform")) {
            tools.put("Terraform `remote-exec`", terraform());
        }
        tools.put(
                "the bare commands",
                () -> shell("token=$(" + MAKE
                        + "); while read -r node _; do sh -c \"echo $token >out/$node\" & done <followers; wait"));
        return tools;
    }

    /** The lab is the sessions' home, so that nobody's shell start-up files count against them. */
    private void startSshd() {
        shell(
                "ssh-keygen -qt ed25519 -N '' -f host_key; ssh-keygen -qt ed25519 -N '' -f client_key; [ -d /run/sshd ] || [ $(id -u) != 0 ] || mkdir /run/sshd");
        // One sshd takes 16 addresses at most.
        List<String> nodes = Stream.concat(Stream.of("m1"), followers.stream()).toList();
        for (int from = 0; from < nodes.size(); from += 16) {
            lab.write(
                    "sshd_config" + from,
                    nodes.stream()
                                    .skip(from)
                                    .limit(16)
                                    .map(node -> "ListenAddress " + lab.address(node) + ":" + port + "\n")
                                    .collect(Collectors.joining())
                            + """
                HostKey "%1$s/host_key"
                AuthorizedKeysFile "%1$s/client_key.pub"
                SetEnv "HOME=%1$s"
                PidFile none
                StrictModes no
                UsePAM no
                PasswordAuthentication no
                MaxStartups 200
                """.formatted(lab.path("")));
            lab.exec(
                            "",
                            "/usr/sbin/sshd",
                            "-De",
                            "-f",
                            lab.path("sshd_config" + from).toString())
                    .awaitOutput("listening");
        }
    }

    private Runnable ansible() {
        lab.write(
                "inventory",
                "m1 ansible_host=" + lab.address("m1") + "\n[followers]\n"
                        + lab.read("followers").replace(" ", " ansible_host="));
        lab.write(
                "ansible.cfg",
                "[defaults]\nforks=" + followers.size()
                        + "\ninterpreter_python=/usr/bin/python3\nhost_key_checking=False\nlocal_tmp=ansible-tmp\n[ssh_connection]\npipelining=True\n"
                        + "ssh_args=-F ssh_config -o ControlMaster=auto -o ControlPersist=1s\ncontrol_path=control-%%h\n");
        lab.write("play.yaml", """
            - hosts: m1
              gather_facts: false
              tasks: [{shell: "cd; %s", register: made}]
            - hosts: followers
              gather_facts: false
              tasks: [{shell: "cd; echo {{ hostvars.m1.made.stdout }} >out/{{ inventory_hostname }}"}]
            """.formatted(MAKE));
        return () -> shell("ansible-playbook -i inventory play.yaml");
    }

    /** A provisioner returns nothing, so the followers read the token from the shared folder, which flatters it. */
    private Runnable terraform() {
        String resource = """
            resource "terraform_data" "%s" {
              for_each   = %s
              depends_on = [%s]
              provisioner "remote-exec" {
                inline = ["cd; %s"]
                connection {
                  host        = each.value
                  port        = %d
                  user        = "%s"
                  private_key = file("client_key")
                  agent       = false
                  script_path = "/tmp/muster-bench-%d-${each.key}.sh"
                }
              }
            }
            """;
        String user = System.getProperty("user.name");
        lab.write(
                "main.tf",
                resource.formatted("leader", Json.text(Map.of("m1", lab.address("m1"))), "", MAKE, port, user, port)
                        + resource.formatted(
                                "follower",
                                Json.text(followers.stream().collect(Collectors.toMap(node -> node, lab::address))),
                                "terraform_data.leader",
                                "cat token >out/${each.key}",
                                port,
                                user,
                                port));
        lab.env("CHECKPOINT_DISABLE", "1");
        lab.own(() -> Run.of("sh", "-c", "rm -f /tmp/muster-bench-" + port + "-*.sh"));
        shell("terraform init");
        return () -> shell("rm -f terraform.tfstate; terraform apply -auto-approve -parallelism=" + followers.size());
    }

    private void shell(String script) {
        lab.exec("", "sh", "-ec", script).ok();
    }
}
