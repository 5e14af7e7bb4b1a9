# shellcheck shell=sh
# --- A daemon that keeps data, and that the recipe starts itself, once it has a place in the cluster
#
# The recipe has a `service` step named muster-$DAEMON with `start: false`, and gives:
#   DAEMON     the program's name
#   DIR        the node's folder; the daemon's data goes in DIR/data, and its certificate in DIR/tls
#   CONFIG     its settings, which exist once the recipe has started it
#   START      systemd or process
#   has_data   whether it still has what makes it a member
#   answers    whether something answers in its place

UNIT=muster-$DAEMON
export MUSTER_SERVICE_MANAGER="$START" MUSTER_SERVICE_DIR="$DIR"
# From `down` until it is next started: its data was given up.
ENDED=$DIR/ended

make_folder() {
  case $START in systemd | process) ;; *) fail "the var start is systemd or process" ;; esac
  case $DIR in *[[:cntrl:]]*) fail "the var data_dir holds a line break or another control character" ;; esac
  [ "$START" = process ] || [ -z "${MUSTER_STAND_IN:-}" ] || fail "a stand-in shares this computer, so the var start must be process"
  [ "$START" = process ] || require_disks "$UNIT"
  require_listed_disks "$DIR"
  mkdir -p "$DIR"
  [ -e "$DIR/user" ] || chmod 700 "$DIR"
}

daemon_user() { cat "$DIR/user" 2>/dev/null || echo root; }

# Prints whom the daemon runs as. A member that has been running as root stays so, since a change would take a restart.
choose_user() {
  if [ "$START" = systemd ] && { [ -e "$DIR/user" ] || [ ! -f "$CONFIG" ] || ! wanted; }; then
    require_listed_disks "$DIR"
    mkdir -p "$DIR"
    make_account "$UNIT"
    echo "$UNIT" >"$DIR/user"
    give_files
    as_daemon test -r "$DIR" -a -x "$DIR" || fail "the user $UNIT cannot reach $DIR. Let everyone enter the folders above it, or set the var data_dir"
  fi
  daemon_user
}

# The words to put before a program.
become_daemon() { [ ! -e "$DIR/user" ] || echo "setpriv --reuid $UNIT --regid $UNIT --init-groups"; }
as_daemon() { $(become_daemon) "$@"; }

# It owns its data and its key, and can only read the rest, so root can trust what else is in DIR.
give_files() {
  [ -e "$DIR/user" ] || return 0
  chown "root:$UNIT" "$DIR"
  chmod 750 "$DIR"
  [ ! -e "$DIR/tls/key.pem" ] || { chmod 755 "$DIR/tls"; chown "$UNIT:" "$DIR/tls/key.pem"; }
  [ ! -d "$DIR/data" ] || [ "$(stat -Lc %U "$DIR/data")" = "$UNIT" ] || chown -hR "$UNIT:" "$DIR/data/"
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

running() { muster-service running "$UNIT"; }

# It is running, or will be at the next boot. One that was adopted is somebody else's to start.
wanted() { running || { [ "$START" = systemd ] && muster-service enabled "$UNIT"; }; }

# It is not running, and nothing is about to start it.
at_rest() { muster-service stopped "$UNIT"; }

# Muster has started it before, and it is at rest.
is_stopped() { [ -f "$CONFIG" ] && at_rest; }

# What answers at its address is not the daemon that Muster started there.
is_displaced() { [ -f "$CONFIG" ] && ! running && answers 2>/dev/null; }

stop() { muster-service stop "$UNIT" --no-wait; }
stop_and_wait() { muster-service stop "$UNIT"; }
hang_up() { muster-service reload "$UNIT"; }
last_words() { muster-service log "$UNIT" "$1" 2>/dev/null; }

# amend_settings SED_SCRIPT: for an edit that the running daemon need not be restarted for.
amend_settings() { printf '%s\n' "$1" | sed -f - "$CONFIG" | muster-service amend "$UNIT" "$CONFIG"; }

# For `prepare`. Succeeds if there are settings to keep, as there are none before a node joins, or for a daemon that was adopted.
has_settings() {
  if [ -f "$CONFIG" ]; then
    # This changes nothing. It has a daemon from before its `service` step count as having read the file.
    amend_settings '' || exit
    return
  fi
  [ -z "$MUSTER_MEMBER" ] || answers 2>/dev/null || fail "$DAEMON does not answer, and has no settings in $DIR. If its disk is away, mount that. If it was adopted, start it as it was started before"
  return 1
}

# A member's change must not start it from nothing.
require_its_data() { [ -z "$MUSTER_MEMBER" ] || has_data || ! at_rest || fail_as_blank; }

make_data_folder() {
  [ -d "$DIR/data" ] || mkdir -m 700 "$DIR/data"
  give_files
}

launch() {
  rm -f "$ENDED"
  make_data_folder
  muster-service start "$UNIT"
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
  if [ "$START" = systemd ]; then set -- systemctl enable --now; else set -- muster-service start; fi
  echo "muster exec --node $MUSTER_NODE -- $* $UNIT"
}

note_if_down() { [ "$MUSTER_REASON" != down ] || touch "$ENDED" || :; }

# data_files PATTERN: wherever such a daemon has one open, or people usually keep them.
data_files() {
  {
    grep -lx "$DAEMON.*" /proc/[0-9]*/comm | sed 's/comm$/fd/' | xargs -r -I FDS find FDS -lname "$1" -exec readlink {} + || :
    pattern=$1
    if [ "$START" = process ]; then set -- "${DIR%/*/*}/"; else set -- /var /data /opt /srv /mnt /home /root /usr/local /var/lib/docker/volumes "${DIR%/*}/"; fi
    timeout 40 find "$@" -maxdepth 7 \( -name overlay2 -o -name containerd -o -name proc \) -prune -o -path "$pattern" -print ||
      [ $? != 124 ] || echo yes >"$UNSEARCHED"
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
  UNSEARCHED=$(mktemp)
  others=$(other_data)
  cut_short=$(cat "$UNSEARCHED")
  rm "$UNSEARCHED"
  while read -r folder; do
    # Not the copies that Muster has set aside, nor what `down` has given up.
    case $folder in '' | "$DIR"/* | */data.[0-9]*.[0-9]*) continue ;; esac
    [ -e "${folder%/*}/ended" ] ||
      holds_data "another $DAEMON has data in $folder. To adopt it, have it running, and $1. If a second one is meant, set the var alongside to true"
  done <<FOLDERS
$others
FOLDERS
  [ -z "$cut_short" ] || holds_data "its disks could not be searched for another $DAEMON's data in 40 s. If there is none, set the var alongside to true"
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
