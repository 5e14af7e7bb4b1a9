# shellcheck shell=sh
# shellcheck disable=SC2034,SC2154 # The other files use and set these.
# --- Consul

[ "$CLIENT" != node ] || CLIENT=$(ip_of "$MUSTER_ADDRESS" || echo "$MUSTER_ADDRESS")
API=$(at "$CLIENT" 8500)
! has_tls || API=https://$(at "$MUSTER_ADDRESS" 8501)
LEAVING=$DIR/left
MARKS=muster/stopping/
PROGRAM=$CONSUL OPTIONS='agent -config-file'
# What stands for the key of an adopted cluster that has none.
NO_KEY='gossip-is-not-encrypted'

# No two members may share a name, so one that joins beside the machine that it replaces adds its address.
long_name() { echo "$1-$(echo "$2" | tr -c 'A-Za-z0-9\n' -)"; }
own_name() { cat "$DIR/name" 2>/dev/null || echo "$MUSTER_NODE"; }

grep_raft() { LC_ALL=C grep -sa "$@" "$DIR/data/raft/raft.db" "$DIR"/data/raft/wal/* "$DIR"/data/raft/snapshots/*/meta.json; }
# A start with no data makes these files too, but with no server's address in them.
has_data() { [ "$MUSTER_ROLE" != server ] || grep_raft -q :8300; }
ctl() (
  ! has_tls || use_credentials "$1"
  CONSUL_HTTP_ADDR=$API exec timeout "${WAIT:-4}" "$CONSUL" "$@"
)
answers() { members=$(ctl members); }
has_quorum() { peers=$(ctl operator raft list-peers "$@"); }
# member_at ADDRESS N, of $members: 1 is the name, 3 the status, 4 the type and 7 the datacenter.
member_at() {
  printf '%s\n' "$members" | awk -v at="$(at "$(ip_of "$1")" 8301)" -v n="$2" '$2 == at && (!value || $3 == "alive") { value = $n } END { print value }'
}
is_voter() { printf '%s\n' "$peers" | awk -v name="$1" '$1 == name && $5 == "true" { found = 1 } END { exit !found }'; }
sees_one_of() {
  for address in $(words "$1"); do
    [ "$address" = "$MUSTER_ADDRESS" ] || [ "$(member_at "$address" 4)" != server ] || return 0
  done
  return 1
}

prepare() {
  command -v "$CONSUL" >/dev/null || fail "install consul in the image or with cloud-init, or set the var that names it"
  case $MULTIPLIER in [1-9] | 10) ;; *) fail "the var raft_multiplier is a whole number from 1 to 10" ;; esac
}

# Consul's clusters have no id. So this one is whichever has its servers, and any other is named after a server of its own.
detect() {
  ! why=$(runs_elsewhere) || foreign "$why"
  if [ -n "$MUSTER_EVICTED" ] && wanted; then return; fi
  if ! answers 2>/dev/null; then
    ! has_tls || ! answers_in_plain || lacks_tls "the Consul at $MUSTER_ADDRESS has no TLS"
    # Its data is of no use at an address that it cannot have, and a client's is of none at all.
    if wanted && [ "$MUSTER_ROLE" = server ] && has_data && grep -qF "\"$(ip_of "$MUSTER_ADDRESS")\"" "$CONFIG"; then
      last_words 4 >&2
      fail "consul has its data and does not answer"
    fi
    wanted || ! listens "$(ip_of "$MUSTER_ADDRESS")" 8301 ||
      foreign "something has port 8301 at $MUSTER_ADDRESS, and no Consul answers at $API. To adopt one, set the var client_addr"
    [ "$MUSTER_ROLE" != server ] || report_data "on the default ports"
    return
  fi
  running || require_adoptable
  if [ -n "$MUSTER_CLUSTER_ID" ] && { sees_one_of "$MUSTER_LEADERS" || { [ -z "$MUSTER_LEADERS" ] && running; }; }; then
    echo "$MUSTER_CLUSTER_ID"
  elif has_quorum -stale && first=$(echo "$peers" | awk 'NR > 1 { print $2 }' | sort | head -n 1) && [ -n "$first" ]; then
    echo "$DATACENTER/$first"
  elif ! running; then
    fail "the Consul here knows of no server; start its servers, or stop it"
  fi
}

answers_in_plain() {
  members=$(CONSUL_HTTP_ADDR=$(at "$CLIENT" 8500) timeout 4 "$CONSUL" members 2>/dev/null) && [ -n "$(member_at "$MUSTER_ADDRESS" 1)" ]
}

other_data() {
  data_files '*/serf/local.snapshot' | while read -r snapshot; do
    [ ! -d "${snapshot%/*/*}/raft" ] || ! is_of_this_machine "${snapshot%/*/*}/raft" || printf '%s\n' "${snapshot%/*/*}"
  done
}

