# shellcheck shell=sh disable=SC2154 # It follows common.sh.
# What `muster upgrade` has an agent run, the released one too: `survey`, and then `stage` once the archive is there.
# The folder beside the agent's says how far it is, by the name of one file: staged, trial, and then kept or undone.

arguments() {
  tr '\0' '\n' <"/proc/$pid/cmdline"
}

as_words() {
  sed "/[^A-Za-z0-9_./=:-]/{s/'/'\\\\''/g; s/.*/'&'/;}" | tr '\n' ' '
}

pid=$$
until arguments | grep -qE 'muster(-agent)?\.jar$'; do
  pid=$(sed -n 's/^PPid:[^0-9]*//p' "/proc/$pid/status")
  [ "${pid:-0}" -gt 1 ] || fail "its agent's process cannot be found; replace it by hand"
done
unit=$(tr '\0' '\n' <"/proc/$pid/environ" | sed -n 's/^MUSTER_UNIT=//p')
home=$(arguments | sed -n 's#/lib/muster-agent\.jar$##p')
if [ -z "$home" ] || [ "${unit:+$(fact MainPID)}" != "$pid" ]; then
  # Any gentler signal could run its leave hooks.
  say "manual cd $(readlink "/proc/$pid/cwd" | as_words)&& kill -KILL $pid && $(arguments | sed -n '/muster[a-z-]*\.jar$/,$p' | sed '1s#.*/##; 1s/\.jar$//' | as_words)"
  exit
fi
state=$(arguments | sed -n '/^--state$/{n;p;}; s/^--state=//p')
state=$(cd -P "/proc/$pid/cwd" && cd -P "${state:-/var/lib/muster}" && pwd)
dir=$home.upgrade

# An agent that runs this has come back, so a trial has passed.
survey() {
  mv "$dir/trial" "$dir/kept" 2>/dev/null
  [ -z "$give_up" ] || mv "$dir/staged" "$dir/undone" 2>/dev/null
  say "machine $(uname -m)"
  say "archive $state/upgrade.tar.gz"
  [ -d "$home/runtime" ] || say 'plain'
  [ ! -e "$dir/staged" ] || say 'staged'
  [ ! -e "$dir/undone" ] || say "undone $(cat "$dir/undone")"
}

stage() {
  trap 'rm -f "$state/upgrade.tar.gz"' EXIT
  mv "$dir/staged" "$dir/undone" 2>/dev/null
  tries=0
  while systemctl -q is-active muster-upgrade; do
    [ $((tries += 1)) -lt 20 ] || fail "an earlier upgrade has yet to end; see \`journalctl -u muster-upgrade\`"
    sleep 1
  done
  require_means
  rm -rf "$dir"
  mkdir "$dir" || fail "it cannot make $dir"
  trap 'rm -rf "$dir" "$state/upgrade.tar.gz"' EXIT
  unpack "$state/upgrade.tar.gz" "$dir"
  # A .deb keeps its unit elsewhere.
  [ -d "$home/systemd" ] || rm -rf "$dir/muster-agent/systemd"
  printf '%s\n' "$roll" >"$dir/roll"
  printf '%s\n' "$home" "$state" "$unit" "$wait_seconds" "$trial_seconds" >"$dir/settings"
  echo "a step was still running, and nothing was changed" >"$dir/staged"
  # Enabled, so that a machine that restarts half-way still ends with an agent.
  cat >/etc/systemd/system/muster-upgrade.service <<UNIT
[Unit]
Description=Upgrading Muster's agent
After=$unit
[Service]
WorkingDirectory=$dir
ExecStart=/bin/sh roll
SyslogIdentifier=muster-upgrade
[Install]
WantedBy=multi-user.target
UNIT
  sync "$dir"/* /etc/systemd/system/muster-upgrade.service
  said=$(systemctl daemon-reload 2>&1 && systemctl enable --quiet --now muster-upgrade 2>&1) || fail "it cannot start muster-upgrade.service: $said"
  trap - EXIT
  # This script's own folder is one of them.
  [ "$(find "$state/work" -mindepth 1 -maxdepth 1 -newer "$state/lock" ! -empty | wc -l)" -le 1 ] || say 'busy'
}

"$verb"
