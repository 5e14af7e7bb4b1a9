# shellcheck shell=sh
# shellcheck disable=SC2034,SC2153,SC2154 # The other files use and set these.
# --- How the first node starts, and how the others join: cookie, seed, join, spread

has_founded() { is_member && is_running; }

found() {
  new_secret | start_blank "rabbit@$(ip_of "$MUSTER_ADDRESS")"
  note_member
}

cookie() { as_rabbit cat "$RABBIT_HOME/.erlang.cookie"; }

seed() { ask 10 'Most(Members) orelse Fail("most members are down: ~w", [Members -- Up]), Say("~s", [node()])'; }

has_joined() { ask 5 "lists:member('$(checked "$SEED")', Members) orelse Fail(\"no\", [])" 2>/dev/null && note_member && settings; }

# A name becomes Erlang text, so it may hold nothing else.
checked() { case $1 in '' | *[!A-Za-z0-9_.@-]*) fail "'$1' is not a node's name" ;; *) echo "$1" ;; esac }

join() {
  # Nodes with short names cannot talk to those with long ones.
  case $(checked "$SEED") in *@*.*) host=$(ip_of "$MUSTER_ADDRESS") ;; *) host=$(hostname -s) ;; esac
  # It joins as it boots. One that ran alone first would confirm clients' messages, and drop them when it joined.
  start_blank "rabbit@$host" "$SEED"
  if ! has_joined; then
    stop
    fail "RabbitMQ started alone, and was stopped. See that it can reach $SEED on ports 4369 and $CLUSTER_PORT, and has no cluster_formation settings of yours"
  fi
}