# One that Muster did not start is this node only if it bears its name, or is one with other listed servers.
require_adoptable() {
  what="a Consul that Muster did not start answers at $API"
  name=$(member_at "$MUSTER_ADDRESS" 1)
  [ -n "$name" ] || ! echo "$members" | grep -qF " $(at "$(ip_of "$MUSTER_ADDRESS")" '')" ||
    foreign "$what, and does not gossip on port 8301. The recipe can adopt only a Consul on the default ports"
  [ -n "$name" ] || foreign "$what, and is not bound to $MUSTER_ADDRESS. To adopt it, list it at the address that \`consul members\` shows"
  [ "$name" = "$MUSTER_NODE" ] || [ "$name" = "$ADOPT" ] || sees_one_of "$SERVERS" ||
    foreign "$what, as '$name'. If every listed node should be in its cluster, set the var adopt to that name"
  [ "$(member_at "$MUSTER_ADDRESS" 7)" = "$DATACENTER" ] ||
    foreign "$what, in the datacenter '$(member_at "$MUSTER_ADDRESS" 7)'. To adopt it, set the var datacenter"
  [ "$MUSTER_ROLE" = server ] && kind=server || kind=client
  [ "$(member_at "$MUSTER_ADDRESS" 4)" = "$kind" ] || foreign "$what, and is not a $kind. To adopt it, give it the role that it has"
}

key_in_use() {
  answers 2>/dev/null || return
  if ctl info | grep -q 'encrypted = true'; then
    WAIT=20 ctl keyring -list | awk '/\(LAN\)/ { lan = 1; next } lan && $1 ~ /=$/ { print $1; exit }' | grep .
  else
    echo "$NO_KEY"
  fi
}

# settings ADDRESSES_TO_JOIN [MORE]. Left to itself, Consul would take the vote from a server that is only slow to restart.
settings() {
  server='' key="\"encrypt\": \"$KEY\"," joins=''
  [ "$KEY" != "$NO_KEY" ] || key=
  [ "$MUSTER_ROLE" != server ] || server="\"server\": true, \"bootstrap_expect\": $COUNT,"
  # A joiner that expected one server would elect itself, and form a second cluster.
  [ -z "$server" ] || [ "$COUNT" != 1 ] || [ "$1" = "$MUSTER_ADDRESS" ] || server='"server": true,'
  for address in $(words "$1" | tr ' ' '\n' | sort -u); do joins="${joins:+$joins, }\"$(at "$address" 8301)\""; done
  cat <<EOF
{$server $key ${2:-} $(! has_tls || security_settings) "node_name": "$(own_name)", "datacenter": $(quoted "$DATACENTER"), "data_dir": $(quoted "$DIR/data"),
 "bind_addr": "$(ip_of "$MUSTER_ADDRESS")", "client_addr": $(quoted "$CLIENT"),
 "retry_join": [$joins], "retry_interval": "2s", "rejoin_after_leave": true,
 "autopilot": {"cleanup_dead_servers": false},
 "performance": {"raft_multiplier": $MULTIPLIER}, "leave_on_terminate": false, "disable_update_check": true}
EOF
}

start() {
  # From 1.15 a server that was off for a week refuses to start. Earlier ones refuse the setting.
  settings "$1" '"server_rejoin_age_max": "87600h",' >"$CONFIG"
  "$CONSUL" validate -quiet "$CONFIG" >/dev/null 2>&1 || settings "$1" >"$CONFIG"
  rm -f "$LEAVING"
  ! has_tls || cp "$DIR/tls/cert.pem" "$DIR/cert.loaded"
  start_until 8301 answers
  # If it ever starts without its data, a lone server must not elect itself over an empty store.
  sed -i 's/"bootstrap_expect": 1,//' "$CONFIG"
}

has_started() { running && [ ! -e "$LEAVING" ] && { [ "$KEY" = "$NO_KEY" ] || printf '%s\n' "$KEY" | grep -qsFf - "$CONFIG"; }; }

# An adopted client comes back by its own settings.
has_joined() { ! wanted && answers && [ "$(member_at "$MUSTER_ADDRESS" 3)" = alive ] && sees_one_of "$VIA"; }

# Old data could make a second quorum with other old servers. The node keeps its id, since its name is bound to that.
start_afresh() {
  stop_and_wait
  if [ -d "$DIR/data/serf" ]; then
    old=$(aside "$DIR/data")
    mv "$DIR/data" "$old"
    mkdir "$DIR/data"
    cp -p "$old/node-id" "$DIR/data/" 2>/dev/null || :
  fi
  rm -f "$DIR/name"
  [ -z "${MUSTER_NAMESAKE:-}" ] || long_name "$MUSTER_NODE" "$MUSTER_ADDRESS" >"$DIR/name"
  start "$1"
}

is_working() {
  answers && has_quorum && name=$(member_at "$MUSTER_ADDRESS" 1) && [ "$(member_at "$MUSTER_ADDRESS" 3)" = alive ] &&
    { [ "$MUSTER_ROLE" != server ] || is_voter "$name"; } && is_this_node && is_seen "$name"
}

