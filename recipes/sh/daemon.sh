# shellcheck shell=sh
# --- A daemon that the recipe starts itself: DAEMON names it, and it runs as PROGRAM OPTIONS CONFIG, with any VARIABLES.
# has_data says whether it still has what makes it a member, and answers whether something answers in its place.

UNIT=muster-$DAEMON
# The authorities that it was last started with.
LOADED=$DIR/ca.loaded
# From `down` until it is next started: its data was given up.
ENDED=$DIR/ended
UNSEARCHED=$DIR/unsearched

make_folder() {
  case $START in systemd | process) ;; *) fail "the var start is systemd or process" ;; esac
  case $DIR in *[[:cntrl:]]*) fail "the var data_dir holds a line break or another control character" ;; esac
  [ "$START" = process ] || require_disks "$UNIT"
  require_listed_disks "$DIR"
  mkdir -p "$DIR"
  chmod 700 "$DIR"
  # The disk with its data has outlasted the one with its unit.
  [ "$START" = process ] || [ ! -f "$CONFIG" ] || [ -e "/etc/systemd/system/$UNIT.service" ] || write_unit
}

require_own_address() {
  require_ip
  patiently 10 has_ip "$(ip_of "$MUSTER_ADDRESS")" ||
    fail "$DAEMON cannot listen on $MUSTER_ADDRESS, which no interface here has. List the node's own address as 'address', and this one as 'connect'"
}

# listens IP PORT
listens() {
  cat /proc/net/tcp /proc/net/tcp6 2>/dev/null | awk -v ip="$1" -v port="$(printf %04X "$2")" '
    BEGIN { if (split(ip, part, ".") == 4) hex = sprintf("%02X%02X%02X%02X", part[4], part[3], part[2], part[1]) }
    $4 == "0A" && split($2, own, ":") && own[2] == port {
      if (own[1] ~ /^0+$/ || (hex ? substr(own[1], length(own[1]) - 7) == hex : length(own[1]) > 8)) found = 1
    }
    END { exit !found }'
}

running() {
  if [ "$START" = systemd ]; then
    systemctl is-active --quiet "$UNIT"
  else
    [ -f "$DIR/pid" ] && tr '\0' ' ' 2>/dev/null <"/proc/$(cat "$DIR/pid")/cmdline" | grep -qF -- "$CONFIG"
  fi
}

# It is running, or will be at the next boot. One that was adopted is somebody else's to start.
wanted() { running || { [ "$START" = systemd ] && systemctl is-enabled --quiet "$UNIT" 2>/dev/null; }; }

# It is not running, and nothing is about to start it.
at_rest() {
  [ "$START" = systemd ] || { ! running; return; }
  case $(systemctl is-active "$UNIT") in inactive | failed | unknown) ;; *) return 1 ;; esac
}

# Muster has started it before, and it is at rest.
is_stopped() { [ -f "$CONFIG" ] && at_rest; }

# What answers at its address is not the daemon that Muster started there.
is_displaced() { [ -f "$CONFIG" ] && ! running && answers 2>/dev/null; }

# At shutdown systemd waits for this hook before it stops the unit, so the hook must not wait for that.
stop() {
  if [ "$START" = systemd ]; then
    systemctl disable --quiet --no-reload "$UNIT" 2>/dev/null || :
    systemctl stop --no-block "$UNIT" 2>/dev/null || :
  elif running; then
    kill "$(cat "$DIR/pid")" 2>/dev/null || :
  fi
}

stop_and_wait() {
  stop
  patiently 100 at_rest || fail "$DAEMON does not stop"
}

# Its unit stays enabled throughout.
restart() {
  [ "$START" = systemd ] || { stop_and_wait; launch; return; }
  cp "$DIR/tls/ca.pem" "$LOADED.next"
  systemctl restart "$UNIT"
  mv "$LOADED.next" "$LOADED"
}

hang_up() {
  running || return 0
  if [ "$START" = systemd ]; then pid=$(systemctl show --value --property MainPID "$UNIT"); else pid=$(cat "$DIR/pid"); fi
  [ "$pid" = 0 ] || kill -s HUP "$pid"
}

