# shellcheck shell=sh
# shellcheck disable=SC2034,SC2153,SC2154 # The other files use and set these.
# --- How to ask etcd

# etcdctl refuses to run if a variable repeats one of its flags, and a node may well have these set for its people.
unset ETCDCTL_ENDPOINTS ETCDCTL_DIAL_TIMEOUT ETCDCTL_COMMAND_TIMEOUT ETCDCTL_WRITE_OUT
SCHEME=http
! has_tls || SCHEME=https
! has_tls || export ETCDCTL_CACERT="$DIR/tls/ca.pem" ETCDCTL_CERT="$DIR/tls/cert.pem" ETCDCTL_KEY="$DIR/tls/key.pem"
url() { echo "$SCHEME://$(at "$1" "$2")"; }
client_url() { url "$1" "$(value_at "$1" "${CLIENT_PORTS:-}" "$CLIENT_PORT")"; }
peer_url() { url "$1" "$(value_at "$1" "${PEER_PORTS:-}" "$PEER_PORT")"; }
CLIENT=$(url "$MUSTER_ADDRESS" "$CLIENT_PORT")
PEER=$(url "$MUSTER_ADDRESS" "$PEER_PORT")
LEAVING=$DIR/leaving
MARKS=/muster/stopping/

# A start with no data makes the member folder, and then fails.
has_data() { [ -d "$DIR/data/member/wal" ]; }
ctl_at() { ETCDCTL_API=3 "$CTL" --dial-timeout 1s --command-timeout "${WAIT:-2s}" --endpoints "$@"; }
ctl() { ctl_at "${AT:-$CLIENT}" "$@"; }
# field PEER_URL N, of $members: 1 is the id, 3 the name, and 6 whether it is a learner.
field() { printf '%s\n' "$members" | awk -F ', ' -v url="$1" -v n="$2" 'index("," $4 ",", "," url ",") { print $n }'; }
number_in() { printf '%s\n' "$status" | awk -v key="\"$1\"" '$1 == key { print $3; exit }'; }
# id_in NAME, of $status, in hex as member lists have it.
id_in() { printf '%x\n' "$(number_in "$1")"; }
answers() { status=$(ctl_at "$CLIENT" endpoint status -w fields 2>/dev/null); }
# A read is answered, or refused on its merits, only once a quorum has agreed. `endpoint health` also fails for an alarm.
has_quorum() {
  said=$(ctl_at "${1:-$CLIENT}" get --keys-only health 2>&1) ||
    case $said in *"etcdserver: permission denied"* | *"etcdserver: user name is empty"* | *"etcdserver: corrupt cluster"*) ;; *) return 1 ;; esac
}

# Sets $other and $members from another listed server that has a quorum. Its word decides who is a member.
ask_another() {
  for address in $(words "$SERVERS"); do
    other=$(client_url "$address")
    [ "$other" != "$CLIENT" ] && has_quorum "$other" && members=$(ctl_at "$other" member list) && return
  done
  return 1
}

was_removed() { [ -e "$DIR/data/removed" ] || { ask_another && [ -z "$(field "$PEER" 1)" ]; }; }

require_installed() {
  { command -v "$ETCD" && command -v "$CTL"; } >/dev/null ||
    fail "install etcd and etcdctl in the image or with cloud-init, or set the vars that name them"
}

# Before 3.4 there are no learners.
require_versions() {
  require_version etcd 3.4 3.7 "$ETCD" --version
  require_version etcdctl 3.4 3.7 env ETCDCTL_API=3 "$CTL" version
}
