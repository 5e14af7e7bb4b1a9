# shellcheck shell=sh
# shellcheck disable=SC2034,SC2153,SC2154 # The other files use and set these.
# --- Whether this machine is in a cluster already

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
