# shellcheck shell=sh
# --- Consul's TLS and ACLs
#
# In DIR, `token` is what the recipe asks the servers with: the management token on a server, and the agent's own on a client.
# `local-token` is good at this agent alone, and needs no server.

new_secret() { cat /proc/sys/kernel/random/uuid; }

token_in_use() { running && cat "$DIR/token"; }

# use_credentials SUBCOMMAND
use_credentials() {
  case $1 in members | join | leave | info) holder=local-token ;; *) holder=token ;; esac
  export CONSUL_CACERT="$DIR/tls/ca.pem" CONSUL_CLIENT_CERT="$DIR/tls/cert.pem" CONSUL_CLIENT_KEY="$DIR/tls/key.pem" CONSUL_HTTP_TOKEN_FILE="$DIR/$holder"
}

# Later versions still take these keys, which they have renamed.
security_settings() {
  [ -s "$DIR/local-token" ] || (umask 77 && new_secret >"$DIR/local-token")
  if [ "$MUSTER_ROLE" = server ]; then
    tokens="\"master\": \"$(cat "$DIR/token")\", \"agent\": \"\""
  else
    tokens="\"agent\": \"$(cat "$DIR/token")\""
  fi
  own=$(ip_of "$MUSTER_ADDRESS")
  case $CLIENT in 0.0.0.0 | :: | "$own") own= ;; esac
  cat <<EOF
"verify_incoming": true, "verify_outgoing": true, "verify_server_hostname": true,
 "ca_file": $(quoted "$DIR/tls/ca.pem"), "cert_file": $(quoted "$DIR/tls/cert.pem"), "key_file": $(quoted "$DIR/tls/key.pem"),
 "ports": {"http": -1, "https": 8501}, "addresses": {"https": $(quoted "$CLIENT${own:+ $own}")}, "primary_datacenter": $(quoted "$DATACENTER"),
 "acl": {"enabled": true, "default_policy": "deny", "down_policy": "extend-cache",
  "tokens": {$tokens, "agent_master": "$(cat "$DIR/local-token")"}},
EOF
}

# Of the agent NAME ADDRESS, so that a retry and an eviction find its token again.
accessor_of() { echo "$1 $2" | sha256sum | sed -E 's/(.{8})(.{4})(.{4})(.{4})(.{12}).*/\1-\2-\3-\4-\5/'; }
secret_in() { awk '$1 == "SecretID:" { print $2 }' | grep .; }

# grant NAME ADDRESS: prints that agent's token. It can write its own node, and read what the recipe's check does.
grant() {
  accessor=$(accessor_of "$1" "$2")
  has_quorum 2>/dev/null || fail "Consul has no leader yet"
  ! ctl acl token read -id "$accessor" 2>/dev/null | secret_in || return 0
  ctl acl policy read -name "muster-$accessor" >/dev/null 2>&1 ||
    ctl acl policy create -name "muster-$accessor" -description "The agent $1" -rules - >/dev/null <<EOF || return
node "$1" { policy = "write" }
node "$(long_name "$1" "$2")" { policy = "write" }
agent "$1" { policy = "read" }
agent "$(long_name "$1" "$2")" { policy = "read" }
node_prefix "" { policy = "read" }
service_prefix "" { policy = "read" }
operator = "read"
EOF
  ctl acl token create -accessor "$accessor" -policy-name "muster-$accessor" -description "The agent $1" | secret_in
}

revoke() {
  accessor=$(accessor_of "$1" "$2")
  policies=$(WAIT=30 ctl acl policy list)
  echo "$policies" | grep -qxF "muster-$accessor:" || return 0
  said=$(ctl acl token delete -id "$accessor" 2>&1) || case $said in *"not found"* | *"Cannot find"*) ;; *) fail "$said" ;; esac
  ctl acl policy delete -name "muster-$accessor" >/dev/null
}

# A server starts with no token of its own.
take_own_token() {
  grep -qsF '"agent": ""' "$CONFIG" || return 0
  secret=$(grant "$MUSTER_NODE" "$MUSTER_ADDRESS") || return
  amend_settings "s/\"agent\": \"\"/\"agent\": \"$secret\"/"
  hang_up
}

# By a signal, since its API is closed to everyone once its certificate has expired. That would end one that is still starting.
load_certificate() {
  running && ! cmp -s "$DIR/tls/cert.pem" "$DIR/cert.loaded" || return 0
  patiently 5 answers || :
  certificate=$(cat "$DIR/tls/cert.pem")
  hang_up
  printf '%s\n' "$certificate" >"$DIR/cert.loaded"
}
