package muster.bench;

import java.util.List;
import java.util.stream.Collectors;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Run;
import muster.protocol.util.Json;

/** Other tools, set up to be quick: every node at once, and shared connections where they have them. Each run connects afresh. */
record Peers(Nodes nodes) {
    private static final String SHARING = "-F ssh_config -o ControlMaster=auto -o ControlPersist=5s";

    /** For a shell: runs the commands, with {@code $node} and {@code $address} set, for each of these nodes at once. */
    String forEach(List<String> names, String commands) {
        return "rm -f control-*; "
                + names.stream()
                        .map(node -> "(node=" + node + " address=" + nodes.address(node) + "; " + commands + ") & ")
                        .collect(Collectors.joining())
                + "wait";
    }

    static String sharedSsh() {
        return "ssh -n " + SHARING + " -o ControlPath=control-%h $address";
    }

    /** The inventory has m1, and the group {@code workers}. */
    Runnable ansible(String playbook) {
        Lab lab = nodes.lab;
        lab.write(
                "inventory",
                nodes.all.stream()
                        .map(node -> node + " ansible_host=" + nodes.address(node)
                                + (node.equals("m1") ? "\n[workers]\n" : "\n"))
                        .collect(Collectors.joining()));
        lab.write(
                "ansible.cfg",
                "[defaults]\nforks=" + nodes.all.size()
                        + "\ninterpreter_python=/usr/bin/python3\nhost_key_checking=False\nlocal_tmp=ansible-tmp\ngathering=explicit\n"
                        + "[ssh_connection]\npipelining=True\nssh_args=" + SHARING + "\ncontrol_path=control-%%h\n");
        lab.write("play.yaml", playbook);
        return () -> nodes.shell("rm -f control-*; ansible-playbook -i inventory play.yaml >ansible.log");
    }

    /** @param provisioners the commands of each */
    String resource(String name, List<String> names, String dependsOn, List<List<String>> provisioners) {
        return """
            resource "terraform_data" "%s" {
              for_each   = %s
              depends_on = [%s]
              connection {
                host        = each.value
                port        = %d
                user        = "%s"
                private_key = file("../client_key")
                agent       = false
                script_path = "/tmp/muster-bench-%4$d-${each.key}.sh"
              }
            %s}
            """.formatted(
                name,
                Json.text(names.stream().collect(Collectors.toMap(node -> node, nodes::address))),
                dependsOn,
                nodes.sshPort,
                System.getProperty("user.name"),
                provisioners.stream()
                        .map(commands -> "  provisioner \"remote-exec\" { inline = " + Json.text(commands) + " }\n")
                        .collect(Collectors.joining()));
    }

    Runnable terraform(String folder, String resources) {
        nodes.lab.write(folder + "/main.tf", resources);
        nodes.lab.env("CHECKPOINT_DISABLE", "1");
        nodes.lab.own(() -> Run.of("sh", "-c", "rm -f /tmp/muster-bench-" + nodes.sshPort + "-*.sh"));
        nodes.shell("cd " + folder + "; terraform init");
        return () -> nodes.shell("cd " + folder
                + "; rm -f terraform.tfstate; terraform apply -auto-approve -parallelism=" + nodes.all.size());
    }
}
