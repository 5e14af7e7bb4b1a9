# shellcheck shell=sh
# shellcheck disable=SC2034,SC2153,SC2154 # The other files use and set these.
# --- Consul's settings

# settings ADDRESSES_TO_JOIN, for a new member. Left to itself, Consul would take the vote from a server that is only slow to restart.
settings() {
  server='' key="\"encrypt\": \"$KEY\"," joins=''
  [ "$KEY" != "$NO_KEY" ] || key=
  [ "$MUSTER_ROLE" != server ] || server="\"server\": true, \"bootstrap_expect\": $COUNT,"
  # A joiner that expected one server would elect itself, and form a second cluster.
  [ -z "$server" ] || [ "$COUNT" != 1 ] || [ "$1" = "$MUSTER_ADDRESS" ] || server='"server": true,'
  for address in $(words "$1" | tr ' ' '\n' | sort -u); do joins="${joins:+$joins, }\"$(at "$address" 8301)\""; done
  cat <<EOF
{$server $key $(! has_tls || security_settings) "node_name": "$(own_name)", "datacenter": $(quoted "$DATACENTER"), "data_dir": $(quoted "$DIR/data"),
 "bind_addr": "$(ip_of "$MUSTER_ADDRESS")", "client_addr": $(quoted "$CLIENT"),
 "retry_join": [$joins], "retry_interval": "2s", "rejoin_after_leave": true,
 "autopilot": {"cleanup_dead_servers": false},
 "performance": {"raft_multiplier": $MULTIPLIER}, "leave_on_terminate": false, "disable_update_check": true}
EOF
}

# with_setting KEY VALUE: prints the settings, with that key if they lack it.
with_setting() {
  if grep -qF "\"$1\"" "$CONFIG"; then cat "$CONFIG"; else sed "0,/{/s//{\"$1\": $2, /" "$CONFIG"; fi
}

# From 1.15 a server that was off for a week refuses to start. Earlier ones refuse the setting.
allow_late_return() {
  ! grep -qF server_rejoin_age_max "$CONFIG" || return 0
  (umask 077 && with_setting server_rejoin_age_max '"87600h"' >"$DIR/trial.json")
  ! "$CONSUL" validate -quiet "$DIR/trial.json" >/dev/null 2>&1 || muster-service amend "$UNIT" "$CONFIG" <"$DIR/trial.json"
  rm "$DIR/trial.json"
}

# If it ever starts without its data, a lone server must not elect itself over an empty store.
never_found_again() { ! grep -qF '"bootstrap_expect": 1,' "$CONFIG" || amend_settings 's/"bootstrap_expect": 1,//'; }

# On a member. Keys that the recipe does not set stay as they are, whoever wrote them.
keep_settings() {
  require_installed
  has_settings || return 0
  [ -z "$MUSTER_MEMBER" ] || never_found_again
  require_its_data
  allow_late_return
  kept=$(with_setting performance '{"raft_multiplier": 0}' | sed "s/\(\"raft_multiplier\": *\)[0-9]*/\1$MULTIPLIER/")
  [ "$kept" = "$(cat "$CONFIG")" ] || printf '%s\n' "$kept" | replace_file "$CONFIG"
}
