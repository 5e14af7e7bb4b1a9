# shellcheck shell=sh
# shellcheck disable=SC2034,SC2154 # The other files use and set these.
# --- etcd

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
PROGRAM=$ETCD OPTIONS=--config-file VARIABLES=
# Without this, 3.4 exits on arm64.
[ "$(uname -m)" != aarch64 ] || export "${VARIABLES:=ETCD_UNSUPPORTED_ARCH=arm64}"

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

prepare() {
  { command -v "$ETCD" && command -v "$CTL"; } >/dev/null ||
    fail "install etcd and etcdctl in the image or with cloud-init, or set the vars that name them"
}

# Before 3.4 there are no learners.
require_versions() {
  require_version etcd 3.4 3.7 "$ETCD" --version
  require_version etcdctl 3.4 3.7 env ETCDCTL_API=3 "$CTL" version
}

# settings CLUSTER STATE. etcd listens on IP addresses only.
settings() {
  ip=$(ip_of "$MUSTER_ADDRESS")
  cat <<EOF
name: "$MUSTER_NODE"
data-dir: $(quoted "$DIR/data")
listen-peer-urls: "$(url "$ip" "$PEER_PORT")"
initial-advertise-peer-urls: "$PEER"
listen-client-urls: "$(url "$ip" "$CLIENT_PORT")"
advertise-client-urls: "$CLIENT"
initial-cluster: "$1"
initial-cluster-state: "$2"
initial-cluster-token: "$MUSTER_CLUSTER-$(now)-$$"
strict-reconfig-check: true
auto-compaction-mode: periodic
auto-compaction-retention: "1h"
EOF
  has_tls || return 0
  # A machine with several addresses calls from whichever it likes. So a peer is known by a name that only nodes' certificates have.
  revocation_settings ', SkipClientSANVerify: true, AllowedHostname: 127.0.0.1'
  for side in client peer; do
    cat <<EOF
$side-transport-security:
  trusted-ca-file: $(quoted "$ETCDCTL_CACERT")
  cert-file: $(quoted "$ETCDCTL_CERT")
  key-file: $(quoted "$ETCDCTL_KEY")
  client-cert-auth: true
EOF
  done
  # Only beside that name, which is written with the list.
  [ ! -e "$DIR/tls/crl.der" ] || echo '  skip-client-san-verification: true'
}

# revocation_settings [MORE_FOR_PEERS]. The file has no key for a revocation list, but takes the names of etcd's own fields.
revocation_settings() {
  [ -e "$DIR/tls/crl.der" ] && list=$(quoted "$DIR/tls/crl.der") || return 0
  printf 'ClientTLSInfo: {CRLFile: %s}\nPeerTLSInfo: {CRLFile: %s%s}\n' "$list" "$list" "${1:-}"
}

# etcd reads its own certificate at each handshake, but its authorities, and where the list is, only as it starts.
load_authorities() {
  [ ! -f "$CONFIG" ] || grep -q 'TLSInfo:' "$CONFIG" || printf '\n%s\n' "$(revocation_settings)" >>"$CONFIG"
  [ -f "$CONFIG" ] && ! cmp -s "$ETCDCTL_CACERT" "$LOADED" || return 0
  # One that someone has stopped stays so. The file is missing only after a restart that was cut off.
  ! at_rest || [ ! -e "$LOADED" ] || return 0
  rm -f "$LOADED"
  restart
}

set_data_aside() {
  [ ! -d "$DIR/data/member" ] || mv "$DIR/data" "$(aside "$DIR/data")"
  rm -f "$LEAVING" "$DIR/member"
}

detect() {
  ! why=$(runs_elsewhere) || foreign "$why"
  ip=$(ip_of "$MUSTER_ADDRESS")
  if ! listens "$ip" "$CLIENT_PORT" && ! listens "$ip" "$PEER_PORT" && ! wanted; then
    report_data "set the vars client_port and peer_port to its own"
    return
  fi
  if wanted && has_data; then
    if [ -n "$MUSTER_EVICTED" ] || was_removed; then return; fi
    ! has_tls || ! grep -qs '^listen-peer-urls: "http:' "$CONFIG" || lacks_tls "its etcd speaks plain HTTP"
    answers || { last_words 4 >&2; fail "etcd has its data and does not answer, as when it has no quorum; start the other servers"; }
  elif wanted; then
    return
  else
    answers || explain_stranger
    require_adoptable
  fi
  id_in ClusterID
}

