roles:
  server: {parallel: 1, leave_timeout: 90s}
vars:
  data_dir: /var/lib/muster-zookeeper
  client_port: 2181
  peer_ports: "2888:3888"
  java_options: -Xmx1g
  max_client_connections: 60
fixed:
  data_dir: "To change it for one node: `muster remove NODE`, set it for that node, and `muster up`."
  client_port: &ports Form a second ensemble, and copy the data over.
  peer_ports: *ports
env: {DIR: "${node.var.data_dir}", PORT: "${node.var.client_port}", PEER_PORTS: "${node.var.peer_ports}"}

setup:
  - {name: installed, run: test -e /usr/share/java/zookeeper.jar && command -v java && /usr/bin/python3 -c 'import kazoo', retry: 5m}
detect:
  - {name: cluster id, run: zk-node detect}
prepare:
  - {name: settings, file: "${var.data_dir}/settings.cfg", template: templates/settings.cfg, mode: "0644"}
  - name: daemon
    service: muster-zookeeper
    # ZooKeeper rewrites zoo.cfg at each change of members, so the watched settings are kept apart and merged in at each start.
    command: |
      set -e
      { cat ../settings.cfg; grep -E '^(server\.|dynamicConfigFile=|DigestAuth)' zoo.cfg; } >zoo.new
      sync zoo.new
      mv zoo.new zoo.cfg
      exec java -XX:+ExitOnOutOfMemoryError $JAVA_OPTIONS org.apache.zookeeper.server.quorum.QuorumPeerMain "$PWD/zoo.cfg"
    env: {JAVA_OPTIONS: "${var.java_options}", CLASSPATH: "/usr/share/java/zookeeper.jar:/usr/share/java/slf4j-simple.jar"}
    user: zookeeper
    dir: ${var.data_dir}/data
    writes: ["${var.data_dir}/data"]
    watch: ["${var.data_dir}/settings.cfg", /usr/share/java/zookeeper.jar]
    unit: {SuccessExitStatus: 143, LimitNOFILE: 65536}
    start: false
init:
  - {name: start alone, unless: zk check, run: zk-node init}
  - &vote {name: vote, run: zk vote, retry: 5m}
admit:
  - {name: secret, run: cat "$DIR/secret", output: secret, retry: 10s}
join:
  - {name: follow, run: zk-node join, env: {SECRET: "${admit.secret}", VIA: "${via.address}"}, retry: 1m}
  - *vote
ready:
  - {name: quorum, run: zk check}
check:
  - {name: quorum, run: zk check, retry: 10s}
members:
  - {name: list, run: zk members, retry: 10s}
leave:
  - {name: step down, run: zk-node leave}
  - {name: still a voter, stay_if: test ! -e "$DIR/leaving"}
evict:
  - {name: remove, run: zk remove "$MUSTER_PEER_ADDRESS", retry: 1m}
recover:
  - {name: ensemble of one, run: zk-node recover, retry: 1s}
  - *vote
test:
  stand_in: {java_options: -Xmx64m -XX:TieredStopAtLevel=1 -XX:+UseSerialGC}
  change: {max_client_connections: 100}
