# shellcheck shell=sh
# shellcheck disable=SC2034,SC2153,SC2154 # The other files use and set these.
# --- Whether this machine is in a swarm already

detect() {
  look
  case $state in
    inactive)
      [ -n "$MUSTER_CLUSTER_ID" ] || [ ! -d "$COPIES/before-leaving" ] ||
        holds_data "it kept the swarm's data in $COPIES/before-leaving as it stepped down. To go on from that swarm, start and list its other managers"
      return
      ;;
    locked) fail "the swarm here is locked; run docker swarm unlock on it" ;;
  esac
  id=$(swarm_id)
  # A join that never got as far as a certificate.
  [ -n "$id" ] || return 0
  if [ -n "$MUSTER_EVICTED" ] && [ "$id" = "${MUSTER_CLUSTER_ID:-$id}" ]; then
    return
  elif [ "$id" = "$MUSTER_CLUSTER_ID" ] && is_originals; then
    return
  elif [ -e "$LEAVING" ] && [ "$id" = "${MUSTER_CLUSTER_ID:-$id}" ]; then
    [ "$is_manager" = true ] || return 0
    # It began to step down, so it counts only if the swarm kept it, or has nobody else.
    role=$(own '{{.Spec.Role}}') || fail "it may have been demoted, and no manager with a quorum says; start the other managers"
    [ "$role" = manager ] || [ "$(survey | cut -d ' ' -f 1)" = "$ME" ] || return 0
  elif [ "$id" = "${MUSTER_CLUSTER_ID:-$id}" ] && [ "$state" = active ]; then
    case "$MUSTER_ROLE $is_manager" in
      "manager false") foreign "it is a worker of the swarm $id, and is listed as a manager. List it as a worker, or promote it" ;;
      "manager true" | *" false") ;;
      *) foreign "it is a manager of the swarm $id, and is listed as a $MUSTER_ROLE. List it as a manager, or demote it" ;;
    esac
  fi
  echo "$id"
}
