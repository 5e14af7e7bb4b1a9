# shellcheck shell=sh
# --- RabbitMQ's TLS

CERTS=/var/lib/muster-rabbitmq/tls
DISTRIBUTION="-proto_dist inet_tls -ssl_dist_optfile $SETTINGS/muster-distribution.conf"

# The package's own node, which runs until Muster starts one, has none.
speaks_tls() { grep -qsF -- "$DISTRIBUTION" "$SETTINGS/rabbitmq-env.conf"; }

# For rabbitmq-env.conf, after any of the operator's own.
distribution_settings() {
  files="{cacertfile, \"$CERTS/ca.pem\"}, {certfile, \"$CERTS/cert.pem\"}, {keyfile, \"$CERTS/key.pem\"}, {verify, verify_peer}"
  # Erlang 25 takes the address in a node's name for a DNS name.
  match='fun({dns_id, Host}, {iPAddress, Ip}) -> inet:parse_address(Host) == {ok, list_to_tuple(Ip)}; (_, _) -> default end'
  echo "[{server, [$files, {fail_if_no_peer_cert, true}]}, {client, [$files, {customize_hostname_check, [{match_fun, $match}]}]}]." |
    put "$SETTINGS/muster-distribution.conf"
  for name in SERVER_ADDITIONAL_ERL_ARGS CTL_ERL_ARGS; do
    echo "RABBITMQ_$name=\"\${RABBITMQ_$name:-\$$name} $DISTRIBUTION\""
  done
}

# The default user is made only in an empty cluster. Nobody learns this password.
listener_settings() {
  cat <<EOF
listeners.tcp = none
listeners.ssl.default = 5671
ssl_options.cacertfile = $CERTS/ca.pem
ssl_options.certfile = $CERTS/cert.pem
ssl_options.keyfile = $CERTS/key.pem
ssl_options.verify = verify_peer
ssl_options.fail_if_no_peer_cert = true
default_user = admin
default_pass = $(new_secret)
EOF
}

new_admin_password() {
  password=$(new_secret)
  ask 10 "ok = rabbit_auth_backend_internal:change_password(<<\"admin\">>, <<\"$password\">>, <<\"muster\">>)"
  echo "$password"
}

# Erlang has one cache for clients and another for nodes, and a function only for the first. It looks at the files every two minutes.
load_certificate() {
  at_rest || ask 10 'ssl:clear_pem_cache(), ok = gen_server:call(ssl_pem_cache:name(dist), {unconditionally_clear_pem_cache, self()})'
}
