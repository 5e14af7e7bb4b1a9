# shellcheck shell=sh
# shellcheck disable=SC2034,SC2153,SC2154 # The other files use and set these.
# --- How to ask Docker

LEAVING=/var/lib/muster-swarm-demoted
COPIES=/var/lib/muster-swarm
MARK=muster.stopping
JOINING=/var/lib/muster-swarm-joining
RECOVERING=/run/muster-swarm-recovering
HOLD=/run/systemd/system/docker.service.d/muster-joining.conf

# Without a leader, Docker takes 20 s to say so.
dk() { timeout "${WAIT:-5}" docker "$@"; }

# Sets state, ME, is_manager and the folder of the swarm's files. Some versions exit 0 with the daemon down.
look() {
  info=$(WAIT=30 dk info --format '{{.Swarm.LocalNodeState}}|{{.Swarm.NodeID}}|{{.Swarm.ControlAvailable}}|{{.DockerRootDir}}') || return
  IFS='|' read -r state ME is_manager root <<EOF
$info
EOF
  [ -n "$state" ]
}
require_docker() { look 2>/dev/null || fail "Docker is not running. To start it: muster exec --node $MUSTER_NODE -- systemctl start docker"; }
swarm_error() { WAIT=30 dk info --format '{{.Swarm.Error}}'; }
own() { dk node inspect self --format "$1"; }

# Only the node's certificate tells a worker, or a manager with no quorum: it is the first id there.
swarm_in() { sed '/^-/d' "$1/certificates/swarm-node.crt" 2>/dev/null | base64 -d 2>/dev/null | grep -aoE '[0-9a-z]{25}' | head -n 1; }
swarm_id() { swarm_in "$root/swarm"; }
has_data() { [ -d "$root/swarm/raft/wal-v3-encrypted" ]; }
copy_to() { mkdir -p "$COPIES" && chmod 700 "$COPIES" && rm -rf "$1" && cp -a "$root/swarm" "$1"; }
addresses() { ADVERTISE=$(ip_of "$MUSTER_ADDRESS") LISTEN="[::]:$PORT"; }

advertised_in() { host_of "$(sed -n 's/.*"AdvertiseAddr":"\([^"]*\)".*/\1/p' "$1/docker-state.json" 2>/dev/null)"; }

# On a copy of a member's disk, Docker goes on under that member's id and address.
is_originals() { [ -n "${MUSTER_COPY:-}" ] && [ "$state" != inactive ] && ! is_own "$(advertised_in "$root/swarm" | grep . || echo none)"; }

host_of() { echo "$1" | sed 's/:[0-9]*$//; s/[][]//g'; }
is_own() { [ "$1" = "$(ip_of "$MUSTER_ADDRESS")" ] || has_ip "$1"; }

require_installed() {
  require_disks docker
  docker version >/dev/null
}

# A package starts Docker at once, and so before a disk is mounted for it.
take_disk() {
  patiently 60 look || require_docker
  require_listed_disks "$root/swarm"
  if is_under_mount docker "$root"; then
    [ "$state" = inactive ] || fail "it is in a swarm, and the disk that is now mounted at $(disk_of "$root") hides that swarm's data. Unmount it"
    systemctl restart docker
  fi
  keep_to_disks docker "$root/swarm"
}

keep_unit() {
  require_docker
  keep_to_disks docker "$root/swarm"
}