launch() {
  rm -f "$ENDED"
  ! has_tls || cp "$DIR/tls/ca.pem" "$LOADED"
  if [ "$START" = process ]; then
    sh -c "ulimit -S -n \"\$(ulimit -H -n)\" 2>/dev/null; $(in_background)"
    patiently 2 running || :
    return
  fi
  write_unit
  systemctl enable --quiet --now "$UNIT"
}

write_unit() {
  cat >"/etc/systemd/system/$UNIT.service" <<EOF
[Unit]
Description=$DAEMON
Wants=network-online.target
After=network-online.target
# The node's address may come up late, and its peers much later.
StartLimitIntervalSec=0
[Service]
ExecStart=$(quoted "$(command -v "$PROGRAM")" | sed 's/%/%%/g') $OPTIONS $(quoted "$CONFIG" | sed 's/[%$]/&&/g')
UnsetEnvironment=$PROXIES
${VARIABLES:+Environment=$VARIABLES}
Restart=on-failure
RestartSec=2
# etcd can hang at a stop while a peer is dead, and a restart would then take 90 s.
TimeoutStopSec=15
LimitNOFILE=65536
[Install]
WantedBy=multi-user.target
EOF
  keep_to_disks "$UNIT" "$DIR"
  systemctl daemon-reload
}

# A command, for sh.
in_background() {
  printf '%ssetsid %s %s %s >>%s 2>&1 & echo $! >%s' "${VARIABLES:+$VARIABLES }" "$(sh_word "$(command -v "$PROGRAM")")" "$OPTIONS" "$(sh_word "$CONFIG")" \
    "$(sh_word "$DIR/$DAEMON.log")" "$(sh_word "$DIR/pid")"
}

