# Consul: servers and clients, with a generated gossip key.
#
# Needs consul on each node, and between the nodes 8300/tcp and 8301/tcp+udp.
# TLS and ACLs are off: keep it on a private network, or copy this recipe and add them.
cluster: consul
leader: server

vars:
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

x-env: &env
  CONSUL: ${var.consul}
  DATACENTER: ${var.datacenter}
  DAEMON: consul
  DIR: ${var.data_dir}/${node.name}
  CONFIG: ${var.data_dir}/${node.name}/consul.json
  CLIENT: ${var.client_addr}
  MULTIPLIER: ${var.raft_multiplier}
  START: ${var.start}
  # Every step carries these functions, so a member needs nothing from the day that it was set up.
  LIB: !include sh/common.sh sh/daemon.sh sh/voter.sh sh/consul.sh

roles:
  # No `parallel`: there is no leader, and so nobody is ready, until the servers have met.
  server:
    leave_needs: [muster-consul.service]
    leave_timeout: 1m
    leads:
      - name: leader
        env: *env
        run: eval "$LIB"; leads
    evict:
      - &force-leave
        name: force-leave
        env: *env
        run: eval "$LIB"; evict
        retry: 2m
      - name: remove peer
        env: *env
        run: eval "$LIB"; evict_voter
        retry: 2m
  client:
    leave_needs: [muster-consul.service]

setup:
  - name: check
    env: *env
    run: eval "$LIB"; prepare
    retry: 5m
  - name: address
    env: *env
    run: eval "$LIB"; require_own_address

detect:
  - name: cluster
    env: &listed
      <<: *env
      SERVERS: ${role.server.addresses}
      ADOPT: ${var.adopt}
    run: eval "$LIB"; detect
    retry: 30s

init:
  - name: gossip key
    env: *env
    unless: eval "$LIB"; key_in_use
    run: '"$CONSUL" keygen'
    output: gossip_key
    retry: 10s
  - name: start
    env: &start
      <<: *env
      KEY: ${init.gossip_key}
      COUNT: ${role.server.count}
    unless: eval "$LIB"; has_started
    run: eval "$LIB"; start_afresh "$MUSTER_ADDRESS"

join:
  - name: start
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
    run: eval "$LIB"; check 30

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
  - *force-leave
