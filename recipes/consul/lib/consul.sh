# shellcheck shell=sh
# shellcheck disable=SC2034,SC2153,SC2154 # The other files use and set these.
# --- How to ask Consul

[ "$CLIENT" != node ] || CLIENT=$(ip_of "$MUSTER_ADDRESS" || echo "$MUSTER_ADDRESS")
API=$(at "$CLIENT" 8500)
! has_tls || API=https://$(at "$MUSTER_ADDRESS" 8501)
LEAVING=$DIR/left
MARKS=muster/stopping/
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

require_installed() {
  command -v "$CONSUL" >/dev/null || fail "install consul in the image or with cloud-init, or set the var that names it"
  case $MULTIPLIER in [1-9] | 10) ;; *) fail "the var raft_multiplier is a whole number from 1 to 10" ;; esac
}
