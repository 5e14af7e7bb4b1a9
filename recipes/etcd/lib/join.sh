# shellcheck shell=sh
# shellcheck disable=SC2034,SC2153,SC2154 # The other files use and set these.
# --- How the first member starts, and how the others join: admit, join, promote

has_founded() { running && has_quorum; }

found() {
  stop_and_wait
  set_data_aside
  write_settings "$MUSTER_NODE=$PEER" new
  start_until "$CLIENT_PORT" has_quorum
  never_found_again
}

# On a member: adds the joiner as a learner, which has no vote, and prints the member list that it must start with.
admit() {
  joiner=$(url "$MUSTER_PEER_ADDRESS" "$ITS_PEER_PORT")
  members=$(ctl member list)
  # A voter whose machine has come back blank cannot start again as what it was.
  if [ "$(field "$joiner" 6)" = false ] && ! ctl_at "$(url "$MUSTER_PEER_ADDRESS" "$ITS_CLIENT_PORT")" endpoint status >/dev/null 2>&1; then
    ctl member remove "$(field "$joiner" 1)" >&2
    members=$(ctl member list)
  fi
  if [ -z "$(field "$joiner" 1)" ]; then
    ctl member add "$MUSTER_PEER_NODE" --peer-urls "$joiner" --learner >/dev/null
    members=$(ctl member list)
  fi
  # A member that has yet to start has no name, and the one that it replaces may have the same. etcd matches the others by URL.
  printf '%s\n' "$members" | awk -F ', ' -v url="$joiner" -v name="$MUSTER_PEER_NODE" '
    { for (n = split($4, urls, ","); n; n--) printf "%s%s=%s", (shown++ ? "," : ""), ($4 == url ? name : $3 == name ? $1 : $3), urls[n] }'
}

list_via() { members=$(ctl_at "$(url "$VIA" "$VIA_PORT")" member list); }
has_joined() { running && answers && list_via && [ "$(id_in MemberID)" = "$(field "$PEER" 1)" ]; }

# Earlier builds of 3.5 may have stored a promoted member as a learner still, which 3.6 then believes.
require_fit_version() {
  own=$(version_in "$("$ETCD" --version)")
  status=$(ctl_at "$(url "$VIA" "$VIA_PORT")" endpoint status -w fields)
  theirs=$(version_in "$(number_in Version)")
  [ "$ANY_VERSION" = true ] || is_before "$own" 3.6 || ! is_before "$theirs" 3.5.32 ||
    fail "etcd $own cannot join members that run $theirs. Take each of those to 3.5.32 or later first"
}

# On the joiner: starts etcd as that learner.
join() {
  patiently 30 list_via || list_via
  require_fit_version
  stop_and_wait
  # An earlier attempt may have started as this very member, which can start only once from nothing.
  [ "$(cat "$DIR/member" 2>/dev/null)" = "$(field "$PEER" 1)" ] || set_data_aside
  field "$PEER" 1 >"$DIR/member"
  write_settings "$CLUSTER" existing
  start_until "$CLIENT_PORT" answers
}

# On the joiner: asks for its vote, which etcd refuses until it has caught up.
promote() {
  list_via
  [ "$(field "$PEER" 6)" != false ] || return 0
  fail_if_at_rest
  ctl_at "$(url "$VIA" "$VIA_PORT")" member promote "$(field "$PEER" 1)" 2>&1 | tail -n 1
  list_via
  [ "$(field "$PEER" 6)" = false ]
}

set_data_aside() {
  [ ! -d "$DIR/data/member" ] || mv "$DIR/data" "$(aside "$DIR/data")"
  rm -f "$LEAVING" "$DIR/member"
}