explain_stranger() {
  ports="port $CLIENT_PORT or $PEER_PORT at $MUSTER_ADDRESS"
  has_tls || foreign "something other than a working etcd in plain HTTP has $ports"
  ! (unset ETCDCTL_CACERT ETCDCTL_CERT ETCDCTL_KEY && ctl_at "http${CLIENT#https}" endpoint status) >/dev/null 2>&1 ||
    lacks_tls "the etcd at $MUSTER_ADDRESS speaks plain HTTP"
  foreign "something other than an etcd with this cluster's certificates has $ports"
}

# What a package starts knows only localhost, and has no key until someone uses it. Each is stored under a revision.
is_untouched() {
  [ -r "$1/member/snap/db" ] && ! members_in_data "$1" | grep -qvE '"peerURLs":\["http://(localhost|127\.0\.0\.1):2380"' &&
    ! tr '\0' '\1' <"$1/member/snap/db" | LC_ALL=C grep -qa "$(printf '\1\1\1\1...._\1\1\1\1\1\1\1\1')"
}

other_data() {
  data_files '*/member/snap/db' | while read -r db; do
    ! is_of_this_machine "$db" || is_untouched "${db%/*/*/*}" || printf '%s\n' "${db%/*/*/*}"
  done
}

# One that Muster did not start is this node only if it bears its name, or is one with other listed servers.
require_adoptable() {
  members=$(ctl member list) || fail "the etcd at $CLIENT has no quorum; start its other members"
  what="an etcd that Muster did not start answers at $CLIENT, in the cluster $(id_in ClusterID)"
  [ "$(field "$PEER" 1)" = "$(id_in MemberID)" ] ||
    foreign "$what, and its peer URL is not $PEER. To adopt it, list it at that URL's address and set the var peer_port"
  [ "$(field "$PEER" 3)" != "$MUSTER_NODE" ] && [ "$ADOPT" != "$(id_in ClusterID)" ] || return 0
  for address in $(words "$SERVERS"); do
    [ "$address" = "$MUSTER_ADDRESS" ] || [ -z "$(field "$(peer_url "$address")" 1)" ] || return 0
  done
  foreign "$what, as the member '$(field "$PEER" 3)'. If that is the cluster that every listed node should be in, set the var adopt to its id"
}

found() {
  stop_and_wait
  set_data_aside
  settings "$MUSTER_NODE=$PEER" new >"$CONFIG"
  start_until "$CLIENT_PORT" has_quorum
  # If it ever starts without its data, it must not form an empty cluster.
  settings "$MUSTER_NODE=$PEER" existing >"$CONFIG"
}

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
has_joined() { answers && list_via && [ "$(id_in MemberID)" = "$(field "$PEER" 1)" ]; }

# Earlier builds of 3.5 may have stored a promoted member as a learner still, which 3.6 then believes.
require_fit_version() {
  own=$(version_in "$("$ETCD" --version)")
  status=$(ctl_at "$(url "$VIA" "$VIA_PORT")" endpoint status -w fields)
  theirs=$(version_in "$(number_in Version)")
  [ "$ANY_VERSION" = true ] || is_before "$own" 3.6 || ! is_before "$theirs" 3.5.32 ||
    fail "etcd $own cannot join members that run $theirs. Take each of those to 3.5.32 or later first"
}

join() {
  patiently 30 list_via || list_via
  require_fit_version
  stop_and_wait
  # An earlier attempt may have started as this very member, which can start only once from nothing.
  [ "$(cat "$DIR/member" 2>/dev/null)" = "$(field "$PEER" 1)" ] || set_data_aside
  field "$PEER" 1 >"$DIR/member"
  settings "$CLUSTER" existing >"$CONFIG"
  start_until "$CLIENT_PORT" answers
}

