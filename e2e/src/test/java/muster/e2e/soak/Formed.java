package muster.e2e.soak;

/** A formed system, as its own tools show it on a host. */
enum Formed {
    ETCD(
            "server",
            null,
            "muster-etcd",
            "etcdctl --command-timeout 2s --endpoints $ADDRESS:2379 put soak/$KEY 1",
            "etcdctl --command-timeout 3s --endpoints $ADDRESS:2379 get --prefix --keys-only soak/",
            """
 ctl() { etcdctl --command-timeout 3s --endpoints $ADDRESS:2379 "$@"; }
 ctl endpoint health >/dev/null
 ctl member list | awk -F ', ' '{ print $3, ($2 == "started" && $6 == "false" ? "server" : "learner") }'
 """),
    CONSUL(
            "server",
            "client",
            "muster-consul",
            "timeout 3 consul kv put soak/$KEY 1",
            "timeout 10 consul kv get -keys soak/",
            """
 # Other servers may hear of a client half a minute after the leader.
 consul info | grep -q 'leader = true'
 peers=$(timeout 3 consul operator raft list-peers)
 # A successor that joined beside its namesake has its address in its name.
 { echo "$peers" | awk 'NR > 1 { print $1, ($5 == "true" ? "server" : "learner") }'
   consul members | awk '$4 == "client" && $3 != "left" { print $1, ($3 == "alive" ? "client" : "dead") }'
 } | sed -E 's/(-[0-9]+){4} / /'
 """),
    SWARM(
            "manager",
            "worker",
            "docker.socket docker",
            "echo 1 | timeout 3 docker config create $KEY -",
            "timeout 10 docker config ls --format '{{.Name}}'",
            """
 nodes=$(timeout 3 docker node ls -q)
 timeout 3 docker node inspect $nodes --format \\
   '{{.Description.Hostname}} {{if ne .Status.State "ready"}}dead{{else if .ManagerStatus}}{{.Spec.Role}}{{else}}worker{{end}}'
 """),
    RABBITMQ(
            "server",
            null,
            "rabbitmq-server",
            withQueue(5, "channel.confirm_delivery(); channel.basic_publish('', 'soak', '$KEY', mandatory=True)"),
            withQueue(
                    120,
                    "[print(body.decode()) for _, _, body in iter(lambda: channel.basic_get('soak'), (None, None, None))]"),
            """
 timeout 20 rabbitmqctl -q eval '
   All = try rabbit_nodes:list_members() catch _:_ -> rabbit_mnesia:cluster_nodes(all) end,
   Up = [N || N <- All, rpc:call(N, rabbit, is_running, [], 2000) == true],
   true = 2 * length(Up) > length(All),
   [io:format("~s server~n", [element(2, rpc:call(N, inet, gethostname, []))]) || N <- Up],
   [io:format("~s dead~n", [N]) || N <- All -- Up], ok.' | grep -E ' (server|dead)$'
 """);

    final String voter;
    /** Absent if it has voters alone. */
    final String follower;

    final String units;
    final String write;
    final String keys;
    /** Prints "NAME ROLE" for each member, and fails without a quorum. */
    final String members;

    Formed(String voter, String follower, String units, String write, String keys, String members) {
        this.voter = voter;
        this.follower = follower;
        this.units = units;
        this.write = write;
        this.keys = keys;
        this.members = members;
    }

    boolean recovers() {
        return this != RABBITMQ;
    }

    /** A real client of a quorum queue. What it reads and does not acknowledge goes back. */
    private static String withQueue(int seconds, String python) {
        return """
        timeout %d python3 -c "import os, pika
        connection = pika.BlockingConnection(pika.URLParameters(os.getenv('AMQP_URL', 'amqp://localhost'))); channel = connection.channel()
        channel.queue_declare('soak', passive='$KEY' != 'k0', durable=True, arguments={'x-queue-type': 'quorum', 'x-delivery-limit': 1000000})
        %s
        connection.close()"
        """.formatted(seconds, python);
    }

    /** Prints the address of each member, and fails without a quorum. */
    String addresses() {
        return switch (this) {
            case ETCD -> """
        etcdctl --endpoints $ADDRESS:2379 endpoint health >/dev/null
        etcdctl --endpoints $ADDRESS:2379 member list | awk -F ', ' '$6 == "false" { split($4, url, "[/:]+"); print url[2] }'
        """;
            case CONSUL -> """
        consul info | grep -q 'leader = true'
        consul operator raft list-peers | awk '$5 == "true" { sub(/:.*/, "", $3); print $3 }'
        consul members | awk '$4 == "client" && $3 != "left" { sub(/:.*/, "", $2); print $2 }'
        """;
            case SWARM -> """
        nodes=$(timeout 5 docker node ls -q)
        docker node inspect $nodes --format '{{if .ManagerStatus}}{{.ManagerStatus.Addr}}{{else}}{{.Status.Addr}}{{end}}' | cut -d : -f 1
        """;
            case RABBITMQ -> throw new IllegalArgumentException("its life under Terraform is not scripted");
        };
    }
}
