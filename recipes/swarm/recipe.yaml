# Docker Swarm: managers that join one at a time, and workers.
#
# Needs Docker 20.10 to 29 on each node, and between the nodes 2377/tcp, 7946/tcp+udp and 4789/udp.
#
# `swarm-recipe NAME` calls the function of that name in lib/.
leader: manager

vars:
  # Swarm has mutual TLS of its own. With this, the join tokens that a node may have seen are changed when it is evicted.
  tls: true
  port: 2377
  # How long a node's tasks may take to stop before it leaves.
  drain_seconds: 300
  # Go on with a version that the recipe does not know.
  any_version: false

fixed:
  port: {advice: "To change it for one node: `muster remove NODE`, set it for that node in the node list, and `muster up`."}

notes:
  - when: ${var.tls}
    text: |
      For a client:
        muster exec --node ${node.name} -- docker node ls

# A leader runs some of these steps for another node, and then goes by its own vars.
x-env: &env
  PORT: ${node.var.port}
  ANY_VERSION: ${node.var.any_version}

roles:
  manager:
    parallel: 1
    leave_needs: [docker.service]
    leave_timeout: 90s
    check:
      - &active
        name: active
        env: *env
        run: swarm-recipe check_in_full
        timeout: 2m
    leave:
      - name: demote
        env: &ours
          <<: *env
          SWARM: ${init.swarm}
        run: swarm-recipe leave_as_manager
      # The mark is on disk, since after a power cut this is asked at the next boot.
      - name: still a voter
        stay_if: '[ ! -e /var/lib/muster-swarm-demoted ]'
  worker:
    leave_needs: [docker.service]

setup:
  - name: docker
    env: *env
    run: swarm-recipe require_installed
    retry: 10m
  - name: version
    env: *env
    run: swarm-recipe require_version Docker 20.10 29 docker version --format '{{.Server.Version}}'
  - name: address
    env: *env
    run: swarm-recipe require_ip
  # This comes after your own steps, which may mount a disk for Docker.
  - name: disk
    last: true
    env: *env
    run: swarm-recipe take_disk
    retry: 1s

detect:
  - name: swarm
    env: *env
    run: swarm-recipe detect
    retry: 1m

prepare:
  - name: unit
    run: swarm-recipe keep_unit
    retry: 30s

# How a swarm forms is in lib/join.sh.
init:
  - name: init
    env: *env
    unless: docker node inspect self --format '{{.ID}}'
    run: swarm-recipe found
    output: id
    public: true
  - name: cluster id
    unless: &id docker info --format '{{.Swarm.Cluster.ID}}'
    run: *id
    output: swarm
    public: true
    retry: 1m

admit:
  - name: token
    env: *env
    run: swarm-recipe admit
    output: token
    retry: 2m

join:
  - name: clear
    env:
      <<: *ours
      VIA_ID: ${via.id}
    run: swarm-recipe clear
    retry: 30s
  - name: join
    env:
      <<: *env
      TOKEN: ${admit.token}
      VIA: ${via.address}
      VIA_PORT: ${via.var.port}
    unless: swarm-recipe joined_id
    run: swarm-recipe join
    output: id
    public: true
    retry: 2m

ready:
  - name: active
    env: *env
    run: swarm-recipe ready

check:
  - *active
  - name: seen
    where: leader
    env:
      <<: *env
      ID: ${peer.id}
    run: swarm-recipe vouch

members:
  - name: list
    env: *env
    run: swarm-recipe list_members
    retry: 10s

recover:
  - name: swarm of one
    env:
      <<: *env
      LISTED: ${role.manager.addresses}
      PORTS: ${role.manager.var.port}
    run: swarm-recipe recover

drain:
  - name: tasks
    env:
      <<: *env
      ID: ${peer.id}
      PATIENCE: ${var.drain_seconds}
    run: swarm-recipe drain
    retry: 30s
    timeout: 24h

leave:
  - name: leave
    env: *ours
    run: swarm-recipe leave_as_worker

evict:
  - name: remove
    env:
      ID: ${peer.id}
    run: swarm-recipe evict
    retry: 2m
  - name: earlier entries
    env: *env
    run: swarm-recipe drop_ghosts
    retry: 2m
  - name: join tokens
    when: ${var.tls}
    run: |
      docker swarm join-token --rotate --quiet worker >/dev/null
      [ "$MUSTER_PEER_ROLE" != manager ] || docker swarm join-token --rotate --quiet manager >/dev/null
    retry: 2m

test:
  # It takes over the one Docker of its machine.
  stand_in: false
