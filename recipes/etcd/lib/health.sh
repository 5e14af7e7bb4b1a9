# shellcheck shell=sh
# shellcheck disable=SC2034,SC2153,SC2154 # The other files use and set these.
# --- Whether a member works, and who the members are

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

check_in_full() {
  check 15
  require_same_folder
  require_no_alarm
}
