# etcd 3.4 or later. Members are added one at a time as learners, then promoted.
#
# Needs etcd and etcdctl on each node. Traffic is plain HTTP on the node's address: keep it on a private
# network, or copy this recipe and add etcd's TLS settings.
cluster: etcd
leader: server
roles:
  server:
    parallel: 1
    leave_needs: [muster-etcd.service]
    leave_timeout: 1m

vars:
  etcd: etcd
  etcdctl: etcdctl
  # Each node keeps its data and settings in a folder of its name under this one.
  data_dir: /var/lib/muster-etcd
  client_port: 2379
  peer_port: 2380
  # systemd installs muster-etcd.service; process starts etcd in the background.
  start: systemd
  # The id of a cluster to adopt that has one listed member, under another name.
  adopt: ""

x-env: &env
  ETCD: ${var.etcd}
  CTL: ${var.etcdctl}
  DAEMON: etcd
  DIR: ${var.data_dir}/${node.name}
  CONFIG: ${var.data_dir}/${node.name}/etcd.yaml
  CLIENT_PORT: ${var.client_port}
  PEER_PORT: ${var.peer_port}
  START: ${var.start}
  # Every step carries these functions, so a member needs nothing from the day that it was set up.
  LIB: !include sh/common.sh sh/daemon.sh sh/voter.sh sh/etcd.sh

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
  - name: start
    env: *env
    unless: eval "$LIB"; running && has_quorum
    run: eval "$LIB"; found

admit:
  - name: add learner
    env: *env
    run: eval "$LIB"; admit
    output: cluster
    public: true
    retry: 2m

join:
  - name: start
    env: &join
      <<: *env
      CLUSTER: ${admit.cluster}
      VIA: ${via.address}
    unless: eval "$LIB"; running && has_joined
    run: eval "$LIB"; join
  - name: promote
    env: *join
    run: eval "$LIB"; promote
    retry: 2m

ready:
  - name: health
    env: *env
    run: eval "$LIB"; check 10

check:
  - name: health
    env: *env
    run: eval "$LIB"; check 15

recover:
  - name: cluster of one
    env: *env
    run: eval "$LIB"; recover

leads:
  - name: leader
    env: *env
    run: eval "$LIB"; leads

drain:
  - name: hand over
    env: *env
    run: eval "$LIB"; take_the_lead
    retry: 30s

leave:
  - name: remove
    env: *listed
    run: eval "$LIB"; leave
  # The mark is on disk, since after a power cut this is asked at the next boot.
  - name: still a voter
    env:
      DIR: ${var.data_dir}/${node.name}
    stay_if: '[ ! -e "$DIR/leaving" ]'

evict:
  - name: remove
    env: *env
    run: eval "$LIB"; evict
    retry: 2m
