# shellcheck shell=sh
# shellcheck disable=SC2034,SC2153,SC2154 # The other files use and set these.
# --- etcd's settings

# What a member has from the day that it joined. etcd listens on IP addresses only.
place_in_cluster() {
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
EOF
}

# settings COMPACTION: what follows the plan, on members too.
settings() {
  echo 'strict-reconfig-check: true'
  [ "$1" = auto ] || printf 'auto-compaction-mode: periodic\nauto-compaction-retention: "%s"\n' "$1"
  has_tls || return 0
  # The file has no key for a revocation list, but takes the names of etcd's own fields. A machine with several addresses
  # calls from whichever it likes, so a peer is known by a name that only nodes' certificates have.
  list=$(quoted "$DIR/tls/crl.der")
  echo "ClientTLSInfo: {CRLFile: $list}"
  echo "PeerTLSInfo: {CRLFile: $list, SkipClientSANVerify: true, AllowedHostname: 127.0.0.1}"
  for side in client peer; do
    cat <<EOF
$side-transport-security:
  trusted-ca-file: $(quoted "$ETCDCTL_CACERT")
  cert-file: $(quoted "$ETCDCTL_CERT")
  key-file: $(quoted "$ETCDCTL_KEY")
  client-cert-auth: true
EOF
  done
  echo '  skip-client-san-verification: true'
}

# write_settings CLUSTER STATE, for a new member.
write_settings() { { place_in_cluster "$1" "$2"; settings "$(echo "$COMPACTION" | sed 's/^auto$/1h/')"; } >"$CONFIG"; }

# If it ever starts without its data, the first member must not form an empty cluster.
never_found_again() {
  ! grep -q '^initial-cluster-state: "new"' "$CONFIG" || amend_settings '/^initial-cluster-state:/s/new/existing/'
}

# On a member. Keys that the recipe does not set stay as they are, whoever wrote them.
keep_settings() {
  echo "$COMPACTION" | grep -qxE 'auto|0|([0-9]+[hms])+' || fail "the var compaction is auto, 0 or a length of time such as 24h"
  has_settings || return 0
  never_found_again
  require_its_data
  grep -q "^listen-peer-urls: \"$SCHEME:" "$CONFIG" || return 0
  own=$(settings "$COMPACTION")
  merged=$(printf '%s\n' "$own" | awk -F : '
    NR == FNR { if (/^[^ ]/) own[$1]; next }
    /^[^ #-]/ { replaced = $1 in own }
    NF && !replaced' - "$CONFIG"; printf '%s\n' "$own")
  [ "$(printf '%s\n' "$merged" | sort)" != "$(grep . "$CONFIG" | sort)" ] || return 0
  printf '%s\n' "$merged" | replace_file "$CONFIG"
}
