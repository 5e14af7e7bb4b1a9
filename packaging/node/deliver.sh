# shellcheck shell=sh disable=SC2154 # It follows common.sh.
# The signed answer to a bootstrap's greeting. The archive follows on standard input.

# Later greetings repeat the cause, for a `muster status` that delivers nothing.
fail() {
  sh "$bootstrap/run" note waiting "$1"
  say "failed $(one_line "$1")"
  exit 1
}

cd /
receive
take_turn
if [ -e "$bootstrap/run" ]; then
  place
  start_agent
  echo "the agent was delivered, and runs" >&2
fi
rm -rf "$stage"
say 'done'
[ ! -e "$bootstrap/run" ] || sh "$bootstrap/run" retire
