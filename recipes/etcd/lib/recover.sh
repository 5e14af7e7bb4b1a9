# shellcheck shell=sh
# shellcheck disable=SC2034,SC2153,SC2154 # The other files use and set these.
# --- How a survivor becomes a cluster of one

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
  give_files
  $(become_daemon) "$ETCD" --config-file "$DIR/recover.yaml" >"$DIR/recover.log" 2>&1 &
  forced=$!
  patiently 60 has_quorum && patiently 180 takes_writes && answers && ctl member update "$(id_in MemberID)" --peer-urls "$PEER" && worked=yes || worked=
  kill "$forced" 2>/dev/null || :
  wait "$forced" 2>/dev/null || :
  rm "$DIR/recover.yaml"
  [ -n "$worked" ] || { tail -n 8 "$DIR/recover.log" >&2; fail "etcd did not start from its data, of which $copy is a copy"; }
}

members_in_data() { LC_ALL=C grep -aoE '\{"id":[0-9]+,"peerURLs":\["https?://[^}]*\}' "$1/member/snap/db" 2>/dev/null | sort -u; }
known_voters() { members_in_data "$DIR/data" | cut -d '"' -f 6; }

# ask_peer ADDRESS|PEER_URL sets $status. One that was started with no quorum answers at its peer URL alone.
ask_peer() {
  case $1 in *://*) set -- "$1" "${1%:*}:$CLIENT_PORT" ;; *) set -- "$(peer_url "$1")" "$(client_url "$1")" ;; esac
  status=$(ctl_at "$1" endpoint status -w fields 2>/dev/null) ||
    status=$(ctl_at "$2" endpoint status -w fields 2>/dev/null)
}

# A stranger may have been given a URL that the data names.
votes_at() {
  ask_peer "$1" || return
  case $1 in *://*) members_in_data "$DIR/data" | grep -qF "{\"id\":$(number_in MemberID)," ;; esac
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
  require_installed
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
  write_settings "$MUSTER_NODE=$PEER" existing
  if [ -e "$DIR/data/removed" ]; then restore_from "$copy"; else force_new_cluster; fi
  rm -f "$LEAVING"
  start_until "$CLIENT_PORT" has_quorum
}
