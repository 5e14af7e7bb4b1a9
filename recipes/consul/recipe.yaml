# Consul 1.8 to 2.1: servers and clients, with a generated gossip key.
#
# Needs consul on each node, and between the nodes 8300/tcp and 8301/tcp+udp.
# With the var tls false it has no ACLs, and whoever can reach a server's port 8300 can read and write it.
#
# `consul-recipe NAME` calls the function of that name in lib/.
leader: server

vars:
  # RPC and the API use TLS, and need a certificate from the authority `consul`; and ACLs deny by default. The API
  # moves to port 8501, on the node's own address too. It cannot change once there are members.
  tls: true
  # Of each node's certificate. `muster up`, `muster serve` and `terraform apply` renew it before it runs out.
  tls_lifetime: 3650d
  consul: consul
  datacenter: dc1
  # Each node keeps its data and settings in a folder of its name under this one.
  data_dir: /var/lib/muster-consul
  # Where the HTTP API and DNS listen: an address, or `node` for the node's own.
  client_addr: 127.0.0.1
  # Above 1, servers put up with slower machines, and take that much longer to elect a leader.
  raft_multiplier: 1
  # systemd installs muster-consul.service; process starts consul in the background.
  start: systemd
  # Consul's name for a lone server to adopt, if that is not the listed name.
  adopt: ""
  # Form a cluster though a server has the data of another Consul.
  alongside: false
  # Go on with a version that the recipe does not know.
  any_version: false

fixed:
  tls:
    assumed: false
    advice: >-
      To change it, form a second cluster in another folder, and copy the keys over with `consul kv export` and `consul kv import`.
      Or, if the data can go, run `muster down` with the old value, and then `muster up` with the new.
  datacenter: {advice: "Consul cannot rename a datacenter."}
  data_dir: &replace {advice: "To change it for one node: `muster remove NODE`, set it for that node in the node list, and `muster up`."}
  client_addr: *replace
  start: *replace

notes:
  - when: ${var.tls}
    text: |
      For a client:
        muster certificate consul --name admin --to certs
        export CONSUL_CACERT="$PWD/certs/ca.pem" CONSUL_CLIENT_CERT="$PWD/certs/cert.pem" CONSUL_CLIENT_KEY="$PWD/certs/key.pem"
        export CONSUL_HTTP_ADDR=https://${node.address}:8501 CONSUL_HTTP_TOKEN="$(muster output init.management_token --show-secrets)"
        consul members

# A leader runs some of these steps for another node, and then goes by its own vars.
x-env: &env
  TLS: ${var.tls}
  CONSUL: ${node.var.consul}
  DATACENTER: ${node.var.datacenter}
  DAEMON: consul
  DIR: ${node.var.data_dir}/${node.name}
  CONFIG: ${node.var.data_dir}/${node.name}/consul.json
  CLIENT: ${node.var.client_addr}
  MULTIPLIER: ${node.var.raft_multiplier}
  START: ${node.var.start}
  ANY_VERSION: ${node.var.any_version}

setup:
  - name: check
    env: *env
    run: consul-recipe require_installed
    retry: 5m
  - name: version
    env: *env
    run: consul-recipe require_version Consul 1.8 2.1 "$CONSUL" version
  - name: address
    env: *env
    run: consul-recipe require_own_address
  # These come after your own steps, which may mount a disk there.
  - name: folder
    last: true
    env: *env
    run: consul-recipe make_folder
    retry: 1s
  - name: certificate
    last: true
    when: ${var.tls}
    certificate: ${var.data_dir}/${node.name}/tls
    authority: consul
    # Only a certificate for server.DATACENTER.consul can act as a server.
    names: ["${node.role}.${var.datacenter}.consul", localhost, 127.0.0.1]
    lifetime: ${var.tls_lifetime}
  - &user
    name: user
    last: true
    env: *env
    run: consul-recipe choose_user
    output: daemon_user
    public: true
    retry: 2s
  # In `setup` too, since `detect` may find data that can be started as it is.
  - &service
    name: service
    last: true
    service: muster-consul
    command: ["${var.consul}", agent, -config-file, "${var.data_dir}/${node.name}/consul.json"]
    user: ${node.daemon_user}
    watch: ["${var.data_dir}/${node.name}/consul.json"]
    writes: ["${var.data_dir}/${node.name}"]
    unit: {TimeoutStopSec: 15}
    env:
      MUSTER_SERVICE_MANAGER: ${var.start}
      MUSTER_SERVICE_DIR: ${var.data_dir}/${node.name}
    # The steps of `init` and `join` start it, and those of `leave` stop it.
    start: false
    # The unit is in use for another data_dir, which `detect` or `check` is about to name.
    unless: test ! -f "$MUSTER_SERVICE_DIR/consul.json" && muster-service enabled muster-consul