# A node is always alive in its own eyes, and puts itself in the catalog. Only the leader gives it a passing serfHealth.
is_seen() {
  ctl catalog nodes -filter "Address == \"$(ip_of "$MUSTER_ADDRESS")\"" 2>/dev/null | awk -v name="$1" '$1 == name { found = 1 } END { exit !found }' &&
    ctl watch -type checks -state passing | tr -d ' \n' | grep -qF "\"Node\":\"$1\",\"CheckID\":\"serfHealth\""
}

is_this_node() { running || { ! wanted && { [ -z "$MUSTER_LEADERS" ] || sees_one_of "$MUSTER_LEADERS"; }; }; }

# Gossip holds a dead node's name for half a minute, and may take its successor for it. Joining again sets that right.
rejoin_unless_working() {
  is_working && return
  # shellcheck disable=SC2046 # The addresses are words.
  ctl join $(for address in $(words "$MUSTER_LEADERS"); do at "$address" 8301; done)
  sleep 1
  return 1
}

ready() {
  is_stopped || patiently 90 rejoin_unless_working || :
  check 0
  ! has_tls || take_own_token
}

# check SECONDS
check() {
  [ "$START" = process ] || require_disks "$UNIT"
  command -v "$CONSUL" >/dev/null || fail "$CONSUL is not installed, so Consul cannot be asked; it may well be working. Install it, or set the var consul"
  [ -f "$CONFIG" ] || ! wanted || fail_as_blank
  # A server that is waiting to be replaced, or for another that is away, runs no `configure`, and must not expire meanwhile.
  ! has_tls || load_certificate
  ! is_stopped || set -- 0
  ! patiently "$1" is_working || return 0
  if ! answers 2>/dev/null; then
    fail_if_at_rest
    [ -f "$CONFIG" ] || fail "Consul does not answer at $API. It was adopted, so start it as it was started before"
    last_words 6 >&2
    fail "consul does not answer: $(last_words 1)"
  fi
  [ "$MUSTER_ROLE" = server ] || [ -z "$MUSTER_LEADERS" ] || sees_one_of "$MUSTER_LEADERS" ||
    fail "it knows no server at $MUSTER_LEADERS. Once one is ready, to have it join afresh: muster remove $MUSTER_NODE, then muster up"
  require_leader
  is_this_node || fail "the Consul at $API has a leader, and is not this cluster's"
  name=$(member_at "$MUSTER_ADDRESS" 1)
  is_seen "$name" || fail "Consul's leader does not see it as alive; 8301/tcp and udp must be open both ways"
  ! echo "$peers" | grep -q "^$name " || fail "Consul has yet to make it a voter, which can take a minute"
  fail "Consul does not count it as a live $MUSTER_ROLE. If that lasts a minute, to have it join afresh: muster remove $MUSTER_NODE, then muster up"
}

require_same_datacenter() {
  [ ! -f "$CONFIG" ] || grep -qF "\"datacenter\": $(quoted "$DATACENTER")" "$CONFIG" ||
    alarm "its Consul is not in the datacenter '$DATACENTER'. Set the var datacenter to the one in $CONFIG"
}

# The leader itself judges the token, so a refusal shows that there is one.
is_refused() { case $(ctl operator raft list-peers 2>&1) in *"code: 403"*) ;; *) return 1 ;; esac }

require_leader() {
  ! has_quorum || return 0
  is_refused || fail "Consul has no leader, or this node is cut off from it"
  has_tls || alarm "Consul has a leader, and its ACLs refuse the recipe. Give the plan's env a CONSUL_HTTP_TOKEN with operator rights"
  alarm "Consul has a leader, and refuses the token in $DIR/token. Put a valid one there: on a server, a management token"
}

# The servers as Raft has them, and then whatever else gossips and has not left.
list_members() {
  { has_quorum && answers; } || fail "Consul has no leader, or does not answer"
  printf '%s\n' "$members" = "$peers" | awk '
    $0 == "=" { raft = 1; next }
    $1 == "Node" && ($2 == "Address" || $2 == "ID") { next }
    !raft { state[$1] = $3; gossip[$1] = $2; next }
    { sub(/^\(unknown\)$/, "-", $1); print $3, $1, $5, ($4 == "leader" ? "true" : "false"), (state[$1] == "alive" ? "true" : "false"); delete gossip[$1] }
    END { for (name in gossip) if (state[name] !~ /^(left|leaving)$/) print gossip[name], name, "false", "false", (state[name] == "alive" ? "true" : "false") }' |
    as_members
}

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
  prepare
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
  echo "[{\"id\": \"$(cat "$DIR/data/node-id")\", \"address\": \"$(at "$(ip_of "$MUSTER_ADDRESS")" 8300)\"}]" >"$DIR/data/raft/peers.json"
  # Without the gossip that it remembers, it calls none of the old servers back.
  rm -f "$DIR"/data/serf/*.snapshot
  start "$MUSTER_ADDRESS"
  patiently 60 has_quorum || { last_words 8 >&2; fail "Consul elected no leader"; }
  ! has_tls || patiently 30 take_own_token || take_own_token
}
