# shellcheck shell=sh
# shellcheck disable=SC2034,SC2153,SC2154 # The other files use and set these.
# --- How a member goes. mark, unmark_all, survey and step_down are for the library's voter.sh.

# On a member that stays. A hand-over costs no election.
take_the_lead() {
  going=$(url "$MUSTER_PEER_ADDRESS" "$ITS_CLIENT_PORT")
  answers && has_quorum || return 0
  members=$(ctl member list)
  [ "$(id_in Leader)" != "$(field "$(url "$MUSTER_PEER_ADDRESS" "$ITS_PEER_PORT")" 1)" ] || ctl_at "$going" move-leader "$(id_in MemberID)"
}

mark() {
  lease=${lease:-$(ctl lease grant 90 | awk '{ print $2 }')}
  [ -n "$lease" ] && ctl put --lease "$lease" "$MARKS$ME" "$1 $(now)"
}
unmark_all() { ctl del --prefix "$MARKS"; }

# Also prints each voter's client URL, last.
survey() {
  marks=$(ctl get --prefix "$MARKS") && members=$(ctl member list) || return
  ask_members | while read -r id _ _ voter leader healthy client; do
    [ "$healthy" = true ] && state=up || state=down
    [ "$voter" = false ] || echo "$leader $id $state $(printf '%s\n' "$marks" | grep -xA1 "$MARKS$id" | sed 1d | grep . || echo - 0) $client"
  done | sort | cut -d ' ' -f 2-
}

is_out() {
  members=$(ctl_at "$other" member list) || return
  [ -z "$(field "$PEER" 1)" ] || { ctl_at "$other" member remove "$ME"; return 1; }
}

# Its own etcd stops before it can answer. And as the leader it could stop before the others knew the removal was final.
step_down() {
  heir=$(echo "$voters" | awk -v me="$ME" '$1 != me && $2 == "up" { if ($3 == "-" || !kept) heir = $1 " " $5; kept = kept || $3 == "-" } END { print heir }')
  other=${heir#* }
  if answers && [ "$(id_in Leader)" = "$ME" ]; then
    ctl_at "$CLIENT" move-leader "${heir% *}" >/dev/null || { rm "$LEAVING"; fail "it could not hand over as the leader"; }
  fi
  ! patiently 12 is_out || return 0
  is_out >&2 && return
  # It is still listed by a voter that has a quorum.
  ! has_quorum "$other" || rm "$LEAVING"
  fail "etcd did not confirm its removal"
}

leave() {
  rm -f "$LEAVING"
  note_if_down
  if [ "$MUSTER_REASON" = down ]; then
    # Adopted members run on, and must not lose their quorum to those that stop.
    verdict=$NONE_STAYS
    if running && has_quorum && answers && ME=$(id_in MemberID) && try_to_step_down; then
      as_daemon touch "$DIR/data/removed"
      stop
    else
      stop
      fail_unless_last
    fi
    return
  fi
  if [ "$MUSTER_REASON" = shutdown ]; then
    wanted || { echo "it stays a voter: Muster did not start this etcd, and could not start it again"; return; }
    ! is_displaced || { echo "it stays a voter: the etcd at $CLIENT is not the one that Muster started"; return; }
    members=$(ctl member list) || ask_another || { echo "it stays a voter: it cannot reach a quorum"; return; }
  elif ask_another; then
    AT=$other
  else
    ! is_displaced || fail "the etcd at $CLIENT is not the one that Muster started, and is left as it is"
    members=$(ctl member list)
  fi
  ME=$(field "$PEER" 1)
  if [ "$(field "$PEER" 6)" = false ]; then leave_as_voter; else note_leaving; fi
  [ ! -d "$DIR/data" ] || [ "$(field "$PEER" 6)" = true ] || as_daemon touch "$DIR/data/removed"
  stop
}

evict() {
  gone=$(url "$MUSTER_PEER_ADDRESS" "$ITS_PEER_PORT")
  has_quorum || fail "etcd has no quorum"
  members=$(ctl member list)
  [ -z "$(field "$gone" 1)" ] || ctl member remove "$(field "$gone" 1)"
}
