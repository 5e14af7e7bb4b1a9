# shellcheck shell=sh
# shellcheck disable=SC2034,SC2153,SC2154 # The other files use and set these.
# --- How a member goes. mark, unmark_all, survey and step_down are for the library's voter.sh.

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

# The id is the node's own word, so it must be one whole id, and a worker's must not be a manager's.
evict() {
  case $ID in *[!0-9a-z]*) fail "what $MUSTER_PEER_NODE gave as its id is not a Swarm id" ;; esac
  nodes=$(docker node ls -q)
  echo "$nodes" | grep -qxF "$ID" || return 0
  if [ "$(docker node inspect "$ID" --format '{{.Spec.Role}}')" != worker ]; then
    [ "$MUSTER_PEER_ROLE" = manager ] ||
      fail "$MUSTER_PEER_NODE gave a manager's id as its own; if that is right, run: docker node demote $ID"
    docker node demote "$ID"
  fi
  docker node rm --force "$ID" >/dev/null
}

# A join that timed out, or a `down` by an earlier Muster, may have left an entry for this machine.
drop_ghosts() {
  docker node ls --format '{{.ID}} {{.Status}} {{.ManagerStatus}}' | awk '$2 != "Ready" && NF == 2 { print $1 }' |
    xargs -r docker node inspect --format '{{.ID}} {{.Spec.Role}} {{.Status.State}} {{.Status.Addr}}' |
    awk -v ip="$(ip_of "$MUSTER_PEER_ADDRESS")" '$2 == "worker" && $3 == "down" && $4 == ip { print $1 }' | xargs -r docker node rm >&2
}
