#!/bin/sh
# Swaps a staged agent in, and swaps it out again unless a coordinator has it confirm in time. It runs as a unit of its
# own, in the folder that upgrade.sh filled, and goes on where it was after a restart of the machine.
set -u
{ read -r home && read -r state && read -r unit && read -r wait_seconds && read -r trial_seconds; } <settings
frozen=
trap '[ -z "$frozen" ] || kill -CONT "$frozen"' EXIT
trap 'exit 1' TERM

fact() {
  systemctl show -p "$1" --value "$unit"
}

now() {
  cut -d . -f 1 /proc/uptime
}

# Each command has files there while it runs. Those from before this agent started are a crash's leavings. A transfer
# has none, and is not waited for: it can be repeated, and one whose coordinator was killed would wait out its timeout.
# shellcheck disable=SC3013 # Every sh in use has -nt.
is_busy() {
  touch now
  for entry in "$state"/work/*/*; do
    # After the clock has been set back, their ages say nothing.
    if [ -e "$entry" ] && { [ ! "$state/lock" -nt "$entry" ] || [ "$state/lock" -nt now ]; }; then return 0; fi
  done
  return 1
}

# freeze FILE: stops the agent between steps, unless that file goes first. A step is in the journal a moment before
# it has its folder, and a moment after, so the journal too must have rested.
freeze() {
  deadline=$(($(now) + wait_seconds))
  while [ -e "$1" ] && [ "$(now)" -lt $deadline ]; do
    pid=$(fact MainPID)
    [ "$pid" != 0 ] || return 0
    is_busy && sleep 0.5 && continue
    before=$(cksum <"$state/journal")
    sleep 1
    kill -STOP "$pid" 2>/dev/null && frozen=$pid
    is_busy || [ "$before" != "$(cksum <"$state/journal")" ] || return 0
    kill -CONT "$pid" 2>/dev/null
    frozen=
  done
  return 1
}

jar_of() {
  stat -c %i "$1/lib/muster-agent.jar" 2>/dev/null
}

# swap IN OUT. A unit that somebody has edited stays.
swap() {
  [ ! -d "$home" ] || mv "$home" "$2"
  mv "$1" "$home"
  if cmp -s "$2/systemd/$unit" "/etc/systemd/system/$unit"; then cp "$home/systemd/$unit" /etc/systemd/system/; fi
  sync . "${home%/*}"
  systemctl daemon-reload
  # Any gentler signal could run its leave hooks.
  pid=$(fact MainPID)
  [ "$pid" = 0 ] || kill -KILL "$pid"
  frozen=
  systemctl restart "$unit"
}

if [ -e staged ]; then
  if freeze staged; then mv staged trial; else mv staged undone; fi 2>/dev/null
fi
if [ -e trial ]; then
  since=1
  if [ -d muster-agent ]; then
    since=$(date +%s.%6N)
    jar_of muster-agent >jar
    swap muster-agent previous
  fi
  deadline=$(($(now) + trial_seconds))
  why=
  while [ -e trial ] && [ -z "$why" ] && [ "$(now)" -lt $deadline ]; do
    sleep 0.5
    case $(fact SubState) in auto-restart* | failed) why="the new agent ended" ;; esac
  done
  # By time, since the journal cannot tell which run a process was of if that has ended at once.
  said=$(journalctl -q -b -o cat -t muster-agent --since "@$since")
  # It stays if somebody has replaced it since, or if it obeys a coordinator that never asked it to confirm.
  case $why/$said in
    /*'running exec upgrade'*) ;;
    /*'obeying '*) mv trial kept 2>/dev/null ;;
  esac
  [ "$(jar_of "$home")" = "$(cat jar)" ] || mv trial kept 2>/dev/null
  said=$(printf '%s\n' "$said" | tail -n 1 | tr -cd ' -~' | cut -c 1-300)
  if mv trial undone 2>/dev/null; then
    printf '%s\n' "${why:-the new agent did not confirm within ${trial_seconds}s}${said:+ (its last words: $said)}, and the earlier one is back" | tee undone
  fi
fi
if [ -e undone ] && [ -d previous ]; then
  # A coordinator that knew nothing of the trial may have given it steps. Only one that has hung outlasts this.
  wait_seconds=7200
  freeze undone
  swap previous broken
fi
[ -z "$frozen" ] || kill -CONT "$frozen"
frozen=

systemctl disable --quiet muster-upgrade
rm -f /etc/systemd/system/muster-upgrade.service
if [ -e kept ]; then rm -rf "$PWD"; else rm -rf muster-agent broken now jar; fi
systemctl daemon-reload
