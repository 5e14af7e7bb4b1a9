# shellcheck shell=sh
# shellcheck disable=SC2034,SC2153,SC2154 # The other files use and set these.
# --- Whether a member works, and who the members are

is_working() {
  look && [ "$state" = active ] && [ "${MUSTER_CLUSTER_ID:-$(swarm_id)}" = "$(swarm_id)" ] || return
  [ "$MUSTER_ROLE" != manager ] || [ "$(own '{{.Spec.Role}} {{.Status.State}} {{.ManagerStatus.Reachability}}')" = "manager ready reachable" ]
}

# check SECONDS
check() {
  afresh="To have it join afresh: muster remove $MUSTER_NODE, then muster up"
  require_disks docker
  require_docker
  [ "$state" != inactive ] || fail "it is in no swarm. $afresh"
  ! patiently "$1" is_working || return 0
  [ "${MUSTER_CLUSTER_ID:-$(swarm_id)}" = "$(swarm_id)" ] || fail "it is in another swarm, $(swarm_id)"
  [ "$state" != locked ] || fail "the swarm here is locked; run docker swarm unlock on it"
  [ "$MUSTER_ROLE" = manager ] || fail "its swarm state is '$state': $(swarm_error). If a manager is ready: $afresh"
  [ "$state $is_manager" != "active false" ] || fail "it is no longer a manager. $afresh"
  role=$(own '{{.Spec.Role}}' 2>&1) || case $role in
    *"authorization denied"* | *x509:*) fail "Docker refuses the recipe's question, so the swarm's quorum is not known: $role" ;;
    *) fail "it reaches no manager that has a quorum: $(swarm_error)" ;;
  esac
  [ "$role" = manager ] || fail "it is being demoted. To undo that: muster exec --node $MUSTER_NODE -- docker node promote $ME"
  fail "the swarm sees it as $(own '{{.Status.State}} and {{.ManagerStatus.Reachability}}')"
}

# A member that an earlier release set up has no var on record, and takes today's once this has passed.
require_same_port() {
  [ "$MUSTER_ROLE" = manager ] || return 0
  own=$(own '{{.ManagerStatus.Addr}}') || return 0
  [ "${own##*:}" = "$PORT" ] || alarm "the swarm knows it at $own. Set the var port to ${own##*:}"
}

check_in_full() {
  check 30
  require_same_port
}

is_seen() { [ "$(dk node inspect --format '{{.Status.State}}' "$ID")" = ready ]; }

# On a manager, since a worker that was removed or cut off still calls itself active.
vouch() {
  case $ID in *[!0-9a-z]*) fail "what $MUSTER_PEER_NODE gave as its id is not a Swarm id" ;; esac
  ! patiently 30 is_seen || return 0
  nodes=$(dk node ls -q)
  echo "$nodes" | grep -qxF "$ID" || fail "the swarm no longer has it. To have it join afresh: muster remove $MUSTER_PEER_NODE, then muster up"
  fail "the swarm sees it as $(dk node inspect --format '{{.Status.State}}: {{.Status.Message}}' "$ID"). If it can reach no manager where it knew one: muster remove $MUSTER_PEER_NODE, then muster up"
}

list_members() {
  ids=$(WAIT=30 dk node ls -q) || fail "the swarm has no leader, or Docker does not answer"
  nodes=$(echo "$ids" | xargs timeout 30 docker node inspect --format '{{with .ManagerStatus}}{{or .Addr "-"}}{{else}}{{or .Status.Addr "-"}}{{end}} {{or .Description.Hostname "-"}}
{{- with .ManagerStatus}} true {{.Leader}} {{eq .Reachability "reachable"}}{{else}} false false {{eq .Status.State "ready"}}{{end}}')
  # An entry with no name is a join that never got as far as a member.
  echo "$nodes" | grep -v '^[^ ]* - false ' | as_members
}