sh_word() { printf '"%s"' "$(printf %s "$1" | sed 's/[\\"$`]/\\&/g')"; }

last_words() {
  if [ "$START" = systemd ]; then
    journalctl --sync 2>/dev/null || :
    journalctl --no-pager --quiet --output cat --lines "$1" "_SYSTEMD_UNIT=$UNIT.service"
  else
    tail -n "$1" "$DIR/$DAEMON.log"
  fi 2>/dev/null
}

started_or_dead() { ! running || { [ -z "$taken" ] && "$@"; }; }

# start_until PORT COMMAND...: launches it, and fails with its own error unless the command comes to pass.
start_until() {
  # What answers on a port that was taken is not what this starts.
  taken=
  ! listens "$(ip_of "$MUSTER_ADDRESS")" "$1" || taken=yes
  shift
  launch
  patiently 60 started_or_dead "$@" && running && return
  stop_and_wait
  echo "$DAEMON did not start. Its last words:" >&2
  last_words 8 >&2
  exit 1
}

fail_as_blank() {
  fail "$DAEMON has lost its data in $DIR/data. Put that back; or, once other members are ready: muster remove $MUSTER_NODE, then muster up"
}

fail_if_at_rest() {
  is_stopped || return 0
  last_words 6 >&2
  has_data || fail_as_blank
  fail "$DAEMON is not running. To start it: $(how_to_start)"
}

# on_this_node SCRIPT: as an operator would type it.
on_this_node() { printf "muster exec --node %s -- '%s'" "$MUSTER_NODE" "$(printf %s "$1" | sed "s/'/'\\\\''/g")"; }

how_to_start() {
  if [ "$START" = systemd ]; then echo "muster exec --node $MUSTER_NODE -- systemctl enable --now $UNIT"; else on_this_node "$(in_background)"; fi
}

note_if_down() { [ "$MUSTER_REASON" != down ] || touch "$ENDED" || :; }

# data_files PATTERN: wherever such a daemon has one open, or people usually keep them.
data_files() {
  {
    grep -lx "$DAEMON.*" /proc/[0-9]*/comm | sed 's/comm$/fd/' | xargs -r -I FDS find FDS -lname "$1" -exec readlink {} + || :
    pattern=$1
    if [ "$START" = process ]; then set -- "${DIR%/*/*}/"; else set -- /var /data /opt /srv /mnt /home /root /usr/local /var/lib/docker/volumes "${DIR%/*}/"; fi
    timeout 40 find "$@" -maxdepth 7 \( -name overlay2 -o -name containerd -o -name proc \) -prune -o -path "$pattern" -print ||
      [ $? != 124 ] || : >"$UNSEARCHED"
  } 2>/dev/null | sed 's#//*#/#g' | sort -u
}

# report_data HOW_TO_ADOPT, before any cluster has formed. other_data prints the folders of other daemons' data.
report_data() {
  [ -z "$MUSTER_CLUSTER_ID" ] || return 0
  if has_data && [ ! -e "$ENDED" ]; then
    way=
    [ ! -f "$CONFIG" ] || [ -e "$LEAVING" ] || way=". To go on from it, start each server that has such data, this one with: $(how_to_start)"
    holds_data "$DAEMON has an earlier cluster's data in $DIR/data$way"
  fi
  [ "$ALONGSIDE" != true ] || return 0
  rm -f "$UNSEARCHED"
  others=$(other_data)
  while read -r folder; do
    # Not the copies that Muster has set aside, nor what `down` has given up.
    case $folder in '' | "$DIR"/* | */data.[0-9]*.[0-9]*) continue ;; esac
    [ -e "${folder%/*}/ended" ] ||
      holds_data "another $DAEMON has data in $folder. To adopt it, have it running, and $1. If a second one is meant, set the var alongside to true"
  done <<FOLDERS
$others
FOLDERS
  [ ! -e "$UNSEARCHED" ] || holds_data "its disks could not be searched for another $DAEMON's data in 40 s. If there is none, set the var alongside to true"
}

# Prints why, and succeeds, if this node's daemon was started by Muster under another data_dir.
runs_elsewhere() {
  [ "${ALONGSIDE:-}" != true ] || return 1
  grep -lx "$DAEMON.*" /proc/[0-9]*/comm 2>/dev/null | while read -r name; do tr '\0' '\n' 2>/dev/null <"${name%comm}cmdline" || :; done |
    while read -r file; do
      case $file in /*/"$MUSTER_NODE/${CONFIG##*/}") ;; *) continue ;; esac
      [ "$(readlink -f "$file")" = "$(readlink -f "$CONFIG")" ] || ! grep -qswF -- "$(ip_of "$MUSTER_ADDRESS")" "$file" ||
        printf '%s\n' "its $DAEMON does not run from $DIR. Set the var data_dir to ${file%/*/*}"
    done | grep .
}

# In check. A member that an earlier release set up has no var on record, and takes today's once this has passed.
require_same_folder() { running && [ -f "$CONFIG" ] || ! why=$(runs_elsewhere) || alarm "$why"; }

# Stand-ins share a machine, so there only what names this node's address is its own.
is_of_this_machine() { [ "$START" = systemd ] || LC_ALL=C grep -rqsaF -- "$(at "$(ip_of "$MUSTER_ADDRESS")" '')" "$@"; }

# Sets $copy.
copy_data_aside() {
  copy=$(aside "$DIR/data")
  cp -a "$DIR/data" "$copy"
  printf 'its data as it was is in %s\n' "$copy"
}

# What was copied here by hand would be out of date at a later recovery.
set_copy_aside() {
  [ ! -f "$CONFIG" ] || return 0
  copy=$(aside "$DIR/data")
  mv "$DIR/data" "$copy"
  printf 'your copy of the data is now in %s; make a new one before you recover here again\n' "$copy" >&2
}

require_data() {
  ! has_data || { trap set_copy_aside EXIT; return; }
  [ -f "$CONFIG" ] || fail "Muster did not start $DAEMON here. If you did: stop it for good, copy its data folder to $DIR/data, and recover again"
  fail "there is no data in $DIR/data. Put that back, or recover on another node"
}
