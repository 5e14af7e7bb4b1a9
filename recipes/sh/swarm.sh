# shellcheck shell=sh
# shellcheck disable=SC2034,SC2154 # The other files use and set these.
# --- Docker Swarm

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

is_seen() { [ "$(dk node inspect --format '{{.Status.State}}' "$ID")" = ready ]; }

# On a manager, since a worker that was removed or cut off still calls itself active.
vouch() {
  case $ID in *[!0-9a-z]*) fail "what $MUSTER_PEER_NODE gave as its id is not a Swarm id" ;; esac
  ! patiently 30 is_seen || return 0
  nodes=$(dk node ls -q)
  echo "$nodes" | grep -qxF "$ID" || fail "the swarm no longer has it. To have it join afresh: muster remove $MUSTER_PEER_NODE, then muster up"
  fail "the swarm sees it as $(dk node inspect --format '{{.Status.State}}: {{.Status.Message}}' "$ID"). If it can reach no manager where it knew one: muster remove $MUSTER_PEER_NODE, then muster up"
}

# A join that timed out, or a `down` by an earlier Muster, may have left an entry for this machine.
drop_ghosts() {
  docker node ls --format '{{.ID}} {{.Status}} {{.ManagerStatus}}' | awk '$2 != "Ready" && NF == 2 { print $1 }' |
    xargs -r docker node inspect --format '{{.ID}} {{.Spec.Role}} {{.Status.State}} {{.Status.Addr}}' |
    awk -v ip="$(ip_of "$MUSTER_PEER_ADDRESS")" '$2 == "worker" && $3 == "down" && $4 == ip { print $1 }' | xargs -r docker node rm >&2
}

host_of() { echo "$1" | sed 's/:[0-9]*$//; s/[][]//g'; }
is_own() { [ "$1" = "$(ip_of "$MUSTER_ADDRESS")" ] || has_ip "$1"; }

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

list_members() {
  ids=$(WAIT=30 dk node ls -q) || fail "the swarm has no leader, or Docker does not answer"
  nodes=$(echo "$ids" | xargs timeout 30 docker node inspect --format '{{with .ManagerStatus}}{{or .Addr "-"}}{{else}}{{or .Status.Addr "-"}}{{end}} {{or .Description.Hostname "-"}}
{{- with .ManagerStatus}} true {{.Leader}} {{eq .Reachability "reachable"}}{{else}} false false {{eq .Status.State "ready"}}{{end}}')
  # An entry with no name is a join that never got as far as a member.
  echo "$nodes" | grep -v '^[^ ]* - false ' | as_members
}

tasks_there() { tasks=$(WAIT=30 dk node ps "$ID" --format '{{.Name}} {{.CurrentState}}') && echo "$tasks" | awk '$2 ~ /^(Assigned|Accepted|Preparing|Ready|Starting|Running)$/'; }
is_drained() { { left=$(tasks_there) && [ -z "$left" ]; } || [ "$(dk node inspect --format '{{.Status.State}}' "$ID")" = down ]; }

# On a manager. The id is the node's own word, so it must be one whole id, and a worker's must not be a manager's.
drain() {
  case $ID in *[!0-9a-z]*) fail "what $MUSTER_PEER_NODE gave as its id is not a Swarm id" ;; esac
  case $PATIENCE in '' | *[!0-9]*) fail "the var drain_seconds is a whole number" ;; esac
  nodes=$(dk node ls -q)
  echo "$nodes" | grep -qxF "$ID" || return 0
  spec=$(dk node inspect --format '{{.Spec.Role}} {{.Spec.Availability}}' "$ID")
  [ "${spec% *}" = worker ] || [ "$MUSTER_PEER_ROLE" = manager ] || fail "$MUSTER_PEER_NODE gave a manager's id as its own; if that is right, run: docker node demote $ID"
  dk node update --availability drain "$ID" >/dev/null
  ! patiently "$PATIENCE" is_drained || return 0
  tasks_there >&2 || :
  # It stays a member, so it should work as one.
  dk node update --availability "${spec#* }" "$ID" >/dev/null
  fail "its tasks did not stop in $PATIENCE s; to wait longer, raise the var drain_seconds"
}

mark() { dk node update --label-add "$MARK=$1 $(now)" "$ME"; }
unmark_all() { for id in $(survey | awk 'NF > 2 { print $1 }'); do dk node update --label-rm "$MARK" "$id" || :; done; }

survey() {
  ids=$(dk node ls -q --filter role=manager) || return
  # shellcheck disable=SC2086 # The ids are words.
  managers=$(dk node inspect $ids --format "{{if .ManagerStatus}}{{if .ManagerStatus.Leader}}2{{else}}1{{end}} {{.ID}} \
{{if eq .ManagerStatus.Reachability \"reachable\"}}up{{else}}down{{end}} {{range \$key, \$value := .Spec.Labels}}{{if eq \$key \"$MARK\"}}{{\$value}}{{end}}{{end}}{{end}}") || return
  echo "$managers" | grep . | sort | cut -d ' ' -f 2-
}

is_demoted() { look && [ "$state $is_manager" = "active false" ]; }
demote() { dk node demote "$ME"; }

# A demoted manager deletes its data.
step_down() {
  [ "$MUSTER_REASON" != shutdown ] || copy_to "$COPIES/before-leaving" || { rm "$LEAVING"; fail "its data could not be copied aside"; }
  if ! patiently 5 demote && ! demote >&2 && [ "$(own '{{.Spec.Role}}')" = manager ]; then
    rm "$LEAVING"
    fail "Docker refused to demote it"
  fi
  patiently 25 is_demoted || fail "Docker did not confirm its demotion"
}

leave_swarm() { look && { [ "$state" = inactive ] || docker swarm leave; }; }

# Ends the step if someone has put this node in another swarm.
look_before_leaving() {
  look
  id=$(swarm_id)
  [ "$state" = inactive ] || [ "${id:-$SWARM}" = "$SWARM" ] || { echo "it is in another swarm, $id, and is left as it is"; exit 0; }
  ! is_originals || { echo "its Docker has the id of the machine that it is a copy of, and is left as it is"; exit 0; }
}

leave_as_worker() {
  look_before_leaving
  leave_swarm
}

leave_as_manager() {
  allow_restarts
  rm -f "$LEAVING"
  look_before_leaving
  if [ "$MUSTER_REASON" = down ] && [ "$(survey 2>/dev/null | cut -d ' ' -f 1)" = "$ME" ]; then
    # The last manager keeps the data, and nobody else will evict those that left.
    docker node ls -q | grep -vxF "$ME" | xargs -r docker node rm --force
    return
  fi
  if [ "$is_manager" = true ] || has_data; then leave_as_voter; else note_leaving; fi
  # --force would leave a dead voter behind.
  patiently 10 leave_swarm || leave_swarm
  [ "$MUSTER_REASON" = shutdown ] || rm -f "$LEAVING"
}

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
