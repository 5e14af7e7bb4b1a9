# shellcheck shell=sh disable=SC2154 # It follows common.sh.
# What `muster install` runs as root. It comes on standard input, so its token is on no command line.

if [ ! -d /run/systemd/system ] || [ "$(systemctl --version | sed -n '1s/^systemd \([0-9]*\).*/\1/p')" -lt 236 ]; then
  fail "the agent needs systemd 236 or later, which this machine does not run"
fi
cd /
take_turn
present=$(tr -d ' \n' 2>/dev/null </etc/muster/agent.json)
keep=
for pin in $pins; do
  case $present in *"\"ca_pin\":\"$pin\""*) keep=yes ;; esac
done
[ -z "$present" ] || [ -n "$keep" ] ||
  fail "it has the config of another cluster or key, and nothing was changed. If it has left that cluster, delete /etc/muster and /var/lib/muster on it"
case $reconfigure/$present in
  yes/*) keep= ;;
  *"\"node\":\"$node\""*) ;;
  *'"node":"'*)
    other=${present#*\"node\":\"}
    fail "it has the config of the node ${other%%\"*}, and nothing was changed. Correct the node list; only if that is right, add --reconfigure"
    ;;
esac

[ -z "$keep" ] || [ "$present" = "$config" ] || say differs

did=
if ! MUSTER_NO_ARCHIVE=1 "$home/bin/muster-agent" --version >/dev/null 2>&1 </dev/null; then
  receive
  place
  did=installed
fi
if [ -z "$keep" ] && [ "$config" != "$(cat /etc/muster/agent.json 2>/dev/null)" ]; then
  (umask 077 && mkdir -p /etc/muster && printf '%s\n' "$config" >/etc/muster/agent.new && mv /etc/muster/agent.new /etc/muster/agent.json) ||
    fail "it cannot write /etc/muster/agent.json"
  did=${did:-reconfigured}
  # A gentler signal could run its leave hooks.
  [ "$(fact MainPID)" = 0 ] || { kill -KILL "$(fact MainPID)" && systemctl restart muster-agent; }
fi
if [ -n "$did" ] || ! systemctl -q is-active muster-agent || ! systemctl -q is-enabled muster-agent; then
  start_agent
  did=${did:-started}
fi
[ ! -e "$bootstrap/run" ] || sh "$bootstrap/run" retire
say "done ${did:-present}"
