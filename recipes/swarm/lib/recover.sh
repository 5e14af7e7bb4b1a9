# shellcheck shell=sh
# shellcheck disable=SC2034,SC2153,SC2154 # The other files use and set these.
# --- How a survivor becomes a swarm of one

restore() {
  allow_restarts
  systemctl stop docker.socket docker.service
  [ ! -d "$root/swarm" ] || mv "$root/swarm" "$(aside "$COPIES/swarm")"
  cp -a "$COPIES/before-leaving" "$root/swarm"
  systemctl start docker.service
}

# Docker keeps the other managers on its list, and is slow to see that they are gone.
drop_other_managers() {
  nodes=$(dk node ls -q --filter role=manager) || return
  for id in $(echo "$nodes" | grep -vxF "$ME"); do dk node demote "$id" || :; echo "$id" >>"$COPIES/dropped"; done
  nodes=$(dk node ls -q) || return
  echo "$nodes" | grep -xFf "$COPIES/dropped" | xargs -r docker node rm --force
}

# A manager's port answers HTTP by hanging up.
votes_at() { WAIT=3 dk -H "tcp://$(at "$1" "$(value_at "$1" "${PORTS:-}" "$PORT")")" version 2>&1 | grep -qE 'EOF|reset|malformed'; }
known_voters() { for peer in $(tr , '\n' <"$data/state.json" | sed -n 's/.*"addr":"\([^"]*\)".*/\1/p'); do host_of "$peer"; done; }

# require_unmoved FOLDER. Even a forced new cluster keeps its manager's old address, and sends every other node there.
require_unmoved() {
  known=$(advertised_in "$1")
  [ -z "$known" ] || is_own "$known" || votes_at "$known" ||
    fail "Docker cannot move the swarm from $known to another address. Give $MUSTER_NODE that address back, or recover on a manager that has kept its own"
}

recover() {
  look
  if [ "$(survey 2>/dev/null | wc -l)" -gt 1 ]; then fail "the swarm has a quorum, and recovering would split it"; fi
  ! others_may_lead || fail "other managers are running, and recovering would split them off. If they have no leader, recover on one of them, or stop Docker on them first"
  if has_data; then
    data=$root/swarm
    [ ! -e "$JOINING" ] ||
      fail "its join was not seen to finish, so it may hold only the start of the swarm's log; recover on another manager. If there is none, delete $JOINING on it"
  else
    data=$COPIES/before-leaving
    [ -d "$data" ] || fail "this node holds none of the swarm's data; recover on another manager"
    require_none_runs
  fi
  id=$(swarm_in "$data")
  [ "${MUSTER_CLUSTER_ID:-$id}" = "$id" ] || fail "what it holds in $data is of another swarm, $id; recover on another manager"
  require_unmoved "$data"
  require_compared votes_at "Docker does not say, so prefer a manager that was never switched off"
  echo $$ >"$RECOVERING"
  trap 'rm -f "$RECOVERING"' EXIT
  if has_data; then
    copy=$(aside "$COPIES/swarm")
    copy_to "$copy"
    echo "its data as it was is in $copy"
  else
    restore
  fi
  addresses
  docker swarm init --force-new-cluster --advertise-addr "$ADVERTISE" --listen-addr "$LISTEN" >/dev/null
  look
  [ "$(swarm_id)" = "$id" ] || fail "Docker made a new swarm, and did not take up $id, whose data is still in $COPIES"
  rm -f "$LEAVING" "$JOINING"
  : >"$COPIES/dropped"
  patiently 30 dk node promote "$ME"
  patiently 60 drop_other_managers || drop_other_managers
  dk node update --label-rm "$MARK" "$ME" >/dev/null 2>&1 || :
}
