# shellcheck shell=sh
# shellcheck disable=SC2034,SC2153,SC2154 # The other files use and set these.
# --- How the first manager starts, and how the others join: admit, clear, join, ready

found() {
  addresses
  rm -f "$LEAVING"
  # Docker renews its own certificates, but not those of a node that was off when they ran out.
  docker swarm init --cert-expiry 87600h --advertise-addr "$ADVERTISE" --listen-addr "$LISTEN" >/dev/null
  # The first node's own was made before that setting took effect.
  WAIT=120 dk swarm ca --rotate --quiet >/dev/null
  look
  echo "$ME"
}

# Docker sends a new manager to the address that this one joined with. It would get its vote, and never be able to cast it.
require_reachable() {
  known=$(own '{{.ManagerStatus.Addr}}')
  known=$(host_of "$known")
  is_own "$known" || votes_at "$known" ||
    fail "the swarm knows $MUSTER_NODE at $known, which it no longer has, so a new manager would cost the quorum. Give it that address back"
}

has_one_authority() { [ "$(dk info --format '{{.Swarm.Cluster.RootRotationInProgress}}')" = false ]; }

admit() {
  # A recovery has Docker change the swarm's authority, and a token from before that has ended is soon refused.
  patiently 45 has_one_authority || :
  drop_ghosts || :
  [ "$MUSTER_PEER_ROLE" = manager ] || { docker swarm join-token -q worker; return; }
  require_reachable
  docker swarm join-token -q manager
}

# A join that is being retried must not disturb what a recovery has put in place.
require_no_recovery() { ! kill -0 "$(cat "$RECOVERING" 2>/dev/null)" 2>/dev/null || fail "the swarm is being recovered here"; }

force_leave() {
  require_no_recovery
  docker swarm leave --force
}

# What is left of an earlier membership goes. The swarm has just admitted this node, so its data is not the last copy.
clear() {
  look
  rm -f "$LEAVING"
  [ "$state" != inactive ] || return 0
  id=$(swarm_id)
  if has_data; then
    [ "${id:-$SWARM}" = "$SWARM" ] || fail "this node holds the data of another swarm, $id. Only if that can be destroyed: docker swarm leave --force"
    if ! is_originals && survey 2>/dev/null | grep -q "^$ME up " && dk node inspect --format '{{.ManagerStatus.Reachability}}' "$VIA_ID" 2>/dev/null | grep -qx reachable; then return; fi
    copy=$(aside "$COPIES/swarm")
    copy_to "$copy"
    echo "its old data is in $copy"
  fi
  force_leave
}

joined_id() { look && [ "$state" = active ] && echo "$ME"; }
has_settled() { look && [ "$state" != pending ]; }

# A new manager that is restarted before it has the swarm's log is lost, and its vote with it. So until then systemd holds a
# stop back, for three minutes at most.
hold_restarts() {
  [ -d "${HOLD%/*/*}" ] || return 0
  mkdir -p "${HOLD%/*}"
  cat >"$HOLD" <<UNIT
[Service]
TimeoutStopSec=4min
ExecStop=-/usr/bin/timeout 180 /bin/sh -c 'while [ -e /proc/\${MAINPID}/exe ] && find $HOLD -mmin -10 2>/dev/null | grep -q .; do sleep 1; done'
UNIT
  systemctl daemon-reload
}
allow_restarts() { [ ! -e "$HOLD" ] || { rm "$HOLD"; systemctl daemon-reload; }; }

# Restarted in mid-join, Docker asks the leader to be let in again, and without its vote there may be none.
resume_join() {
  grep -qs '"JoinInProgress":true' "$root/swarm/docker-state.json" || return 0
  require_no_recovery
  echo "its join was cut off after it got its vote; restarting Docker to go on from its data" >&2
  allow_restarts
  systemctl stop docker.socket docker.service
  sed -i 's/"JoinInProgress":true/"JoinInProgress":false/' "$root/swarm/docker-state.json" || :
  systemctl start docker.service
  hold_restarts
  patiently 180 has_settled || :
}

# A joiner with data has its vote already, and is pending until it has replayed the swarm's whole log.
catch_up() {
  patiently 180 has_settled || :
  [ "$state" != error ] || resume_join
}

# A join that times out goes on in the background, and one that fails refuses every later one until it is left.
join() {
  patiently 10 has_settled || require_docker
  if has_data; then
    catch_up
  elif [ -n "$(swarm_id)" ]; then
    # The swarm has an entry for it already, which a new join would leave behind.
    patiently 180 has_settled || :
  fi
  why=$(swarm_error) || :
  require_docker
  [ "$state" != active ] || { echo "$ME"; return; }
  if [ "$state" != inactive ]; then
    ! has_data || fail "it has a manager's vote, so it is left in the state '$state'. Docker says: ${why:-nothing}"
    echo "the last attempt left it in the state '$state': $why" >&2
    force_leave >/dev/null
  fi
  addresses
  [ "$MUSTER_ROLE" != manager ] || { : >"$JOINING"; hold_restarts; }
  docker swarm join --token "$TOKEN" --advertise-addr "$ADVERTISE" --listen-addr "$LISTEN" "$(at "$VIA" "$VIA_PORT")" >&2 ||
    fail "could not join through $(at "$VIA" "$VIA_PORT"): $(swarm_error | grep . || echo "no answer yet; is the port open?")"
  joined_id
}

# Entries that were given a certificate, and have never been heard from.
nameless() {
  WAIT=30 dk node ls -q | xargs -r timeout 30 docker node inspect --format '{{if not (or .Description.Hostname .ManagerStatus)}}{{.ID}}{{end}}' | grep .
}
have_all_spoken() { ! nameless | grep -xF "$silent"; }

# While a new manager catches up, others' joins time out and leave such entries. A join that is under way soon gives its name.
drop_abandoned_joins() {
  silent=$(nameless) || return 0
  patiently 30 have_all_spoken || nameless | grep -xF "$silent" | xargs -r timeout 30 docker node rm >&2
}

# Docker has the leader answer all else, but its events come from this node's own copy of the log. It keeps only the last few.
has_caught_up() {
  looks=$((${looks:-0} + 1))
  WAIT=$looks dk events --since 1 --filter type=node --filter "node=$ME" --format '{{.Action}}' | grep -qx update || { dk node update "$ME"; false; }
}

# Restarted sooner, it would know only the managers of long ago, and never answer today's.
finish_join() {
  patiently 180 has_caught_up || fail "it has yet to catch up with the swarm's log. Run muster up again. If its Docker has crashed or lost power since it joined: muster remove $MUSTER_NODE, then muster up"
  rm "$JOINING"
  allow_restarts
  drop_abandoned_joins || :
}

# The copy that it took on stepping down may hold writes that a recovery has lost since, so it is kept.
ready() {
  check 10
  [ "$MUSTER_ROLE" != manager ] || [ ! -e "$JOINING" ] || finish_join
  [ ! -d "$COPIES/before-leaving" ] || mv "$COPIES/before-leaving" "$(aside "$COPIES/swarm")"
}
