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

# Each step has a folder there while it runs. Those from before this agent started are a crash's leavings.
is_busy() {
  [ -n "$(find "$state/work" -mindepth 1 -newer "$state/lock" 2>/dev/null | head -n 1)" ]
}

# freeze FILE: stops the agent between steps, unless that file goes first. A step is in the journal a moment before
# it has its folder, and a moment after, so the journal too must have rested.
freeze() {
  deadline=$(($(now) + wait_seconds))
  while [ -e "$1" ] && [ "$(now)" -lt $deadline ]; do
    pid=$(fact MainPID)
    [ "$pid" != 0 ] || return 0
    is_busy && sleep 0.5 && continue
    touch mark
    sleep 1
    kill -STOP "$pid" && frozen=$pid
    is_busy || [ -n "$(find "$state/journal" -newer mark)" ] || return 0
    kill -CONT "$pid"
    frozen=
  done
  return 1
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
  [ ! -d muster-agent ] || swap muster-agent previous
  run=$(fact InvocationID)
  deadline=$(($(now) + trial_seconds))
  why="the new agent was not heard from within ${trial_seconds}s"
  while [ -e trial ] && [ "$(now)" -lt $deadline ]; do
    sleep 0.5
    if ! systemctl -q is-active "$unit" || [ "$run" != "$(fact InvocationID)" ]; then
      why="the new agent ended"
      break
    fi
  done
  said=$(journalctl -q -o cat -n 1 -t muster-agent _SYSTEMD_INVOCATION_ID="$run" | tr -cd ' -~' | cut -c 1-300)
  if mv trial undone 2>/dev/null; then echo "$why${said:+ (its last words: $said)}, and the earlier one is back" | tee undone; fi
fi
if [ -e undone ] && [ -d previous ]; then
  freeze undone
  swap previous broken
fi
[ -z "$frozen" ] || kill -CONT "$frozen"
frozen=

systemctl disable --quiet muster-upgrade
rm -f /etc/systemd/system/muster-upgrade.service
if [ -e kept ]; then rm -rf "$PWD"; else rm -rf muster-agent broken mark; fi
systemctl daemon-reload