detect:
  - name: cluster
    env: &listed
      <<: *env
      SERVERS: ${role.server.addresses}
      ADOPT: ${var.adopt}
      ALONGSIDE: ${var.alongside}
    run: consul-recipe detect
    retry: 30s

prepare:
  - name: settings
    env: *env
    run: consul-recipe keep_settings
    retry: 2s
  - *user
  - *service

# How a cluster forms is in lib/join.sh.
init:
  - name: gossip key
    env: *env
    unless: consul-recipe key_in_use
    run: '"$CONSUL" keygen'
    output: gossip_key
    retry: 10s
  # Made first and then given to the servers, since `consul acl bootstrap` answers only once.
  - name: management token
    when: ${var.tls}
    env: *env
    unless: consul-recipe token_in_use
    run: consul-recipe new_secret
    output: management_token
    retry: 10s
  - &management
    name: token
    when: ${var.tls}
    file: ${var.data_dir}/${node.name}/token
    content: ${init.management_token}
  - name: start
    env: &start
      <<: *env
      KEY: ${init.gossip_key}
      COUNT: ${role.server.count}
    unless: consul-recipe has_started
    run: consul-recipe start_afresh "$MUSTER_ADDRESS"

admit:
  - name: token
    when: ${var.tls}
    env: *env
    run: consul-recipe grant "$MUSTER_PEER_NODE" "$MUSTER_PEER_ADDRESS"
    output: token
    retry: 5m

join:
  - name: token
    when: ${var.tls}
    file: ${var.data_dir}/${node.name}/token
    content: ${admit.token}
  - &join
    name: start
    env:
      <<: *start
      VIA: ${via.address}
    unless: consul-recipe has_joined
    run: consul-recipe start_afresh "$VIA,$MUSTER_LEADERS"

ready:
  - name: leader
    env: *env
    run: consul-recipe ready

check:
  - name: leader
    env: *env
    run: consul-recipe check_in_full

members:
  - name: list
    env: *env
    run: consul-recipe list_members
    retry: 10s

configure:
  - name: certificate
    when: ${var.tls}
    env: *env
    run: consul-recipe load_certificate
    retry: 30s

recover:
  # A member that an earlier release set up may be recovered before its first `prepare`.
  - {<<: *service, last: false, user: root, unless: muster-service defined muster-consul}
  - name: cluster of one
    env: *start
    run: consul-recipe recover

leave:
  - name: leave
    env: *listed
    run: consul-recipe leave
  # The mark is on disk, since after a power cut this is asked at the next boot.
  - name: still a voter
    env:
      DIR: ${var.data_dir}/${node.name}
    stay_if: '[ ! -e "$DIR/left" ]'

evict:
  - &force-leave
    name: force-leave
    env: *env
    run: consul-recipe evict
    retry: 2m
  - &revoke
    name: revoke token
    when: ${var.tls}
    env: *env
    run: consul-recipe revoke "$MUSTER_PEER_NODE" "$MUSTER_PEER_ADDRESS"
    retry: 2m

roles:
  # No `parallel`: there is no leader, and so nobody is ready, until the servers have met. They still change one at a time.
  server:
    leave_timeout: 1m
    # Until they have met, none could grant a token. So each has the management token, and makes its own later.
    admit: []
    join:
      - *management
      - *join
    evict:
      - *force-leave
      - name: remove peer
        env: *env
        run: consul-recipe evict_voter
        retry: 2m
      - *revoke
  client: {}

test:
  env: *env
  stand_in: {start: process, client_addr: node}
  change: {raft_multiplier: 2}
