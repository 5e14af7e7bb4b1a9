# shellcheck shell=sh
# shellcheck disable=SC2034,SC2154 # keep.sh uses and sets these.
# --- A service as a plain process, which nothing starts again if it ends

# Its pid and its log are here. A link in MUSTER_SERVICES finds the folder for a step that does not name it.
PLACE=$(realpath -m "${MUSTER_SERVICE_DIR:-${MUSTER_SERVICES:?}/$NAME}")
SERVICE_HOME=$PLACE/service
DEFINITION=$SERVICE_HOME/run
LOG=$PLACE/${NAME#muster-}.log
USUAL_FOLDER=$PWD

pid() { cat "$PLACE/pid" 2>/dev/null; }

# Ids are used again, so it goes by the start time too. Nothing for a process that has ended.
identity() { sed 's/.*) //' "/proc/$(pid)/stat" 2>/dev/null | awk -v boot="$(cat /proc/sys/kernel/random/boot_id)" '$1 != "Z" || $18 > 1 { print boot, $20 }' | grep .; }
note_process() { identity >"$SERVICE_HOME/identity" || :; }

running() {
  [ -s "$PLACE/pid" ] && own=$(identity) || return
  [ "$own" = "$(cat "$SERVICE_HOME/identity" 2>/dev/null)" ] ||
    tr '\0' ' ' 2>/dev/null <"/proc/$(pid)/cmdline" | grep -qF -- "${MUSTER_SERVICE_DIR:-$PLACE}/"
}
enabled() { [ -e "$SERVICE_HOME/enabled" ]; }
stopped() { ! running; }
start_at_boot() { : >"$SERVICE_HOME/enabled"; }

start() {
  [ -e "$DEFINITION" ] || fail "no \`service\` step has defined $NAME here"
  start_at_boot
  ! running || return 0
  digests >"$STARTED"
  (umask 077 && : >>"$LOG")
  # As under systemd, it gets none of the variables of the step that starts it.
  # shellcheck disable=SC2046,SC2086 # The options are words.
  setsid env $(for variable in ${MUSTER_VARIABLES:-}; do [ "$variable" = PATH ] || echo "-u $variable"; done) /bin/sh "$DEFINITION" </dev/null >>"$LOG" 2>&1 &
  echo $! >"$PLACE/pid"
  note_process
}

signal() { ! running || kill -s "$1" -- "-$(pid)" 2>/dev/null || kill -s "$1" "$(pid)" 2>/dev/null || :; }

end_process() {
  signal TERM
  patiently "$(cat "$SERVICE_HOME/patience" 2>/dev/null || echo 90)" stopped || { signal KILL; patiently 10 stopped; } || fail "$NAME does not stop"
}

stop() {
  rm -f "$SERVICE_HOME/enabled"
  if [ "${1:-}" = --no-wait ]; then signal TERM; else end_process; fi
}

restart() {
  # If this is cut off, the next `service` step must not take it for one that someone has stopped.
  : >"$STARTED"
  end_process
  start
}

log() { tail -n "${1:-20}" "$LOG" 2>/dev/null || :; }

make_home() {
  mkdir -p "$SERVICE_HOME" "$MUSTER_SERVICES"
  [ "$(realpath -m "$MUSTER_SERVICES/$NAME")" = "$PLACE" ] || { rm -rf "${MUSTER_SERVICES:?}/$NAME"; ln -s "$PLACE" "$MUSTER_SERVICES/$NAME"; }
}

write_definition() {
  lines "$unit_lines" | sed -n 's/^TimeoutStopSec=\([0-9][0-9]*\)s\{0,1\}$/\1/p' | { grep . || echo 90; } | keep_file "$SERVICE_HOME/patience"
  [ -z "$user" ] || set -- --reuid "$user" --regid "$(id -g "$user")" --init-groups --no-new-privs -- "$program" "$@"
  keep_file "$DEFINITION" <<SCRIPT
ulimit -S -n "\$(ulimit -H -n)" 2>/dev/null
set -a
. $(sh_word "$SERVICE_HOME/env")
cd $(sh_word "$folder") || exit
exec $([ -z "$user" ] && sh_word "$program" || printf setpriv)$(for argument; do printf ' %s' "$(sh_word "$argument")"; done)
SCRIPT
}
