# shellcheck shell=sh
# shellcheck disable=SC2034,SC2153,SC2154 # The other files use and set these.
# --- Whether this machine is in a cluster already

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
