# shellcheck shell=sh
# shellcheck disable=SC2034,SC2153,SC2154 # The other files use and set these.
# --- How a survivor becomes a cluster of one

# A server's RPC port answers HTTP by hanging up.
votes_at() { CONSUL_HTTP_ADDR=$(at "$1" 8300) timeout 3 "$CONSUL" members 2>&1 | grep -qE 'EOF|reset|closed'; }

known_voters() { grep_raft -ohE '(\[[0-9a-f:]+\]|[0-9]+(\.[0-9]+){3}):8300' | sed 's/:8300$//' | tr -d '[]'; }

# With no leader, no server tells another how new its data is. But if most that this one counts on are running, they have gone on without it.
require_current() {
  all=0 live=0 runner=
  for address in $(ctl info | grep -oE 'Suffrage:Voter [^}]*' | sed 's/.*Address://; s/:[0-9]*$//' | tr -d '[]'); do
    all=$((all + 1))
    if [ "$address" = "$(ip_of "$MUSTER_ADDRESS")" ]; then
      live=$((live + 1))
    elif votes_at "$address"; then
      live=$((live + 1)) runner=$address
    fi
  done
  [ -z "$runner" ] || ! is_most "$live" "$all" ||
    fail "the server at $runner is running, and would give it a quorum if it still counted this one. So that one may have newer data: $OR_ELSEWHERE"
}

recover() {
  require_installed
  make_folder
  require_data
  ! is_refused || fail "Consul has a leader, which refuses the recipe's token; recovering would split it"
  ! others_may_lead || fail "other servers are running, and recovering would split them off. If they have no leader, recover on one of them, or stop them first"
  if has_quorum 2>/dev/null && [ "$(echo "$peers" | wc -l)" -gt 2 ]; then fail "Consul has a leader, and recovering would split it"; fi
  if answers 2>/dev/null; then require_current; else require_none_runs; fi
  require_compared votes_at "Choose the highest last_log_index in \`consul info\` on each"
  stop_and_wait
  ! listens "$(ip_of "$MUSTER_ADDRESS")" 8301 || fail "a Consul that Muster did not start has port 8301; stop it for good first"
  copy_data_aside
  give_files
  echo "[{\"id\": \"$(as_daemon cat "$DIR/data/node-id")\", \"address\": \"$(at "$(ip_of "$MUSTER_ADDRESS")" 8300)\"}]" |
    as_daemon tee "$DIR/data/raft/peers.json" >/dev/null
  # Without the gossip that it remembers, it calls none of the old servers back.
  as_daemon rm -f "$DIR"/data/serf/*.snapshot
  start "$MUSTER_ADDRESS"
  patiently 60 has_quorum || { last_words 8 >&2; fail "Consul elected no leader"; }
  ! has_tls || patiently 30 take_own_token || take_own_token
}
