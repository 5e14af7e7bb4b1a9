# etcd 3.4 to 3.7. Members are added one at a time as learners, then promoted.
#
# Needs etcd and etcdctl on each node. With the var tls false, whoever can reach a node can read and write it.
#
# `etcd-recipe NAME` calls the function of that name in lib/.
leader: server
roles:
  server:
    parallel: 1
    leave_timeout: 1m

vars:
  # Peers and clients use TLS, and need a certificate from the authority `etcd`. It cannot change once there are members.
  tls: true
  # Of each node's certificate. `muster up`, `muster serve` and `terraform apply` renew it before it runs out.
  tls_lifetime: 3650d
  etcd: etcd
  etcdctl: etcdctl
  # Each node keeps its data and settings in a folder of its name under this one.
  data_dir: /var/lib/muster-etcd
  client_port: 2379
  peer_port: 2380
  # How much history etcd keeps, such as 24h; 0 keeps all. With auto a new member keeps 1h, and others what they did.
  compaction: auto
  # systemd installs muster-etcd.service; process starts etcd in the background.
  start: systemd
  # The id of a cluster to adopt that has one listed member, under another name.
  adopt: ""
  # Form a cluster though a server has the data of another etcd.
  alongside: false
  # Go on with a version that the recipe does not know.
  any_version: false

fixed:
  tls:
    assumed: false
    advice: >-
      To change it, form a second cluster in another folder, and copy the keys over with `etcdctl make-mirror`.
      Or, if the data can go, run `muster down` with the old value, and then `muster up` with the new.
  data_dir: &replace {advice: "To change it for one node: `muster remove NODE`, set it for that node in the node list, and `muster up`."}
  client_port: *replace
  peer_port: *replace
  start: *replace

notes:
  - when: ${var.tls}
    text: |
      For a client:
        muster certificate etcd --name admin --to certs
        etcdctl --cacert certs/ca.pem --cert certs/cert.pem --key certs/key.pem --endpoints https://${node.address}:${var.client_port} member list

# A leader runs some of these steps for another node, and then goes by its own vars.
x-env: &env
  TLS: ${var.tls}
  ETCD: ${node.var.etcd}
  CTL: ${node.var.etcdctl}
  DAEMON: etcd
  DIR: ${node.var.data_dir}/${node.name}
  CONFIG: ${node.var.data_dir}/${node.name}/etcd.yaml
  CLIENT_PORT: ${node.var.client_port}
  PEER_PORT: ${node.var.peer_port}
  START: ${node.var.start}
  ANY_VERSION: ${node.var.any_version}
  COMPACTION: ${node.var.compaction}
  # Without this, 3.4 exits on arm64.
  ETCD_UNSUPPORTED_ARCH: arm64

setup:
  - name: check
    env: *env
    run: etcd-recipe require_installed
    retry: 5m
  - name: version
    env: *env
    run: etcd-recipe require_versions
  - name: address
    env: *env
    run: etcd-recipe require_own_address
  # These come after your own steps, which may mount a disk there.
  - name: folder
    last: true
    env: *env
    run: etcd-recipe make_folder
    retry: 1s
  - name: certificate
    last: true
    when: ${var.tls}
    certificate: ${var.data_dir}/${node.name}/tls
    authority: etcd
    # By this name the members tell a peer from a client.
    names: [127.0.0.1]
    lifetime: ${var.tls_lifetime}
  - &user
    name: user
    last: true
    env: *env
    run: etcd-recipe choose_user
    output: daemon_user
    public: true
    retry: 2s
  # In `setup` too, since `detect` may find data that can be started as it is.
  - &service
    name: service
    last: true
    service: muster-etcd
    command: ["${var.etcd}", --config-file, "${var.data_dir}/${node.name}/etcd.yaml"]
    user: ${node.daemon_user}
    # etcd reads its own certificate at each handshake, but its authorities only as it starts.
    watch: ["${var.data_dir}/${node.name}/etcd.yaml", "${var.data_dir}/${node.name}/tls/ca.pem"]
    writes: ["${var.data_dir}/${node.name}"]
    # It can hang at a stop while a peer is dead.
    unit: {TimeoutStopSec: 15}
    env:
      ETCD_UNSUPPORTED_ARCH: arm64
      MUSTER_SERVICE_MANAGER: ${var.start}
      MUSTER_SERVICE_DIR: ${var.data_dir}/${node.name}
    # The steps of `init` and `join` start it, and those of `leave` stop it.
    start: false
    # The unit is in use for another data_dir, which `detect` or `check` is about to name.
    unless: test ! -f "$MUSTER_SERVICE_DIR/etcd.yaml" && muster-service enabled muster-etcd

detect:
  - name: cluster
    env: &listed
      <<: *env
      SERVERS: ${role.server.addresses}
      LISTED: ${role.server.addresses}
      CLIENT_PORTS: ${role.server.var.client_port}
      PEER_PORTS: ${role.server.var.peer_port}
      ADOPT: ${var.adopt}
      ALONGSIDE: ${var.alongside}
    run: etcd-recipe detect
    retry: 30s

prepare:
  - name: settings
    env: *env
    run: etcd-recipe keep_settings
    retry: 2s
  - *user
  - *service

# How a cluster forms is in lib/join.sh.
init:
  - name: start
    env: *env
    unless: etcd-recipe has_founded
    run: etcd-recipe found

admit:
  - name: add learner
    env: &for-peer
      <<: *env
      ITS_CLIENT_PORT: ${var.client_port}
      ITS_PEER_PORT: ${var.peer_port}
    run: etcd-recipe admit
    output: cluster
    public: true
    retry: 2m

join:
  - name: start
    env: &join
      <<: *env
      CLUSTER: ${admit.cluster}
      VIA: ${via.address}
      VIA_PORT: ${via.var.client_port}
    unless: etcd-recipe has_joined
    run: etcd-recipe join
  - name: promote
    env: *join
    run: etcd-recipe promote
    retry: 2m

ready:
  - name: health
    env: *env
    run: etcd-recipe check 10

check:
  - name: health
    env: *listed
    run: etcd-recipe check_in_full

recover:
  # A member that an earlier release set up may be recovered before its first `prepare`.
  - {<<: *service, last: false, user: root, unless: muster-service defined muster-etcd}
  - name: cluster of one
    env: *listed
    run: etcd-recipe recover

members:
  - name: list
    env: *listed
    run: etcd-recipe list_members
    retry: 5s

drain:
  - name: hand over
    env: *for-peer
    run: etcd-recipe take_the_lead
    retry: 30s

leave:
  - name: remove
    env: *listed
    run: etcd-recipe leave
  # The mark is on disk, since after a power cut this is asked at the next boot.
  - name: still a voter
    env:
      DIR: ${var.data_dir}/${node.name}
    stay_if: '[ ! -e "$DIR/leaving" ]'

evict:
  - name: remove
    env: *for-peer
    run: etcd-recipe evict
    retry: 2m

test:
  env: *env
  stand_in: {start: process}
  change: {compaction: 2h}