promote() {
  list_via
  [ "$(field "$PEER" 6)" != false ] || return 0
  fail_if_at_rest
  ctl_at "$(url "$VIA" "$VIA_PORT")" member promote "$(field "$PEER" 1)" 2>&1 | tail -n 1
  list_via
  [ "$(field "$PEER" 6)" = false ]
}

is_working() {
  answers && has_quorum && members=$(ctl member list) &&
    [ "$(field "$PEER" 1) $(field "$PEER" 6)" = "$(id_in MemberID) false" ] &&
    [ "${MUSTER_CLUSTER_ID:-$(id_in ClusterID)}" = "$(id_in ClusterID)" ] &&
    { running || ! wanted; } && ! has_split_off
}

# The first release's founder forms a new cluster, under the old ids, if it starts without its data.
has_split_off() (
  [ "$(echo "$members" | wc -l)" = 1 ] || exit
  own=$(id_in ClusterID)
  for address in $(words "$MUSTER_LEADERS"); do
    ! status=$(ctl_at "$(client_url "$address")" endpoint status -w fields 2>/dev/null) || [ "$(id_in ClusterID)" != "$own" ] || exit 0
  done
  SERVERS=$MUSTER_LEADERS
  ask_another && [ -n "$(field "$PEER" 1)" ]
)

# check SECONDS
check() {
  [ "$START" = process ] || require_disks "$UNIT"
  command -v "$CTL" >/dev/null || fail "$CTL is not installed, so etcd cannot be asked; it may well be working. Install it, or set the var etcdctl"
  ! is_stopped || set -- 0
  ! patiently "$1" is_working || return 0
  if answers && members=$(ctl member list 2>/dev/null) && has_split_off; then
    fail "etcd is split from the other members. If you forced a new cluster here, stop etcd on the others. If not, it started without its data, and made an empty cluster: stop it, and put that data back; or, once other members are ready: muster remove $MUSTER_NODE, then muster up"
  fi
  SERVERS=$MUSTER_LEADERS
  ! was_removed || fail "etcd no longer has it as a member. To have it join afresh: muster remove $MUSTER_NODE, then muster up"
  if answers && { { wanted && ! running; } || [ "${MUSTER_CLUSTER_ID:-$(id_in ClusterID)}" != "$(id_in ClusterID)" ]; }; then
    fail "the etcd at $CLIENT is not this member: it is $(id_in MemberID) of the cluster $(id_in ClusterID)"
  fi
  fail_if_at_rest
  has_data || ! wanted || fail_as_blank
  [ -f "$CONFIG" ] || answers || fail "etcd does not answer at $CLIENT. It was adopted, so start it as it was started before"
  ! running && wanted && { last_words 6 >&2; fail "etcd keeps stopping: $(last_words 1)"; }
  if has_quorum; then
    why=$({ ctl endpoint status && ctl member list; } 2>&1) ||
      alarm "etcd has a quorum, and refuses the recipe's questions: $(echo "$why" | tail -n 1). If authentication is on, give the plan's env an ETCDCTL_USER"
    is_working || fail "etcd has a quorum, and does not list this node as a voter at $PEER"
    return
  fi
  printf '%s\n' "$said" | tail -n 2 >&2
  case $said in *x509:* | *"tls: "*) fail "etcd and the recipe do not accept each other's certificates, so its quorum is not known. See the clocks, and run muster up" ;; esac
  fail "etcd has no quorum, or is cut off from the other members"
}

# Sets $alarms, and fails only if that times out. It goes through the log, as a write does.
list_alarms() { alarms=$(ctl alarm list 2>&1) || case $alarms in *"deadline exceeded"*) return 1 ;; esac; }

