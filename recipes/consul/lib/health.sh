# shellcheck shell=sh
# shellcheck disable=SC2034,SC2153,SC2154 # The other files use and set these.
# --- Whether a member works, and who the members are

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

check_in_full() {
  check 30
  require_same_folder
  require_same_datacenter
}
