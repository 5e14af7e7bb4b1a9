# Docker Swarm: managers that join one at a time, and workers.
#
# Needs Docker on each node, IP addresses in the node list, and between the nodes 2377/tcp, 7946/tcp+udp
# and 4789/udp.
cluster: swarm
leader: manager
roles:
  manager:
    parallel: 1
    leave_needs: [docker.service]
    leave:
      # Docker refuses this for the last manager, and where it would cost the quorum.
      - name: demote
        run: |
          rm -f /var/lib/muster-swarm-demoted
          managers=$(docker node ls -q --filter role=manager)
          [ "$(echo "$managers" | wc -l)" -gt 1 ] || exit 0
          docker node demote "$(docker info --format '{{.Swarm.NodeID}}')"
          touch /var/lib/muster-swarm-demoted
        retry: 5s
      # The mark is on disk, since after a power cut this is asked at the next boot.
      - name: last voter
        stay_if: '[ ! -e /var/lib/muster-swarm-demoted ]'
      # Refused until the demotion has taken effect. --force would leave a dead voter behind.
      - name: leave
        run: '[ ! -e /var/lib/muster-swarm-demoted ] || { docker swarm leave && rm /var/lib/muster-swarm-demoted; }'
        retry: 20s
  worker:
    leave_needs: [docker.service]

vars:
  port: 2377

setup:
  - name: docker
    run: docker info >/dev/null
    retry: 10m

init:
  - name: init
    env:
      PORT: ${var.port}
    unless: docker node inspect self --format '{{.ID}}'
    run: |
      docker swarm init --advertise-addr "$MUSTER_ADDRESS" --listen-addr "[::]:$PORT" >/dev/null
      docker info --format '{{.Swarm.NodeID}}'
    output: id
    public: true
  - name: cluster id
    run: docker info --format '{{.Swarm.Cluster.ID}}'
    output: swarm
    public: true
    retry: 1m

admit:
  - name: token
    run: if [ "$MUSTER_PEER_ROLE" = manager ]; then docker swarm join-token -q manager; else docker swarm join-token -q worker; fi
    output: token
    retry: 2m

join:
  # A worker holds no cluster data, so what is left of an earlier membership can go. A manager's is never touched.
  - name: clear
    env:
      SWARM: ${init.swarm}
    run: |
      state=$(docker info --format '{{.Swarm.LocalNodeState}} {{.Swarm.ControlAvailable}} {{with .Swarm.Cluster}}{{.ID}}{{end}}')
      case $state in
        inactive* | "active true $SWARM") ;;
        *) docker swarm leave || { echo "this node holds a swarm's data; if it can go, run: docker swarm leave --force" >&2; exit 1; } ;;
      esac
    retry: 30s
  # A join that times out goes on in the background, which the check sees.
  - name: join
    env:
      TOKEN: ${admit.token}
      VIA: ${via.address}
      PORT: ${var.port}
    unless: docker info --format '{{if eq .Swarm.LocalNodeState "active"}}{{.Swarm.NodeID}}{{end}}' | grep .
    run: |
      case $VIA in *:*) VIA="[$VIA]" ;; esac
      docker swarm join --token "$TOKEN" --advertise-addr "$MUSTER_ADDRESS" --listen-addr "[::]:$PORT" "$VIA:$PORT" >&2
      docker info --format '{{.Swarm.NodeID}}'
    output: id
    public: true
    retry: 2m

ready:
  - name: active
    run: |
      [ "$(docker info --format '{{.Swarm.LocalNodeState}}')" = active ]
      [ "$MUSTER_ROLE" != manager ] || [ "$(docker node inspect self --format '{{.ManagerStatus.Reachability}}')" = reachable ]

leave:
  - name: leave
    run: '[ "$(docker info --format "{{.Swarm.LocalNodeState}}")" = inactive ] || docker swarm leave'

evict:
  - name: remove
    env:
      ID: ${peer.id}
    run: |
      # The id is the node's own word, so it must be one whole id, and a worker's must not be a manager's.
      case $ID in *[!0-9a-z]*) echo "what $MUSTER_PEER_NODE gave as its id is not a Swarm id" >&2; exit 1 ;; esac
      nodes=$(docker node ls -q)
      echo "$nodes" | grep -qxF "$ID" || exit 0
      if [ "$(docker node inspect "$ID" --format '{{.Spec.Role}}')" != worker ]; then
        [ "$MUSTER_PEER_ROLE" = manager ] ||
          { echo "$MUSTER_PEER_NODE gave a manager's id as its own; if that is right, run: docker node demote $ID" >&2; exit 1; }
        docker node demote "$ID"
      fi
      docker node rm --force "$ID" >/dev/null
    retry: 2m