require_no_alarm() {
  patiently 10 list_alarms || ! has_quorum ||
    alarm "etcd answers reads, and its writes time out. See its log for a slow disk. After a recovery that was cut off, this ends once enough writes have been tried"
  case $alarms in
    *CORRUPT*) alarm "CORRUPT: a member's data differs from the others'. Find it with etcdctl alarm list, muster remove that one, run etcdctl alarm disarm, and then muster up" ;;
    *NOSPACE*)
      answers
      keys=
      ! has_tls || keys="cd $(sh_word "$DIR/tls"); export ETCDCTL_CACERT=ca.pem ETCDCTL_CERT=cert.pem ETCDCTL_KEY=key.pem; "
      cure="e() { $CTL --command-timeout 2m --endpoints $CLIENT \"\$@\"; }; e compact --physical $(number_in Revision); e defrag --cluster; e alarm disarm"
      alarm "NOSPACE: etcd is at its quota, and refuses writes. To drop its history: $(on_this_node "$keys$cure")"
      ;;
  esac
}

# is_member_at URL ID: that very member answers there, and knows a leader. Sets $status.
is_member_at() { status=$(WAIT=1s ctl_at "$1" endpoint status -w fields 2>/dev/null) && [ "$(id_in MemberID)" = "$2" ] && [ "$(id_in Leader)" != 0 ]; }

# Prints "ID ADDRESS NAME VOTER LEADER HEALTHY CLIENT_URL" for each of $members, which are asked together.
ask_members() {
  printf '%s\n' "$members" | awk -F ', ' '{ sub(/:[0-9]+(,.*)?$/, "", $4); gsub(/^.*\/\/\[?|\]$/, "", $4); gsub(/ /, "_", $3); sub(/,.*/, "", $5)
    print $1, $4, ($3 == "" ? "-" : $3), ($6 == "false" ? "true" : "false"), $5 }' | {
    while read -r id address name voter advertised; do {
      client=$(client_url "$address") healthy=true leader=false
      is_member_at "$client" "$id" || { [ "${advertised:-$client}" != "$client" ] && client=$advertised && is_member_at "$client" "$id"; } || healthy=false
      [ "$healthy" = false ] || [ "$(id_in Leader)" != "$id" ] || leader=true
      echo "$id $address $name $voter $leader $healthy $client"
    } & done
    wait
  }
}

# A member that is cut off still prints the list that it last had.
list_members() {
  { has_quorum && members=$(ctl member list); } || fail "etcd has no quorum, or does not answer"
  ask_members | cut -d ' ' -f 2-6 | as_members
}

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
      touch "$DIR/data/removed"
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
  [ ! -d "$DIR/data" ] || [ "$(field "$PEER" 6)" = true ] || touch "$DIR/data/removed"
  stop
}

evict() {
  gone=$(url "$MUSTER_PEER_ADDRESS" "$ITS_PEER_PORT")
  has_quorum || fail "etcd has no quorum"
  members=$(ctl member list)
  [ -z "$(field "$gone" 1)" ] || ctl member remove "$(field "$gone" 1)"
}

# From 3.6 only etcdutl can.
restore() { ETCDCTL_API=3 "$(PATH=$(dirname "$(command -v "$CTL")"):$PATH command -v etcdutl || echo "$CTL")" snapshot restore "$@"; }

require_restorer() {
  restore --help 2>&1 | grep -q -- --skip-hash-check || fail "its data can be restored only with etcdutl. Install that beside etcdctl, and recover again"
}

# A member that was removed cannot run again under its id, so its keys go into a new cluster.
# The others may have gone on to later revisions, which their clients must not see again with other content.
restore_from() {
  rm -rf "$DIR/data"
  bump=
  ! restore --help | grep -q -- --bump-revision || bump='--bump-revision 1000000000 --mark-compacted'
  # shellcheck disable=SC2086 # The options are words.
  restore "$1/member/snap/db" $bump --skip-hash-check --data-dir "$DIR/data" \
    --name "$MUSTER_NODE" --initial-cluster "$MUSTER_NODE=$PEER" --initial-advertise-peer-urls "$PEER" --initial-cluster-token "$MUSTER_CLUSTER-$(now)"
}

# Until the log is as long as the database knows it to have been, etcd ignores every write. Listing alarms adds an entry, and changes nothing.
takes_writes() {
  ! ctl alarm list || return 0
  (for _ in $(seq 30); do ctl alarm list & done; wait)
  return 1
}

