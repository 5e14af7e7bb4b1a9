# shellcheck shell=sh
# shellcheck disable=SC2034,SC2153,SC2154 # The other files use and set these.
# --- How a member goes. mark, unmark_all, survey and step_down are for the library's voter.sh.

mark() { ctl kv put "$MARKS$ME" "$1 $(now)"; }
unmark_all() { ctl kv delete -recurse "$MARKS"; }

# Also prints each voter's gossip address, last. One that is back after a forced leave can linger as leaving; can_spare asks it.
survey() {
  marks=$(ctl kv get -recurse "$MARKS") && has_quorum && answers || return
  printf '%s\n' "$members" = "$marks" = "$peers" | awk -v prefix="$MARKS" '
    $0 == "=" { part++ }
    !part { state[$1] = $3 == "alive" || $3 == "leaving" ? "up" : "down"; gossip[$1] = $2 }
    part == 1 && split(substr($0, length(prefix) + 1), pair, ":") == 2 { mark[pair[1]] = pair[2] }
    part == 2 && $5 == "true" { print ($4 == "leader"), $1, ($1 in state ? state[$1] : "down"), ($1 in mark ? mark[$1] : "- 0"), gossip[$1] }' |
    sort | cut -d ' ' -f 2-
}

is_out() { { WAIT=1 has_quorum || has_quorum -stale; } && ! is_voter "$ME"; }

# Consul lets a voter go whatever that costs, and gossip is slow to notice the dead. So each of the others is asked.
can_spare() {
  others=0 reached=0
  for gossip in $(echo "$voters" | awk -v going="$1" '$1 != going { print $5 ? $5 : "-" }'); do
    others=$((others + 1))
    ! WAIT=2 ctl join "$gossip" >/dev/null 2>&1 || reached=$((reached + 1))
  done
  is_most "$reached" "$others"
}

step_down() {
  can_spare "$ME" || { rm "$LEAVING"; fail "the other servers would have no quorum"; }
  WAIT=30 ctl leave >/dev/null 2>&1 &
  patiently 15 is_out || fail "Consul did not confirm its removal"
}

is_of_another_cluster() {
  { is_displaced || { ! wanted && [ "$SERVERS" != "$MUSTER_ADDRESS" ] && answers 2>/dev/null; }; } && ! sees_one_of "$SERVERS"
}

leave() {
  rm -f "$LEAVING"
  note_if_down
  if is_of_another_cluster; then
    echo "the Consul at $API is not this cluster's, and is left as it is"
    [ "$MUSTER_REASON" = shutdown ] || stop
    return
  fi
  if [ "$MUSTER_REASON" = shutdown ] && [ "$MUSTER_ROLE" = server ] && { ! wanted || is_displaced; }; then
    echo "it stays a voter: Muster did not start this Consul, and could not start it again"
    return
  fi
  # One that is being removed must not run on, since it would join again by itself.
  if [ "$MUSTER_REASON" = remove ] && [ "$MUSTER_ROLE" = server ] && ! answers 2>/dev/null; then
    ME=$(own_name)
    note_leaving
  elif [ "$MUSTER_ROLE" = server ] && [ "$MUSTER_REASON" != down ]; then
    answers || { echo "it stays a voter: Consul does not answer"; return; }
    ME=$(member_at "$MUSTER_ADDRESS" 1)
    leave_as_voter
  elif [ "$MUSTER_ROLE" != server ]; then
    ME=$(own_name)
    note_leaving
    ! answers 2>/dev/null || WAIT=15 ctl leave
  elif running && has_quorum 2>/dev/null; then
    # At `down`, adopted servers run on, and must not lose their quorum to those that stop.
    ME=$(own_name)
    try_to_step_down || { stop; fail_unless_last; }
  fi
  stop
}

gossips_at() { awk -v name="$1" '$1 == name && ($3 == "alive" || $3 == "leaving") { print $2 }' | grep .; }

# Gossip takes a while to see that a node is dead, so one that it has not given up on is asked.
still_runs() {
  gossip=$(echo "$members" | gossips_at "$1") && WAIT=2 ctl join "$gossip" >/dev/null 2>&1 && ctl members | gossips_at "$1" >/dev/null
}

# Nothing, while that name may be another member's.
peer_name() { [ -n "${MUSTER_NAMESAKE:-}" ] || echo "$MUSTER_PEER_NODE"; }

evict() {
  answers
  gone=$(echo "$members" | awk -v long="$(long_name "$MUSTER_PEER_NODE" "$MUSTER_PEER_ADDRESS")" -v name="$(peer_name)" '$1 == long || ($1 == name && !found) { found = $1 } END { print found }')
  # An adopted one may go by another name.
  [ -n "$gone" ] || gone=$(member_at "$MUSTER_PEER_ADDRESS" 1)
  voters=$(survey) || fail "Consul has no leader"
  first=
  if echo "$voters" | grep -q "^$gone "; then
    can_spare "$gone" || fail "without $gone, the other servers would have no quorum"
    first=" So that the others keep a quorum, first run consul leave on it."
  fi
  ! still_runs "$gone" ||
    fail "Consul still runs on $MUSTER_PEER_NODE, and would join again by itself.$first Switch that machine off, or stop Consul on it for good"
  [ -z "$gone" ] || WAIT=30 ctl force-leave -prune "$gone"
}

evict_voter() {
  has_quorum
  id=$(echo "$peers" | awk -v at="$(at "$(ip_of "$MUSTER_PEER_ADDRESS")" 8300)" -v name="$(peer_name)" '$1 == name || $3 == at { print $2; exit }')
  [ -z "$id" ] || ctl operator raft remove-peer -id "$id"
  ctl kv delete "$MARKS$MUSTER_PEER_NODE" >/dev/null
  ctl kv delete "$MARKS$(long_name "$MUSTER_PEER_NODE" "$MUSTER_PEER_ADDRESS")" >/dev/null
}
