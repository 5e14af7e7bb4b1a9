# Consul 1.8 to 2.1: servers and clients, with a generated gossip key.
#
# Needs consul on each node, and between the nodes 8300/tcp and 8301/tcp+udp.
# With the var tls false it has no ACLs, and whoever can reach a server's port 8300 can read and write it.
cluster: consul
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
  # For nodes that join from now on. Above 1, servers put up with slower machines, and take that much longer to elect a leader.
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
  # Every step carries these functions, so a member needs nothing from the day that it was set up.
  LIB: !include sh/common.sh sh/disk.sh sh/daemon.sh sh/voter.sh sh/consul-acl.sh sh/consul.sh

setup:
  - name: check
    env: *env
    run: eval "$LIB"; prepare
    retry: 5m
  - name: version
    env: *env
    run: eval "$LIB"; require_version Consul 1.8 2.1 "$CONSUL" version
  - name: address
    env: *env
    run: eval "$LIB"; require_own_address
  # These come after your own steps, which may mount a disk there.
  - name: folder
    last: true
    env: *env
    run: eval "$LIB"; make_folder
  - name: certificate
    last: true
    when: ${var.tls}
    certificate: ${var.data_dir}/${node.name}/tls
    authority: consul
    # Only a certificate for server.DATACENTER.consul can act as a server.
    names: ["${node.role}.${var.datacenter}.consul", localhost, 127.0.0.1]
    lifetime: ${var.tls_lifetime}

detect:
  - name: cluster
    env: &listed
      <<: *env
      SERVERS: ${role.server.addresses}
      ADOPT: ${var.adopt}
      ALONGSIDE: ${var.alongside}
    run: eval "$LIB"; detect
    retry: 30s

init:
  - name: gossip key
    env: *env
    unless: eval "$LIB"; key_in_use
    run: '"$CONSUL" keygen'
    output: gossip_key
    retry: 10s
  # Made first and then given to the servers, since `consul acl bootstrap` answers only once.
  - name: management token
    when: ${var.tls}
    env: *env
    unless: eval "$LIB"; running && cat "$DIR/token"
    run: eval "$LIB"; new_secret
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
    unless: eval "$LIB"; has_started
    run: eval "$LIB"; start_afresh "$MUSTER_ADDRESS"

admit:
  - name: token
    when: ${var.tls}
    env: *env
    run: eval "$LIB"; grant "$MUSTER_PEER_NODE" "$MUSTER_PEER_ADDRESS"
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
    unless: eval "$LIB"; has_joined
    run: eval "$LIB"; start_afresh "$VIA,$MUSTER_LEADERS"

ready:
  - name: leader
    env: *env
    run: eval "$LIB"; ready

check:
  - name: leader
    env: *env
    run: eval "$LIB"; check 30; require_same_folder; require_same_datacenter

members:
  - name: list
    env: *env
    run: eval "$LIB"; list_members
    retry: 10s

configure:
  - name: certificate
    when: ${var.tls}
    env: *env
    run: eval "$LIB"; load_certificate
    retry: 30s

recover:
  - name: cluster of one
    env: *start
    run: eval "$LIB"; recover

leave:
  - name: leave
    env: *listed
    run: eval "$LIB"; leave
  # The mark is on disk, since after a power cut this is asked at the next boot.
  - name: still a voter
    env:
      DIR: ${var.data_dir}/${node.name}
    stay_if: '[ ! -e "$DIR/left" ]'

evict:
  - &force-leave
    name: force-leave
    env: *env
    run: eval "$LIB"; evict
    retry: 2m
  - &revoke
    name: revoke token
    when: ${var.tls}
    env: *env
    run: eval "$LIB"; revoke "$MUSTER_PEER_NODE" "$MUSTER_PEER_ADDRESS"
    retry: 2m

roles:
  # No `parallel`: there is no leader, and so nobody is ready, until the servers have met. They still change one at a time.
  server:
    leave_needs: [muster-consul.service]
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
        run: eval "$LIB"; evict_voter
        retry: 2m
      - *revoke
  client:
    leave_needs: [muster-consul.service]
