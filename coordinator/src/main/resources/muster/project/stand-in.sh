#!/bin/sh
# Starts and stops the stand-ins of machines.tf.
set -eu
umask 077

start() {
  mkdir -p "$FOLDER"
  "$MUSTER" user-data --plan muster.yaml --role "$ROLE" --node "$NAME" --listen "$ADDRESS" --format agent-config >"$FOLDER/agent.json"
  setsid "$MUSTER" demo --agent "$FOLDER" </dev/null >"$FOLDER/agent.log" 2>&1 &
  echo $! >"$FOLDER/pid"
}

# With no shutdown, as many clouds do it. An id may have gone to another process since.
stop() {
  for machine in "$FOLDER"/*; do
    case " $KEEP " in *" ${machine##*/} "*) continue ;; esac
    for file in "$machine/pid" "$machine"/data/*/pid; do
      pid=$(cat "$file" 2>/dev/null) || continue
      if tr '\0' ' ' 2>/dev/null <"/proc/$pid/cmdline" | grep -qF -- "$machine"; then kill -KILL "$pid"; fi
    done
    for service in "$machine"/state/services/*; do
      pid=$(cat "$service/pid" 2>/dev/null) || continue
      if grep -qsF " $(sed 's/.*) //' "/proc/$pid/stat" 2>/dev/null | cut -d ' ' -f 20 | grep . || echo gone)" "$service/service/identity"; then kill -s KILL -- "-$pid" || :; fi
    done
    rm -rf "$machine"
  done
}

case $1 in start) start ;; stop) stop ;; esac
