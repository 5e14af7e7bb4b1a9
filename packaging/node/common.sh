# shellcheck shell=sh disable=SC2154 # The coordinator sets the variables, and adds the script that calls these.
# What delivering, installing and upgrading an agent share. Lines that start with "muster: " are for the coordinator.
set -u
umask 022
PATH=$PATH:/usr/sbin:/usr/bin:/sbin:/bin
home=/opt/muster-agent
bootstrap=/var/lib/muster-bootstrap
# The work goes on if the coordinator has gone.
trap : PIPE HUP

say() {
  printf 'muster: %s\n' "$*" 2>/dev/null
}

one_line() {
  printf %s "$1" | tr '\n' ' ' | tr -cd ' -~' | cut -c 1-400
}

fail() {
  say "failed $(one_line "$1")"
  exit 1
}

# Before the transfer, which a machine that cannot use it is spared.
require_means() {
  [ -z "$no_runtime" ] || command -v java >/dev/null || fail "$no_runtime; and this machine has no Java of its own"
  { command -v tar && command -v gzip; } >/dev/null || command -v python3 >/dev/null || fail "this machine has no tar and gzip; install them"
  mkdir -p "${home%/*}" || fail "it cannot make ${home%/*}"
  free=$(df -Pk "${home%/*}" | { read -r _ && read -r _ _ _ kilobytes _ && echo "$kilobytes"; })
  needed=$((size * 6 / 1024))
  [ "${free:-$needed}" -ge $needed ] || fail "${home%/*} has $((free / 1024)) MB free, and the agent needs $((needed / 1024)); free some"
}

# unpack FILE FOLDER
unpack() {
  [ "$(sha256sum <"$1" | cut -c 1-64)" = "$sha256" ] || fail "what arrived is not the archive that was announced: its SHA-256 differs"
  said=$(if { command -v tar && command -v gzip; } >/dev/null; then tar -xzf "$1" -C "$2"; else python3 -m tarfile -e "$1" "$2"; fi 2>&1) ||
    fail "it cannot unpack the agent: $said"
  rm -f "$1"
  said=$(MUSTER_NO_ARCHIVE=1 "$2/muster-agent/bin/muster-agent" --version 2>&1 </dev/null) || fail "its agent cannot run: ${said#muster-agent: }"
  # Nothing else would bring it back after a loss of power.
  find "$2" -type f -exec sync {} + || sync
}

# Reads exactly the size announced, a piece at a time, so that a transfer that stalls ends.
receive() {
  # Each transfer runs in its own folder, by which one that a loss of power has left is known.
  for old in /opt/.muster-agent.*; do
    # shellcheck disable=SC3013 # Every sh in use has -ef.
    [ "/proc/${old##*.}/cwd" -ef "$old" ] || rm -rf "$old"
  done
  require_means
  stage=/opt/.muster-agent.$$
  { cd "$(mktemp -d /opt/.muster-new.XXXXXX || echo /dev/null)" && mv "$PWD" "$stage"; } 2>/dev/null || fail "it cannot write in /opt"
  trap 'rm -rf "$stage"' EXIT
  trap 'exit 1' TERM
  say send
  : >"$stage/archive"
  have=0
  while [ $have -lt "$size" ]; do
    piece=$((size - have < 1048576 ? size - have : 1048576))
    timeout --foreground "$stall_seconds" dd bs=$piece count=1 iflag=fullblock 2>/dev/null >>"$stage/archive"
    status=$?
    have=$((have + piece))
    if [ "$(wc -c <"$stage/archive")" -ne $have ]; then
      if [ $status = 124 ]; then how=stalled; else how='was cut off'; fi
      echo "the transfer $how after $(wc -c <"$stage/archive") of $size bytes" >&2
      say "broken the transfer $how"
      exit 1
    fi
  done
  unpack "$stage/archive" "$stage"
}

# Of two that arrive together, one is installed.
take_turn() {
  (umask 077 && : >>/run/muster-install.lock)
  exec 9>>/run/muster-install.lock
  ! command -v flock >/dev/null || flock -w 300 9 || fail "another installation of the agent is under way"
}

place() {
  rm -rf $home
  mv "$stage/muster-agent" $home || fail "it cannot move the agent to $home"
  ! command -v restorecon >/dev/null || restorecon -R $home
  cd /
}

fact() {
  systemctl show -p "$1" --value "${unit:-muster-agent.service}"
}

# The bootstrap, if there is one, hands its port over, and takes it back if the agent does not stay up.
start_agent() {
  if [ -d $home/systemd ] && ! systemctl -q is-active muster-agent; then
    cp $home/systemd/muster-agent.service /etc/systemd/system/
    ln -sf $home/bin/muster-agent /usr/local/bin/
  fi
  systemctl stop muster-bootstrap.socket 2>/dev/null
  systemctl daemon-reload
  said=$(systemctl enable --quiet --now muster-agent 2>&1 9>&-)
  run=$(fact InvocationID)
  tries=0
  # Where the journal keeps nothing, an agent that is still running after half a minute has started.
  while sleep 0.25 && [ $tries != 120 ] && ! journalctl -q -o cat _SYSTEMD_INVOCATION_ID="$run" 2>/dev/null | grep -q ' of cluster '; do
    tries=$((tries + 1))
    if ! systemctl -q is-active muster-agent || [ "$run" != "$(fact InvocationID)" ]; then
      if [ -e $bootstrap/run ]; then
        systemctl disable --quiet --now muster-agent
        systemctl start --no-block muster-bootstrap.socket 2>/dev/null
      fi
      fail "its agent does not start: ${said:-$(journalctl -q -o cat -n 1 -t muster-agent)}"
    fi
  done
}