# In a process of its own: left in the settings, this would split the cluster at every later start.
# It cuts the log back to what was known to be final, and after a crash the database has more than that.
# So it takes a snapshot, after which joiners are sent the database in the place of the log.
force_new_cluster() {
  { cat "$CONFIG"; printf 'force-new-cluster: true\nsnapshot-count: 1\n'; } >"$DIR/recover.yaml"
  "$ETCD" --config-file "$DIR/recover.yaml" >"$DIR/recover.log" 2>&1 &
  forced=$!
  patiently 60 has_quorum && patiently 180 takes_writes && answers && ctl member update "$(id_in MemberID)" --peer-urls "$PEER" && worked=yes || worked=
  kill "$forced" 2>/dev/null || :
  wait "$forced" 2>/dev/null || :
  rm "$DIR/recover.yaml"
  [ -n "$worked" ] || { tail -n 8 "$DIR/recover.log" >&2; fail "etcd did not start from its data, of which $copy is a copy"; }
}

members_in_data() { LC_ALL=C grep -aoE '\{"id":[0-9]+,"peerURLs":\["https?://[^}]*\}' "${1:-$DIR/data}/member/snap/db" 2>/dev/null | sort -u; }
known_voters() { members_in_data | cut -d '"' -f 6; }

# ask_peer ADDRESS|PEER_URL sets $status. One that was started with no quorum answers at its peer URL alone.
ask_peer() {
  case $1 in *://*) set -- "$1" "${1%:*}:$CLIENT_PORT" ;; *) set -- "$(peer_url "$1")" "$(client_url "$1")" ;; esac
  status=$(ctl_at "$1" endpoint status -w fields 2>/dev/null) ||
    status=$(ctl_at "$2" endpoint status -w fields 2>/dev/null)
}

# A stranger may have been given a URL that the data names.
votes_at() {
  ask_peer "$1" || return
  case $1 in *://*) members_in_data | grep -qF "{\"id\":$(number_in MemberID)," ;; esac
}

is_ahead() { ask_peer "$1" && [ "$(id_in ClusterID)" = "$own_cluster" ] && [ "$(number_in RaftIndex)" -gt "$own_index" ]; }

# From 3.6, a member that was started with no quorum holds its peer port and answers no question.
is_mute() {
  [ "$1" != "$PEER" ] || return 1
  case $1 in *://*) peer=${1#*://} ;; *) peer=$(peer_url "$1" | sed 's,.*//,,') ;; esac
  # shellcheck disable=SC2016 # For bash.
  timeout 2 bash -c ': <"/dev/tcp/$0/$1"' "$(echo "${peer%:*}" | tr -d '[]')" "${peer##*:}" 2>/dev/null && ! ask_peer "$1"
}

require_newest() {
  require_compared is_mute "Choose the highest revision that \`etcdutl snapshot status\` gives for a copy of each one's member/snap/db"
  ask_peer "$PEER" || { require_none_runs; return; }
  own_cluster=$(id_in ClusterID) own_index=$(number_in RaftIndex)
  ahead=$(first_voter is_ahead)
  [ -z "$ahead" ] || fail "the voter at $ahead has newer data, so $OR_ELSEWHERE"
}

recover() {
  prepare
  make_folder
  [ ! -e "$DIR/data/removed" ] || require_restorer
  require_data
  if has_quorum && [ "$(ctl member list | wc -l)" -gt 1 ]; then fail "etcd has a quorum, and recovering would split it"; fi
  SERVERS=$MUSTER_LEADERS
  ! ask_another || fail "the etcd at $other has a quorum, and recovering would split it"
  require_newest
  stop_and_wait
  ! listens "$(ip_of "$MUSTER_ADDRESS")" "$CLIENT_PORT" || fail "an etcd that Muster did not start has port $CLIENT_PORT; stop it for good first"
  copy_data_aside
  settings "$MUSTER_NODE=$PEER" existing >"$CONFIG"
  if [ -e "$DIR/data/removed" ]; then restore_from "$copy"; else force_new_cluster; fi
  rm -f "$LEAVING"
  start_until "$CLIENT_PORT" has_quorum
}
